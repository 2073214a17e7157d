namespace BerkeleyAccess.Formats.Dbm;

/// <summary>The files of GDBM and of SDBM, which are only read.</summary>
internal sealed class DbmFormat : FileFormat
{
    /// <summary>SDBM has no magic number. Its files are known by their names.</summary>
    public override bool Recognizes(FileStart start) => GdbmHeader.HasMagic(start);

    public override (DbInfo Info, AccessMethod Method) Open(AccessContext context, FileStart start, DbInfo? requested)
    {
        bool isGdbm = Recognizes(start);
        if (!context.IsReadOnly)
        {
            throw DatabaseException.ReadOnly(
                context.Name,
                $"a file of {(isGdbm ? "GDBM" : "SDBM")} can only be read; 'bdb convert' makes a copy that can be written");
        }

        return requested is null or HashInfo
            ? (requested ?? new HashInfo(), isGdbm ? new GdbmTable(context) : new SdbmTable(context))
            : throw WrongMethod(context, DatabaseType.Hash);
    }

    public override Salvager? SalvagerFor(AccessContext context, FileStart start) =>
        throw context.WrongFormat("it is a GDBM file, which is not salvaged; run gdbmtool's 'recover' on a copy");

    public override IEnumerable<Salvager> GuessSalvagers(byte[] firstBytes) => [];
}
