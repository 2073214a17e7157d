namespace BerkeleyAccess.Tests.Dump;

internal abstract class DumpFixture
{
    protected static readonly DumpFormat[] Writable = [.. Enum.GetValues<DumpFormat>().Except([DumpFormat.Gdbm])];

    protected Scratch Folder { get; private set; }

    [SetUp]
    public void MakeFolder() => Folder = new Scratch();

    [TearDown]
    public void RemoveFolder() => Folder.Dispose();

    protected static Db Memory(DbInfo info = null, params (byte[] Key, byte[] Value)[] pairs)
    {
        Db db = Db.Open(null, OpenFlags.ReadWrite | OpenFlags.Create, info ?? new BTreeInfo());
        foreach ((byte[] key, byte[] value) in pairs)
        {
            db.Put(key, value);
        }

        return db;
    }

    protected static byte[] Dump(Db db, DumpFormat format = DumpFormat.Hex)
    {
        using MemoryStream text = new();
        DbDump.Write(db, text, format);
        return text.ToArray();
    }

    protected static LoadReport Load(Db db, string text, LoadOptions options = null) => Load(db, text.Bytes(), options);

    protected static LoadReport Load(Db db, byte[] text, LoadOptions options = null) =>
        DbDump.Load(db, new MemoryStream(text), options);

    /// <summary>The pairs of a sound database, as "key=value".</summary>
    protected static string[] Lines(Db db)
    {
        db.AssertSound();
        return [.. db.Pairs().Select(pair => $"{pair.Key.AsSpan().Text()}={pair.Value.AsSpan().Text()}")];
    }

    /// <summary>The pairs of a sound database in hex, which compares quickly and prints well.</summary>
    protected static string[] Hex(Db db)
    {
        db.AssertSound();
        return [.. db.Pairs().Select(pair => $"{Convert.ToHexString(pair.Key)} {Convert.ToHexString(pair.Value)}")];
    }

    /// <summary>Pairs made of what escaping and detection could trip on.</summary>
    protected static (byte[] Key, byte[] Value)[] AwkwardPairs(int seed, int count)
    {
        string[] texts =
        [
            "\\", "\\x", "\\N", "\t", "\n", "\r", "\r\n", " ", "\"", "{", "}", "0a", "é", "日本", "😀", "\uFEFF",
            "\u0085", "\0", "DATA=END", "VERSION=3", "#:len=1", "\\.", "word",
        ];
        byte[][] pieces = [.. texts.Select(text => text.Bytes()), [0xFF], [0xFE], [0xC3], [0xED, 0xA0, 0x80], [0x7F]];
        Random random = new(seed);
        byte[] Item() => [.. random.GetItems(pieces, random.Next(5)).SelectMany(piece => piece)];
        return [.. Enumerable.Range(0, count).Select(_ => (Item(), Item()))];
    }

    protected Db LoadFile(byte[] text, LoadOptions options = null, string name = "new.db")
    {
        DbDump.Load(Folder[name], new MemoryStream(text), options);
        return Db.Open(Folder[name], info: options?.Info);
    }

    /// <summary>A stream that gives a few bytes at a time, as a pipe may.</summary>
    protected sealed class Trickle(byte[] bytes, int most) : MemoryStream(bytes)
    {
        public override int Read(Span<byte> buffer) => base.Read(buffer[..Math.Min(buffer.Length, most)]);
    }
}
