using BerkeleyAccess.Tests.Sleepycat;

namespace BerkeleyAccess.Tests.Formats;

/// <summary>A small file of each kind, with small pages, overflow chains and freed space.</summary>
internal static class Specimens
{
    public const int PageSize = 512;

    public static readonly string[] Writable =
        ["btree", "btree-swapped-duplicates", "recno-tree", "hash", "hash-swapped", "large-hash"];

    public static readonly string[] Later =
    [
        "later-btree", "later-btree-duplicates", "later-hash", "later-hash-duplicates", "later-recno", "later-checksums",
        "later-btree-sorted-duplicates", "later-btree-numbered", "later-recno-renumbered",
    ];

    public static readonly string[] All = [.. Writable, .. Later];

    /// <summary>Makes the file, and returns its pairs in the order of a scan.</summary>
    public static List<(byte[] Key, byte[] Value)> Make(string kind, string path, int count = 400)
    {
        var pairs = kind.Contains("duplicates")
            ? Samples.WithDuplicates(count, longest: 1500)
            : Samples.Unique(count, longest: 1500);
        if (kind.StartsWith("later", StringComparison.Ordinal))
        {
            string type = kind.Contains("hash") ? "hash" : kind.Contains("recno") ? "recno" : "btree";
            string settings = kind.Contains("sorted") ? "dupsort=1"
                : kind.Contains("duplicates") ? "duplicates=1"
                : kind.Contains("renumbered") ? "renumber=1"
                : kind.Contains("numbered") ? "recnum=1"
                : kind.Contains("checksums") ? "chksum=1 db_lorder=4321"
                : "";
            return Samples.Read(Db53.Load(path, type, pairs, $"db_pagesize={PageSize} {settings}"));
        }

        using Db db = Db.Open(path, OpenFlags.ReadWrite | OpenFlags.Create, InfoOf(kind), Samples.Quick).Fill(pairs);
        foreach ((byte[] key, _) in db.Pairs().Skip(count / 2).Take(count / 8))
        {
            db.Delete(key);
        }

        return db.Pairs();
    }

    public static DbInfo InfoOf(string kind, int pageSize = PageSize)
    {
        ByteOrder order = kind.Contains("swapped") ? ByteOrder.BigEndian : ByteOrder.LittleEndian;
        return kind switch
        {
            "recno-tree" => new RecnoInfo { PathIsTree = true, PageSize = pageSize },
            "large-hash" => new HashInfo { Format = HashFormat.Large, BucketSize = pageSize, Seed = 1 },
            "hash" or "hash-swapped" => new HashInfo { Format = HashFormat.Classic, BucketSize = pageSize, ByteOrder = order },
            _ => new BTreeInfo { PageSize = pageSize, ByteOrder = order, Duplicates = kind.Contains("duplicates") },
        };
    }

    /// <summary>The pairs as a btree made from them has them: record numbers are ten digits.</summary>
    public static List<(byte[] Key, byte[] Value)> AsKeyed(string kind, List<(byte[] Key, byte[] Value)> pairs) =>
        kind.Contains("recno")
            ? [.. pairs.Select(pair => ($"{BitConverter.ToUInt32(pair.Key):D10}".Bytes(), pair.Value))]
            : pairs;

    /// <summary>In the order of the keys' bytes, with the values of a key as they came.</summary>
    public static List<string> ByKey(this IEnumerable<(byte[] Key, byte[] Value)> pairs) =>
        pairs.OrderBy(pair => Convert.ToHexString(pair.Key), StringComparer.Ordinal).Lines();
}
