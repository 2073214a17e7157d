namespace BerkeleyAccess.Tests.Handle;

public enum MethodKind
{
    BTree,
    ClassicHash,
    LargeHash,
    Recno,
    SleepycatBTree,
    SleepycatHash,
    SleepycatRecno,
}

/// <summary>A fixture whose tests hold for each access method, in a file and in memory, with the smallest cache.</summary>
public abstract class EveryMethod(MethodKind kind, bool inMemory)
{
    private Scratch _scratch;

    public static IEnumerable<TestFixtureData> Variants =>
        from kind in Enum.GetValues<MethodKind>() from inMemory in (bool[])[false, true] select new TestFixtureData(kind, inMemory);

    protected Db Db { get; set; }

    protected bool IsInMemory => inMemory;

    [SetUp]
    public void SetUp()
    {
        _scratch = new Scratch();
        Db = Open();
    }

    [TearDown]
    public void TearDown()
    {
        using (_scratch)
        using (Db)
        {
            Db.AssertSound();
        }
    }

    /// <summary>A key that every method takes, with an order that agrees with the numbers' up to 255.</summary>
    protected static byte[] Key(int number) => BitConverter.GetBytes(number);

    protected static byte[] Value(int number, int length = 20) => $"{number}".PadRight(length, '.').Bytes();

    protected Db Open(DbOptions? options = null, OpenFlags flags = OpenFlags.ReadWrite | OpenFlags.Create)
    {
        DbInfo info = kind switch
        {
            MethodKind.BTree => new BTreeInfo { PageSize = 512 },
            MethodKind.ClassicHash => new HashInfo { BucketSize = 512 },
            MethodKind.LargeHash => new HashInfo { Format = HashFormat.Large, Seed = 1 },
            MethodKind.SleepycatBTree => new BTreeInfo { PageSize = 512, Sleepycat = new() },
            MethodKind.SleepycatHash => new HashInfo { BucketSize = 512, Sleepycat = new() },
            MethodKind.SleepycatRecno => new RecnoInfo { PageSize = 512, Sleepycat = new() { Renumber = true } },
            _ => new RecnoInfo { PageSize = 512 },
        };
        options = (options ?? new DbOptions()) with { Durability = Durability.ProcessKill };
        return Db.Open(inMemory ? null : _scratch["db"], flags, info with { CacheSize = 1 }, options);
    }

    protected void Fill(int count, int length = 20)
    {
        for (int number = 1; number <= count; number++)
        {
            Db.Put(Key(number), Value(number, length));
        }
    }

    protected void AssertFilled(int count, int length = 20) => Assert.That(
        Db.Pairs().OrderBy(pair => BitConverter.ToInt32(pair.Key)).Select(pair => pair.Value),
        Is.EqualTo(Enumerable.Range(1, count).Select(number => Value(number, length))));
}
