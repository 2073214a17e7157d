namespace BerkeleyAccess.Tests.BTree;

/// <summary>What the btree's tests share: a scratch file, and short ways to fill and compare trees.</summary>
public abstract class BTreeFixture
{
    private protected static readonly DbOptions NoFsync = new() { Durability = Durability.ProcessKill };
    private protected static readonly BTreeInfo SmallPages = new() { PageSize = 512 };
    private protected static readonly BTreeInfo WithDuplicates = SmallPages with { Duplicates = true };
    private protected static readonly Comparer<byte[]> ByBytes =
        Comparer<byte[]>.Create((a, b) => a.AsSpan().SequenceCompareTo(b));

    private protected Scratch Scratch { get; private set; }

    private protected string FilePath => Scratch["tree.db"];

    [SetUp]
    public void MakeScratch() => Scratch = new Scratch();

    [TearDown]
    public void RemoveScratch() => Scratch.Dispose();

    private protected static byte[] Key(int number) => $"key{number:D8}".Bytes();

    /// <summary>Bytes that differ from place to place and from seed to seed, none of them zero.</summary>
    private protected static byte[] Filler(int length, int seed = 0)
    {
        byte[] bytes = new byte[length];
        for (int index = 0; index < length; index++)
        {
            bytes[index] = (byte)(1 + ((seed + index + (index / 251)) % 251));
        }

        return bytes;
    }

    private protected static List<(byte[] Key, byte[] Value)> Numbered(int count, int valueLength = 20) =>
        [.. Enumerable.Range(0, count).Select(number => (Key(number), Filler(valueLength, number)))];

    private protected static List<(byte[] Key, byte[] Value)> Prefixed(byte[] stem, List<(byte[] Key, byte[] Value)> pairs) =>
        [.. pairs.Select(pair => ((byte[])[.. stem, .. pair.Key], pair.Value))];

    private protected static T[] Shuffled<T>(IEnumerable<T> items, int seed = 1)
    {
        T[] shuffled = [.. items];
        new Random(seed).Shuffle(shuffled);
        return shuffled;
    }

    private protected static void PutAll(Db db, IEnumerable<(byte[] Key, byte[] Value)> pairs)
    {
        foreach ((byte[] key, byte[] value) in pairs)
        {
            db.Put(key, value);
        }
    }

    private protected static string Show(DbPair pair) => $"{pair.Key.Text()}={pair.Value.Text()}";

    private protected static string Show(Db db) =>
        string.Join(' ', db.Pairs().Select(pair => Show(new DbPair(pair.Key, pair.Value))));

    private protected static string Seq(Db db, DbFlag flag, string key = "") =>
        db.Seq(flag, key.Bytes(), out DbPair pair) == DbStatus.Success ? Show(pair) : null;

    private protected static byte[] Get(Db db, byte[] key) =>
        db.TryGet(key, out ReadOnlySpan<byte> value) ? value.ToArray() : null;

    private protected static void AssertSame(
        IEnumerable<(byte[] Key, byte[] Value)> actual, IEnumerable<(byte[] Key, byte[] Value)> expected)
    {
        List<(byte[] Key, byte[] Value)> left = [.. actual], right = [.. expected];
        int same = left.Zip(right).TakeWhile(both =>
            both.First.Key.SequenceEqual(both.Second.Key) && both.First.Value.SequenceEqual(both.Second.Value)).Count();
        Assert.That((left.Count, same), Is.EqualTo((right.Count, right.Count)), "(pairs, leading pairs that are right)");
    }

    /// <summary>Checks a tree without duplicates by a scan, by a get of each key, and by its own rules.</summary>
    private protected static void AssertHolds(Db db, IEnumerable<(byte[] Key, byte[] Value)> pairs)
    {
        List<(byte[] Key, byte[] Value)> sorted = [.. pairs.OrderBy(pair => pair.Key, ByBytes)];
        AssertSame(db.Pairs(), sorted);
        AssertSame(sorted.Select(pair => (pair.Key, Get(db, pair.Key) ?? "absent".Bytes())), sorted);
        db.AssertSound();
    }

    private protected static long PagesTouched(Db db, Action work)
    {
        long before = db.CacheHits + db.CacheMisses;
        work();
        return db.CacheHits + db.CacheMisses - before;
    }

    private protected long Compact(BTreeInfo info = null) =>
        DbMaintenance.Compact(FilePath, new MaintenanceOptions { SourceInfo = info, SourceOptions = NoFsync });

    private protected Db Open(BTreeInfo info = null) =>
        Db.Open(FilePath, OpenFlags.ReadWrite | OpenFlags.Create, info ?? new BTreeInfo(), NoFsync);

    /// <summary>Opens a tree with pairs written as <c>a=1 b=2</c>.</summary>
    private protected Db OpenWith(string pairs, BTreeInfo info = null)
    {
        Db db = Open(info);
        PutAll(db, pairs.Split(' ').Select(pair => pair.Split('=')).Select(halves => (halves[0].Bytes(), halves[1].Bytes())));
        return db;
    }
}
