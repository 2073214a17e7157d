using System.Buffers.Binary;

namespace BerkeleyAccess.Documents.Records;

/// <summary>
/// The keys of the btree. All records of a map or a list start with its id, so they lie together.
/// <code>
/// key                    value
/// 0 (one byte)           FileHeader
/// id:8  0                NodeRecord
/// id:8  1  name          Cell: a map's entry
/// id:8  1  slot:8        Cell: a list's element
/// id:8  2  block:8       IndexBlock: part of a long list's order
/// </code>
/// </summary>
internal static class RecordKey
{
    public const int IdLength = sizeof(long);

    private const int PrefixLength = IdLength + 1;
    private const byte NodeTag = 0;
    private const byte CellTag = 1;
    private const byte BlockTag = 2;

    public static ReadOnlySpan<byte> Header => [0];

    public static byte[] Node(long id) => Make(id, NodeTag, []);

    public static byte[] Entry(long map, ReadOnlySpan<byte> name) => Make(map, CellTag, name);

    public static byte[] Element(long list, long slot) => Make(list, CellTag, slot);

    public static byte[] Block(long list, long block) => Make(list, BlockTag, block);

    /// <summary>The id that a key starts with; 0, which no node has, if it is too short.</summary>
    public static long IdOf(ReadOnlySpan<byte> key) => key.Length < PrefixLength ? 0 : BinaryPrimitives.ReadInt64BigEndian(key);

    public static bool IsCellOf(long id, ReadOnlySpan<byte> key) => IdOf(key) == id && key[IdLength] == CellTag;

    public static ReadOnlySpan<byte> NameOf(ReadOnlySpan<byte> key) => key[PrefixLength..];

    private static byte[] Make(long id, byte tag, long number)
    {
        Span<byte> rest = stackalloc byte[sizeof(long)];
        BinaryPrimitives.WriteInt64BigEndian(rest, number);
        return Make(id, tag, rest);
    }

    private static byte[] Make(long id, byte tag, ReadOnlySpan<byte> rest)
    {
        byte[] key = new byte[PrefixLength + rest.Length];
        BinaryPrimitives.WriteInt64BigEndian(key, id);
        key[IdLength] = tag;
        rest.CopyTo(key.AsSpan(PrefixLength));
        return key;
    }
}
