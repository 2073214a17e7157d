namespace BerkeleyAccess.Formats.Dbm;

/// <summary>The format of another dbm library: a hash table that is read, and never written.</summary>
internal abstract class DbmFormat : FileFormat
{
    public static DatabaseException RefuseWriting(string path) => DatabaseException.ReadOnly(
        path, "a database of GDBM or SDBM can only be read; 'bdb convert --type hash' makes a copy that can be written");

    public sealed override (DbInfo Info, AccessMethod Method) Open(AccessContext context, FileStart start, DbInfo? requested)
    {
        if (!context.IsReadOnly)
        {
            throw RefuseWriting(context.Name);
        }

        return requested is null or HashInfo
            ? (requested ?? new HashInfo(), new DbmMethod(TableOf(context)))
            : throw WrongMethod(context, DatabaseType.Hash);
    }

    public sealed override Salvager SalvagerFor(AccessContext context, FileStart start) => new DbmSalvager(TableOf(context));

    public sealed override IEnumerable<Salvager> GuessSalvagers(byte[] firstBytes) => [];

    protected abstract DbmTable TableOf(AccessContext context);

    private sealed class DbmSalvager(DbmTable table) : Salvager(PageSizes.Default)
    {
        public override void Run(AccessContext context, Rescue rescue)
        {
            rescue.Begin(new HashInfo());
            table.Salvage(rescue);
        }

        protected override bool Recognizes(uint number, Span<byte> bytes) => false;
    }
}
