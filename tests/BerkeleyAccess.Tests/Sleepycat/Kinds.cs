using BerkeleyAccess.Tests.Formats;

namespace BerkeleyAccess.Tests.Sleepycat;

/// <summary>Settings of version 9 files, named by words. Pages are small, and so is the cache.</summary>
internal static class Kinds
{
    public const OpenFlags Create = OpenFlags.ReadWrite | OpenFlags.Create;

    public static readonly string[] Keyed =
    [
        "btree", "btree numbered swapped", "btree duplicates", "btree sorted checksums swapped", "btree duplicates wide",
        "hash", "hash swapped checksums tuned", "hash duplicates swapped", "hash sorted", "hash duplicates wide",
    ];

    public static readonly string[] Numbered = ["recno", "recno renumber", "recno renumber fixed swapped checksums"];

    public static readonly string[] All = [.. Keyed, .. Numbered];

    public static DbInfo InfoOf(string kind)
    {
        int size = kind.Contains("wide") ? 65536 : 512;
        ByteOrder order = kind.Contains("swapped") ? ByteOrder.BigEndian : ByteOrder.LittleEndian;
        DbInfo info = kind.Split(' ')[0] switch
        {
            "btree" => new BTreeInfo { PageSize = size, ByteOrder = order },
            "hash" when kind.Contains("tuned") =>
                new HashInfo { BucketSize = size, ByteOrder = order, FillFactor = 3, ExpectedCount = 40 },
            "hash" => new HashInfo { BucketSize = size, ByteOrder = order },
            _ when kind.Contains("fixed") =>
                new RecnoInfo { PageSize = size, ByteOrder = order, FixedLength = true, RecordLength = 30, Delimiter = 7 },
            _ => new RecnoInfo { PageSize = size, ByteOrder = order },
        };
        SleepycatSettings settings = new()
        {
            Duplicates = kind.Contains("duplicates"),
            SortedDuplicates = kind.Contains("sorted"),
            RecordNumbers = kind.Contains("numbered"),
            Renumber = kind.Contains("renumber"),
            Checksums = kind.Contains("checksums"),
        };
        return info with { Sleepycat = settings, CacheSize = 1 };
    }

    public static Db Open(string? path, string kind, string? name = null) =>
        Db.Open(path, Create, InfoOf(kind), Samples.Quick with { SubDatabase = name });

    /// <summary>Pairs that suit a kind.</summary>
    public static List<(byte[] Key, byte[] Value)> PairsFor(string kind, int count) =>
        kind.Contains("duplicates") || kind.Contains("sorted") ? Samples.WithDuplicates(count)
        : Samples.Unique(count, longest: kind.Contains("fixed") ? 30 : 3000)
            .ConvertAll(pair => (pair.Key, kind.Contains("fixed") ? [.. pair.Value.Take(30)] : pair.Value));
}
