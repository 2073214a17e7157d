using System.Buffers.Binary;

namespace BerkeleyAccess.Documents.Records;

/// <summary>
/// The first record of the file.
/// <code>
/// "BerkeleyAccess.Documents"  version:1  root kind:1  filters:1  nodes created:8
/// </code>
/// </summary>
internal readonly record struct FileHeader(DocumentKind RootKind, byte Filters, long NodesCreated)
{
    private const byte Version = 1;
    private const int VersionAt = 24, RootKindAt = 25, FiltersAt = 26, NodesCreatedAt = 27, Length = 35;
    private const byte KeysFiltered = 1, ValuesFiltered = 2;

    private static ReadOnlySpan<byte> Magic => "BerkeleyAccess.Documents"u8;

    public static byte FiltersOf(DocumentOptions options) =>
        (byte)((options.KeyFilter is null ? 0 : KeysFiltered) | (options.ValueFilter is null ? 0 : ValuesFiltered));

    public static FileHeader Read(Db db)
    {
        if (!db.TryGet(RecordKey.Header, out ReadOnlySpan<byte> bytes) || !bytes.StartsWith(Magic) || bytes.Length == VersionAt)
        {
            throw WrongFormat(db, "it does not hold a document; open it with Db or DbDictionary");
        }

        if (bytes[VersionAt] != Version)
        {
            throw WrongFormat(db, $"it has document format {bytes[VersionAt]}, and this release reads {Version}; upgrade it");
        }

        return bytes.Length == Length && (DocumentKind)bytes[RootKindAt] is (DocumentKind.Map or DocumentKind.List) and var root
            ? new FileHeader(root, bytes[FiltersAt], BinaryPrimitives.ReadInt64BigEndian(bytes[NodesCreatedAt..]))
            : throw db.Damaged("its header is malformed");
    }

    public void Write(Db db)
    {
        Span<byte> bytes = stackalloc byte[Length];
        Magic.CopyTo(bytes);
        bytes[VersionAt] = Version;
        bytes[RootKindAt] = (byte)RootKind;
        bytes[FiltersAt] = Filters;
        BinaryPrimitives.WriteInt64BigEndian(bytes[NodesCreatedAt..], NodesCreated);
        db.Put(RecordKey.Header, bytes);
    }

    /// <summary>Refuses an open that would mix filtered and plain records.</summary>
    public void RequireFilters(Db db, DocumentOptions options)
    {
        if (Filters != FiltersOf(options))
        {
            string keys = (Filters & KeysFiltered) == 0 ? "no" : "a";
            string values = (Filters & ValuesFiltered) == 0 ? "no" : "a";
            throw WrongFormat(db, $"it was made with {keys} KeyFilter and {values} ValueFilter; open it with the same");
        }
    }

    private static DatabaseException WrongFormat(Db db, string why) => new(DbError.WrongFormat, $"{db.Name}: {why}.");
}
