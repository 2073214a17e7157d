namespace BerkeleyAccess.Tests.Hash;

/// <summary>What the tests of hash tables share: a folder, a table in it, and pairs that follow from a number.</summary>
public abstract class HashTest
{
    private protected const OpenFlags Create = OpenFlags.ReadWrite | OpenFlags.Create;

    private protected static readonly DbOptions Quick = new() { Durability = Durability.ProcessKill };

    private protected static readonly HashFormat[] BothFormats = [HashFormat.Classic, HashFormat.Large];

    private protected Scratch Scratch { get; private set; }

    private protected string Path => Scratch["table.db"];

    [SetUp]
    public void MakeFolder() => Scratch = new Scratch();

    [TearDown]
    public void RemoveFolder() => Scratch.Dispose();

    internal static byte[] Key(int number, int length = 16) => number.ToString().PadLeft(length, '0').Bytes();

    /// <summary>Bytes that differ from place to place and from number to number, and are never zero.</summary>
    internal static byte[] Value(int number, int length = 100)
    {
        byte[] value = new byte[length];
        for (uint i = 0, state = (uint)number; i < length; i++)
        {
            state = (state * 1664525) + 1013904223;
            value[i] = (byte)((state >> 24) | 1);
        }

        return value;
    }

    private protected static List<(byte[] Key, byte[] Value)> Numbered(int count, int valueLength = 100, int keyLength = 16) =>
        [.. Enumerable.Range(0, count).Select(number => (Key(number, keyLength), Value(number, valueLength)))];

    private protected static void Fill(Db db, IEnumerable<(byte[] Key, byte[] Value)> pairs)
    {
        foreach ((byte[] key, byte[] value) in pairs)
        {
            db.Put(key, value);
        }
    }

    /// <summary>The table has these pairs and no others, by look-up, by scan and by count, and it is valid.</summary>
    internal static void AssertHolds(Db db, IReadOnlyCollection<(byte[] Key, byte[] Value)> pairs)
    {
        foreach ((byte[] key, byte[] value) in pairs)
        {
            if (!db.TryGet(key, out ReadOnlySpan<byte> found) || !found.SequenceEqual(value))
            {
                Assert.Fail($"A pair of {key.Length} + {value.Length} bytes is missing or wrong: {Convert.ToHexString(key)}");
            }
        }

        AssertSamePairs(db.Pairs(), pairs);
        Assert.That(db.Count(), Is.EqualTo(pairs.Count));
        db.AssertSound();
    }

    private protected static void AssertSamePairs(
        IEnumerable<(byte[] Key, byte[] Value)> actual, IEnumerable<(byte[] Key, byte[] Value)> expected)
    {
        static string Describe((byte[] Key, byte[] Value) pair) =>
            $"{Convert.ToHexString(pair.Key)} {pair.Value.Length} {System.IO.Hashing.XxHash3.HashToUInt64(pair.Value)}";

        List<string> got = [.. actual.Select(Describe)], wanted = [.. expected.Select(Describe)];
        Assert.That(wanted.Except(got).Take(3), Is.Empty, "These are missing.");
        Assert.That(got, Has.Count.EqualTo(wanted.Count));
    }

    private protected Db Open(HashFormat format, int bucketSize = 0) =>
        Open(new HashInfo { Format = format, BucketSize = bucketSize });

    /// <summary>Opens the table, with a fixed seed so that each run sees the same pages.</summary>
    private protected Db Open(HashInfo info, OpenFlags flags = Create) =>
        Db.Open(Path, flags, info with { Seed = info.Seed ?? 1 }, Quick);
}
