namespace Compare;

/// <summary>What is measured, against whom, and the ratio that each row should stay under.</summary>
internal static class Suites
{
    private const int SmallCache = 16 << 20;

    private static readonly Dictionary<string, Action<Bench, Table>> All = new()
    {
        ["btree"] = BTree,
        ["hash"] = Hash,
        ["cache"] = WithSmallCache,
        ["recno"] = Recno,
        ["shapes"] = Shapes,
        ["growth"] = Growth,
    };

    public static void Run(Bench bench, string[] names)
    {
        List<Row> rows = [];
        foreach (string name in names.Length > 0 ? names : [.. All.Keys])
        {
            Table table = new(name);
            All.GetValueOrDefault(name, (_, _) => Worker.Require(false, $"a suite is one of {string.Join(", ", All.Keys)}"))(bench, table);
            table.PrintNotes();
            rows.AddRange(table.Rows.Where(row => row.Target is not null));
        }

        if (rows.Count > 0)
        {
            File.WriteAllText(Path.Combine(Bench.Output, "performance.svg"), Chart.Draw(rows));
        }
    }

    private static void BTree(Bench bench, Table table)
    {
        Results ascending = bench.Run([.. Engine.Lmdb, Engine.Db185], "ascending");
        table.Add("btree, ascending fill", ascending, "ascending", "LMDB", 0.8);
        table.Add("btree, ascending fill", ascending, "ascending", "db 1.85");
        Results random = bench.Run(Engine.Lmdb, "fill get scan seek commit delete");
        table.Add("btree, random fill", random, "fill", "LMDB", 0.8);
        table.Add("btree, warm random get", random, "get", "LMDB", 0.7);
        table.Add("btree, full scan", random, "scan", "LMDB", 1.0);
        table.Add("btree, random delete", random, "delete", "LMDB", 0.8);
        table.Add("btree, seek and read 10", random, "seek", "LMDB", 0.8);
        table.Add("one put and a durable sync", random, "commit", "LMDB", 2.0);
        Results half = bench.Run([.. Engine.Lmdb, Engine.Db185 with { Settings = "cache=1000000000" }], "part=2 fill delete", rounds: 1);
        table.Add("btree, delete half", half, "delete", "LMDB");
        table.NoteFileSize("ascending fill", ascending, "db 1.85");
        table.NoteFileSize("random fill", half, "db 1.85");
        table.NoteMemory("btree", random);
    }

    private static void Hash(Bench bench, Table table)
    {
        Results results = bench.Run([Engine.Tkrzw, new Engine("tkrzw, ProcessEach", "tkrzw", "each=1")], "hash=1 fill get scan delete");
        table.Add("hash, random fill", results, "fill", "tkrzw", 1.0);
        table.Add("hash, warm random get", results, "get", "tkrzw", 0.6);
        table.Add("hash, full scan", results, "scan", "tkrzw", 0.15);
        table.Add("hash, full scan", results, "scan", "tkrzw, ProcessEach");
        table.Add("hash, random delete", results, "delete", "tkrzw", 0.8);
        table.NoteFileSize("random fill", results, "tkrzw");
        table.NoteMemory("hash", results);
    }

    private static void WithSmallCache(Bench bench, Table table)
    {
        foreach (string method in (string[])["btree", "hash"])
        {
            Results results = bench.Run([Engine.BerkeleyDb], $"{method}=1 cache={SmallCache} fill get");
            table.Add($"{method}, 16 MB cache, random fill", results, "fill", Engine.BerkeleyDb.Name, 0.8);
            table.Add($"{method}, 16 MB cache, random get", results, "get", Engine.BerkeleyDb.Name, 0.8);
            table.NoteMemory($"{method} with a 16 MB cache", results);
        }
    }

    private static void Recno(Bench bench, Table table)
    {
        Results results = bench.RunLines([Engine.Db185, Engine.Db185 with { Settings = "cache=200000000" }]);
        table.Add("recno, read all", results, "read", "db 1.85", 0.3);
        table.Add("recno, 10,000 inserts and sync", results, "insert", "db 1.85", 0.3);
        table.Add("recno, append a line and sync", results, "append", "db 1.85", 0.1);
    }

    private static void Shapes(Bench bench, Table table)
    {
        (string Name, KeyShape Shape, string Settings, int Records)[] shapes =
        [
            ("decimal keys", KeyShape.Decimal, "", Bench.Records),
            ("binary keys", KeyShape.Binary, "", Bench.Records),
            ("path keys", KeyShape.Paths, "", Bench.Records),
            ("word list, 8-byte values", KeyShape.Words, "value=8", 0),
            ("10 KB values", KeyShape.Hex, "value=10000", Bench.Records / 40),
            ("caller's comparer", KeyShape.Hex, "comparer=1", Bench.Records),
        ];
        foreach ((string name, KeyShape shape, string settings, int records) in shapes)
        {
            // The short runs are the noisy ones.
            int? rounds = records == Bench.Records ? 1 : null;
            Results tree = bench.Run(Engine.Lmdb, $"{settings} fill get scan", shape, records, rounds);
            table.AddEach($"btree, {name}", tree, "LMDB", "fill", "get", "scan");
            if (settings != "comparer=1")
            {
                Results hash = bench.Run([Engine.Tkrzw], $"hash=1 {settings} fill get", shape, records, rounds);
                table.AddEach($"hash, {name}", hash, "tkrzw", "fill", "get");
            }
        }
    }

    private static void Growth(Bench bench, Table table)
    {
        foreach (int records in (int[])[Bench.Records / 10, Bench.Records, Bench.Records * 10])
        {
            // Without a writable map, LMDB has to spill a transaction of this size, which is far slower.
            Results tree = bench.Run([Engine.Lmdb[1]], "part=10 fill reopen get scan delete", records: records, rounds: 1);
            table.AddEach($"btree, {records:N0}", tree, "LMDB", "fill", "get", "scan", "delete", "reopen");
            Results hash = bench.Run([Engine.Tkrzw with { Settings = "each=1" }], "hash=1 part=10 fill get scan delete", records: records, rounds: 1);
            table.AddEach($"hash, {records:N0}", hash, "tkrzw", "fill", "get", "scan", "delete");
            table.NoteMemory($"btree of {records:N0}", tree);
            table.NoteMemory($"hash of {records:N0}", hash);
        }
    }
}
