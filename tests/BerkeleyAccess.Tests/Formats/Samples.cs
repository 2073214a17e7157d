namespace BerkeleyAccess.Tests.Formats;

/// <summary>Pairs that reach every kind of page, and ways to compare them.</summary>
internal static class Samples
{
    /// <summary>Mostly short keys and values, a few of each empty or longer than a page, in no order.</summary>
    public static List<(byte[] Key, byte[] Value)> Unique(int count, int longest = 3000)
    {
        Random random = new(count);
        return
        [
            .. Enumerable.Range(0, count).Select(i => (
                i == 0 ? [] : (byte[])[.. Noise(random, i % 37 == 0 ? longest / 2 : 6), .. $"/{i}".Bytes()],
                Noise(random, i % 23 == 0 ? longest : 40))),
        ];
    }

    /// <summary>Keys with one value, with a few, and with hundreds. No pair comes twice.</summary>
    public static List<(byte[] Key, byte[] Value)> WithDuplicates(int count, int longest = 3000)
    {
        Random random = new(count);
        return
        [
            .. Enumerable.Range(0, count).Select(i => (
                $"key{random.Next(i % 2 == 0 ? 2 : count / 5)}".Bytes(),
                (byte[])[.. Noise(random, i % 61 == 0 ? longest : 12), .. $"/{i}".Bytes()])),
        ];
    }

    public static Db Fill(this Db db, IEnumerable<(byte[] Key, byte[] Value)> pairs)
    {
        uint number = 0;
        foreach ((byte[] key, byte[] value) in pairs)
        {
            db.Put(db.Type == DatabaseType.Recno ? BitConverter.GetBytes(++number) : key, value);
        }

        return db;
    }

    /// <summary>Makes a database, and returns its pairs in the order of a scan.</summary>
    public static List<(byte[] Key, byte[] Value)> Create(string path, DbInfo info, IEnumerable<(byte[] Key, byte[] Value)> pairs)
    {
        using Db db = Db.Open(path, OpenFlags.ReadWrite | OpenFlags.Create, info, Quick).Fill(pairs);
        return db.Pairs();
    }

    /// <summary>The pairs of a database, which must be valid.</summary>
    public static List<(byte[] Key, byte[] Value)> Read(string path, DbInfo? info = null)
    {
        using Db db = Db.Open(path, OpenFlags.ReadOnly, info);
        db.AssertSound();
        return db.Pairs();
    }

    public static DbOptions Quick { get; } = new() { Durability = Durability.ProcessKill };

    public static List<string> Lines(this IEnumerable<(byte[] Key, byte[] Value)> pairs) =>
        [.. pairs.Select(pair => $"{Convert.ToHexString(pair.Key)} {Convert.ToHexString(pair.Value)}")];

    public static List<string> SortedLines(this IEnumerable<(byte[] Key, byte[] Value)> pairs) =>
        [.. pairs.Lines().Order(StringComparer.Ordinal)];

    public static void Patch(string path, long offset, params byte[] bytes)
    {
        using FileStream file = File.OpenWrite(path);
        file.Position = offset;
        file.Write(bytes);
    }

    private static byte[] Noise(Random random, int most)
    {
        byte[] bytes = new byte[random.Next(most + 1)];
        random.NextBytes(bytes);
        return bytes;
    }
}
