namespace BerkeleyAccess.Tests.Crashes;

/// <summary>An open database beside a model of it. States are compared as digests; an empty database gives 0.</summary>
internal interface ISubject : IDisposable
{
    /// <summary>The state of the model, with the changes so far.</summary>
    ulong Expected { get; }

    /// <summary>Reads the whole state, checks its integrity, and makes it the model.</summary>
    ulong Load();

    /// <summary>Makes random changes. A size of 1 fits in one batch; one of 40 overflows the batch and the cache.</summary>
    void Change(Random random, int size);

    void Sync();

    /// <summary>Makes changes in a transaction, and rolls it back.</summary>
    void ChangeAndRollBack(Random random, int size);
}

/// <summary>One kind of database to put through crashes.</summary>
internal sealed record Subject(string Name, Func<OpenFlags, DbOptions, ISubject> Open)
{
    public static Subject RawBytes { get; } =
        new("raw bytes", (flags, options) => new StoreSubject(SimulatedDisk.Database, flags, options));

    public static IEnumerable<Subject> All =>
    [
        RawBytes,
        Of("btree", new BTreeInfo { PageSize = 1024 }),
        Of("classic hash", new HashInfo { BucketSize = 512, Format = HashFormat.Classic }),
        Of("large hash", new HashInfo { BucketSize = 1024, Format = HashFormat.Large, Seed = 1 }),
        Of("hash that converts", new HashInfo { BucketSize = 1024, ConvertAbove = 40_000, Seed = 1 }),
        Of("text lines", new RecnoInfo()),
        Of("fixed-length records", new RecnoInfo { FixedLength = true, RecordLength = 1100 }),
        Of("Sleepycat btree", new BTreeInfo { PageSize = 1024, Sleepycat = new() { RecordNumbers = true } }),
        Of("Sleepycat hash", new HashInfo { BucketSize = 512, Sleepycat = new() { Checksums = true } }),
        Of("Sleepycat recno", new RecnoInfo { PageSize = 1024, Sleepycat = new() { Renumber = true } }),
    ];

    public override string ToString() => Name;

    private static Subject Of(string name, DbInfo info) => new(name, (flags, options) => new DbSubject(info, flags, options));
}
