namespace Compare;

/// <summary>The suites that set our C# and C against native stores, and the ratio that each row should stay under.</summary>
internal static class RatioSuites
{
    private const int SmallCache = 16 << 20, LargeCache = 512 << 20;

    private static readonly Engine TkrzwWithFastScan = new("tkrzw, ProcessEach", "tkrzw", "each=1");

    public static Dictionary<string, Action<Runner, RatioTable>> All { get; } = new()
    {
        ["btree"] = BTree,
        ["hash"] = Hash,
        ["cache"] = WithSmallCache,
        ["sleepycat"] = Sleepycat,
        ["recno"] = Recno,
        ["shapes"] = Shapes,
        ["growth"] = Growth,
    };

    private static void BTree(Runner runner, RatioTable table)
    {
        Results ascending = runner.Run([.. Engine.Lmdb, Engine.Db185], "ascending");
        table.Add("btree, ascending fill", ascending, "ascending", "LMDB", 0.8);
        table.Add("btree, ascending fill", ascending, "ascending", "db 1.85");
        Results random = runner.Run(Engine.Lmdb, "fill get scan seek commit delete");
        table.Add("btree, random fill", random, "fill", "LMDB", 0.8);
        table.Add("btree, warm random get", random, "get", "LMDB", 0.7);
        table.Add("btree, full scan", random, "scan", "LMDB", 1.0);
        table.Add("btree, random delete", random, "delete", "LMDB", 0.8);
        table.Add("btree, seek and read 10", random, "seek", "LMDB", 0.8);
        table.Add("one put and a durable sync", random, "commit", "LMDB", 2.0);
        Engine cachedDb185 = Engine.Db185 with { Settings = "cache=1000000000" };
        Results half = runner.Run([.. Engine.Lmdb, cachedDb185], "part=2 fill delete", rounds: 1);
        table.Add("btree, delete half", half, "delete", "LMDB");
        table.NoteFileSize("ascending fill", ascending, "db 1.85");
        table.NoteFileSize("random fill", half, "db 1.85");
        table.NoteMemory("btree", random);
    }

    private static void Hash(Runner runner, RatioTable table)
    {
        Results results = runner.Run([Engine.Tkrzw, TkrzwWithFastScan], "hash=1 fill get scan delete");
        table.Add("hash, random fill", results, "fill", "tkrzw", 1.0);
        table.Add("hash, warm random get", results, "get", "tkrzw", 0.6);
        table.Add("hash, full scan", results, "scan", "tkrzw", 0.15);
        table.Add("hash, full scan", results, "scan", TkrzwWithFastScan.Name);
        table.Add("hash, random delete", results, "delete", "tkrzw", 0.8);
        table.NoteFileSize("random fill", results, "tkrzw");
        table.NoteMemory("hash", results);
    }

    private static void WithSmallCache(Runner runner, RatioTable table)
    {
        foreach (string method in (string[])["btree", "hash"])
        {
            Results results = runner.Run([Engine.BerkeleyDb], $"{method}=1 cache={SmallCache} fill get");
            table.Add($"{method}, 16 MB cache, random fill", results, "fill", Engine.BerkeleyDb.Name, 0.8);
            table.Add($"{method}, 16 MB cache, random get", results, "get", Engine.BerkeleyDb.Name, 0.8);
            table.NoteMemory($"{method} with a 16 MB cache", results);
        }
    }

    /// <summary>Both sides use Berkeley DB 5.3's format.</summary>
    private static void Sleepycat(Runner runner, RatioTable table)
    {
        foreach (int cache in (int[])[LargeCache, SmallCache])
        {
            foreach (string method in (string[])["btree", "hash", "recno"])
            {
                (string fill, KeyShape shape) = method == "recno" ? ("ascending", KeyShape.Numbers) : ("fill", KeyShape.Hex);
                Results results = runner.Run([Engine.BerkeleyDb], $"sleepycat=1 {method}=1 cache={cache} {fill} get scan", shape);
                string work = $"5.3's {method}, {cache >> 20} MB cache";
                table.Add($"{work}, fill", results, fill, Engine.BerkeleyDb.Name, 0.8);
                table.Add($"{work}, random get", results, "get", Engine.BerkeleyDb.Name, 0.8);
                table.Add($"{work}, scan", results, "scan", Engine.BerkeleyDb.Name, 0.8);
            }
        }
    }

    private static void Recno(Runner runner, RatioTable table)
    {
        Results results = runner.RunRecno([Engine.Db185, Engine.Db185 with { Settings = "cache=200000000" }]);
        table.Add("recno, read all", results, "read", "db 1.85", 0.3);
        table.Add("recno, read-only, replace every line", results, "replace", "db 1.85", 1.0);
        table.Add("recno, 10,000 inserts and sync", results, "insert", "db 1.85", 0.3);
        table.Add("recno, append a line and sync", results, "append", "db 1.85", 0.1);
    }

    private static void Shapes(Runner runner, RatioTable table)
    {
        (string Name, KeyShape Shape, string Settings, int Records)[] shapes =
        [
            ("decimal keys", KeyShape.Decimal, "", Runner.Records),
            ("binary keys", KeyShape.Binary, "", Runner.Records),
            ("path keys", KeyShape.Paths, "", Runner.Records),
            ("word list, 8-byte values", KeyShape.Words, "value=8", 0),
            ("10 KB values", KeyShape.Hex, "value=10000", Runner.Records / 40),
            ("caller's comparer", KeyShape.Hex, "comparer=1", Runner.Records),
        ];
        foreach ((string name, KeyShape shape, string settings, int records) in shapes)
        {
            // Only the short runs are repeated, because their times vary most.
            int? rounds = records == Runner.Records ? 1 : null;
            Results tree = runner.Run(Engine.Lmdb, $"{settings} fill get scan", shape, records, rounds);
            table.AddEach($"btree, {name}", tree, "LMDB", "fill", "get", "scan");
            if (settings != "comparer=1")
            {
                Results hash = runner.Run([Engine.Tkrzw], $"hash=1 {settings} fill get", shape, records, rounds);
                table.AddEach($"hash, {name}", hash, "tkrzw", "fill", "get");
            }
        }
    }

    private static void Growth(Runner runner, RatioTable table)
    {
        foreach (int records in (int[])[Runner.Records / 10, Runner.Records, Runner.Records * 10])
        {
            // Without a writable map, LMDB has to spill a transaction of this size, which is far slower.
            Results tree = runner.Run([Engine.Lmdb[1]], "part=10 fill reopen get scan delete", records: records, rounds: 1);
            table.AddEach($"btree, {records:N0}", tree, "LMDB", "fill", "get", "scan", "delete", "reopen");
            Engine tkrzw = TkrzwWithFastScan with { Name = "tkrzw" };
            Results hash = runner.Run([tkrzw], "hash=1 part=10 fill get scan delete", records: records, rounds: 1);
            table.AddEach($"hash, {records:N0}", hash, "tkrzw", "fill", "get", "scan", "delete");
            table.NoteMemory($"btree of {records:N0}", tree);
            table.NoteMemory($"hash of {records:N0}", hash);
        }
    }
}
