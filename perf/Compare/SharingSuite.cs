namespace Compare;

/// <summary>Work beside other threads, handles and processes, set against LMDB and against SQLite in WAL mode.</summary>
internal static class SharingSuite
{
    private static readonly Engine[] Engines = [Worker("C#", "ours"), Worker("LMDB", "lmdb"), Worker("SQLite", "sqlite")];

    public static void Run(Runner runner)
    {
        Results results = runner.RunRounds(Engines, $"{Runner.Records / 4} measure");
        Markdown.Heading(["Work"], ["LMDB", "SQLite", "Ours", "Ours ÷ LMDB", "Ours ÷ SQLite"]);
        Figure("get, one thread on a `DbDictionary`", "get-1", "ns");
        Figure("get, two threads on it, together", "get-2", "ns");
        Row("gets of two threads ÷ gets of one", engine => results[engine, "get-1"] / results[engine, "get-2"], "0.00");
        Figure("warm get, while another handle commits once per 1,000", "get-beside-commits", "ns");
        Figure("get during another thread's transaction", "get-beside-transaction", "ns");
        Figure("open, get and close while a writer has spilled", "open-beside-spill", "µs", 1e3);
        Figure("one put and a durable sync, `Logged`", "commit-1", "µs", 1e3);
        Row("its fsyncs", engine => results[engine, "commit-1-syncs"], "0.00");
        Figure($"the same on {SharingWorker.Writers} threads, together", "commit-many", "µs", 1e3);
        Row("their fsyncs per commit", engine => results[engine, "commit-many-syncs"], "0.00");
        Figure("one put and a durable sync beside a stalled dump", "commit-beside-dump", "µs", 1e3);
        Figure("resident memory of an open handle on a tiny file", "handle-bytes", "KB", 1024);

        void Figure(string work, string name, string unit, double scale = 1) =>
            Row(work, engine => results[engine, name] / scale, $"#,0 {unit}");
    }

    private static Engine Worker(string name, string word) =>
        Engine.CSharp("sharing-worker") with { Name = name, Settings = word };

    private static void Row(string work, Func<string, double> figureOf, string format)
    {
        (double lmdb, double sqlite, double ours) = (figureOf("LMDB"), figureOf("SQLite"), figureOf("C#"));
        Markdown.Row(
            [work, .. new[] { lmdb, sqlite, ours }.Select(figure => figure.ToString(format, null)),
            $"{ours / lmdb:F2}", $"{ours / sqlite:F2}"]);
    }
}
