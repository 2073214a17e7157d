using System.Buffers.Binary;

namespace BerkeleyAccess.Search;

/// <summary>
/// The keys of an index. Each is valid until the next is made. Ids are eight bytes, big-endian, so that they sort.
/// A word or a URI follows its length.
/// <code>
/// "BerkeleyAccess.Search"   the <see cref="IndexHeader"/>
/// 'd' id                    the document's attributes and words
/// 'n' id                    its URI
/// 'u' URI                   its id
/// 'w' word                  the number of documents with the word, the last id among them, and its newest postings
/// 'p' word id               a full block of older postings, none of them above that id
/// </code>
/// </summary>
internal sealed class IndexKeys
{
    private readonly FieldWriter _key = new();

    public static ReadOnlySpan<byte> Header => "BerkeleyAccess.Search"u8;

    public static ReadOnlySpan<byte> AllUris => "n"u8;

    public static ReadOnlySpan<byte> AllWords => "w"u8;

    public static long IdIn(ReadOnlySpan<byte> key, Db db) => key.Length > sizeof(long)
        ? BinaryPrimitives.ReadInt64BigEndian(key[^sizeof(long)..])
        : throw FieldReader.Damaged(db, "a key is cut short");

    public ReadOnlySpan<byte> Body(long id) => WithId(Start('d'), id);

    public ReadOnlySpan<byte> UriOf(long id) => WithId(Start('n'), id);

    public ReadOnlySpan<byte> IdOf(string uri) => Start('u').Text(uri).Written;

    public ReadOnlySpan<byte> Word(string word) => Start('w').Text(word).Written;

    /// <summary>What the keys begin with whose words have a given length in bytes, and a given start.</summary>
    public ReadOnlySpan<byte> Words(int length, ReadOnlySpan<byte> start) => Start('w').Number(length).Bytes(start).Written;

    public ReadOnlySpan<byte> Blocks(string word) => Start('p').Text(word).Written;

    public ReadOnlySpan<byte> Block(string word, long id) => WithId(Start('p').Text(word), id);

    private static ReadOnlySpan<byte> WithId(FieldWriter key, long id)
    {
        Span<byte> bytes = stackalloc byte[sizeof(long)];
        BinaryPrimitives.WriteInt64BigEndian(bytes, id);
        return key.Bytes(bytes).Written;
    }

    private FieldWriter Start(char table) => _key.Reset().Number(table);
}
