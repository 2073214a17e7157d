using System.Text.RegularExpressions;

namespace Compare;

/// <summary>Runs suites by name. Those whose tables have columns of their own are defined here.</summary>
internal static class Suites
{
    private static readonly Dictionary<string, Action<Runner>> WithOwnTable = new()
    {
        ["scale"] = HashScale,
        ["sharing"] = SharingSuite.Run,
        ["documents"] = Documents,
        ["search"] = Search,
    };

    public static int Run(string[] names)
    {
        string[] known = [.. RatioSuites.All.Keys, .. WithOwnTable.Keys];
        if (names.Except(known).FirstOrDefault() is string unknown)
        {
            Console.Error.WriteLine($"There is no suite '{unknown}'. The suites are: {string.Join(' ', known)}");
            return 2;
        }

        using Runner runner = new();
        List<Row> charted = [];
        foreach (string name in names.Length > 0 ? names : known)
        {
            Console.WriteLine($"\n### {name}\n");
            if (WithOwnTable.TryGetValue(name, out Action<Runner>? suite))
            {
                suite(runner);
                continue;
            }

            RatioTable table = new();
            RatioSuites.All[name](runner, table);
            table.PrintNotes();
            charted.AddRange(table.Rows.Where(row => row.Target is not null));
            if (charted.Count > 0)
            {
                File.WriteAllText(Path.Combine(Runner.Output, "performance.svg"), Chart.Draw(charted));
            }
        }

        return 0;
    }

    private static void HashScale(Runner runner)
    {
        long usual = Runner.Records;
        string sizes = Environment.GetEnvironmentVariable("SIZES")
            ?? $"{usual}x100 {3 * usual}x100 {10 * usual}x100 {usual / 25}x100000@64";
        Markdown.Heading([], ["Pairs", "Value, bytes", "Cache", "Converted at", "File, MB", "File / payload",
            "Pages per put", "Pages per get", "Put, ns", "Get, ns", "Peak memory, MB"]);
        foreach (string size in sizes.Split(' ', StringSplitOptions.RemoveEmptyEntries))
        {
            Match match = Regex.Match(size, "^([1-9][0-9]{0,8})x([0-9]{1,9})(?:@([0-9]{1,6}))?$");
            Require(match.Success, $"'{size}' in SIZES must be COUNTxVALUE_BYTES or COUNTxVALUE_BYTES@CACHE_MB");
            long Number(int group) => match.Groups[group].Success ? long.Parse(match.Groups[group].Value, null) : 0;
            (long count, long value, long cache) = (Number(1), Number(2), Number(3));
            Results results = runner.RunOnce([Engine.CSharp("scale-worker")], $"count={count} value={value} cache={cache << 20}");
            Markdown.Row(
                $"{count:N0}", $"{value:N0}", cache == 0 ? "default" : $"{cache} MB", $"{results["converted-at"]:#,0;;never}",
                $"{(long)results["file-bytes"] >> 20:N0}", $"{results["file-bytes"] / results["payload-bytes"]:F2}",
                $"{results["put-pages"]:F2}", $"{results["get-pages"]:F2}", $"{results["put"]:N0}", $"{results["get"]:N0}",
                $"{(long)results["peak-bytes"] >> 20:N0}");
        }
    }

    private static void Documents(Runner runner)
    {
        const int Users = 1000;
        (string Phase, string Work)[] rows =
        [
            ("store", "Store a map with a map and a list in it"),
            ("write-zip", "Write `users/NAME/address/zip`"),
            ("push-tag", "Push onto `users/NAME/tags`"),
            ("read-zip", "Read `users/NAME/address/zip`"),
            ("read-tag", "Read `users/NAME/tags/1`"),
        ];
        Results results = runner.RunOnce([Engine.DbmDeep, Engine.CSharp("documents-worker")], $"{Users}");
        Markdown.Heading([$"{Users} users", "Written"], ["DBM::Deep, µs", "Documents, µs", "Times as fast"]);
        foreach (string mode in DocumentsWorker.Modes)
        {
            foreach ((string phase, string work) in rows)
            {
                (double theirs, double ours) = (results[Engine.DbmDeep.Name, $"{mode}/{phase}"], results[$"{mode}/{phase}"]);
                Markdown.Row(work, mode.Replace('-', ' '), $"{theirs / 1e3:N0}", $"{ours / 1e3:F1}", $"{theirs / ours:N0}");
            }
        }
    }

    private static void Search(Runner runner)
    {
        Results results = runner.RunOnce([Engine.CSharp("search-worker")], $"{Runner.Records}");
        Markdown.Heading(["Work"], ["SQLite FTS5", "Ours", "Ours ÷ FTS5"]);
        Print($"index {results["pages"]:N0} pages, {results["characters"] / 1e6:F0} MB", results["fts5-index"], results["index"]);
        Print($"{results["queries"]:N0} queries", results["fts5-query"], results["query"]);

        static void Print(string work, double theirs, double ours) =>
            Markdown.Row(work, $"{theirs / 1e6:N0} ms", $"{ours / 1e6:N0} ms", $"{ours / theirs:F2}");
    }
}
