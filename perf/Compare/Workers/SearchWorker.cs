using System.IO.Compression;
using BerkeleyAccess.Search;
using Microsoft.Data.Sqlite;
using Page = (string Uri, string Text);
using Query = (string Ours, string Fts5);

namespace Compare;

/// <summary>Indexes the machine's manual pages in one durable transaction, then asks for the ten best hits of queries.</summary>
internal static class SearchWorker
{
    public static void Run(string path, int maxPages)
    {
        const int Rounds = 5;
        Page[] pages = [.. Directory.GetDirectories("/usr/share/man", "man?")
            .SelectMany(folder => new DirectoryInfo(folder).GetFiles("*.gz")).Where(file => file.LinkTarget is null)
            .OrderBy(file => file.FullName, StringComparer.Ordinal).Take(maxPages).Select(file => (file.Name, Unzip(file)))];
        Query[] queries = MakeQueries(pages);
        Report("pages", pages.Length);
        Report("characters", pages.Sum(page => page.Text.Length));
        Report("queries", queries.Length);
        for (int round = 0; round < Rounds; round++)
        {
            RunRound(path, $"{path}.fts5", pages, queries);
            Array.ForEach([path, $"{path}.fts5"], File.Delete);
        }
    }

    private static void RunRound(string ourPath, string fts5Path, Page[] pages, Query[] queries)
    {
        using SearchIndex index = SearchIndex.Open(ourPath);
        using SqliteConnection sqlite = new($"Data Source={fts5Path};Pooling=False");
        sqlite.Open();
        TimeWhole("fts5-index", () => IndexWithFts5(sqlite, pages));
        TimeWhole("index", () =>
            index.AddRange(pages.Select(page => new SearchDocument(page.Uri, index.Analyzer.Analyze(page.Text)))));
        TimeWhole("fts5-query", () => QueryFts5(sqlite, queries));
        TimeWhole("query", () => Array.ForEach(queries, query => index.Search(query.Ours)));
        CheckSameMatches(index, sqlite, queries);
    }

    private static string Unzip(FileInfo file)
    {
        using StreamReader reader = new(new GZipStream(file.OpenRead(), CompressionMode.Decompress));
        return reader.ReadToEnd();
    }

    // Words are drawn from the text, so common ones are asked for most.
    private static Query[] MakeQueries(Page[] pages)
    {
        Random random = new(1);
        UnicodeAnalyzer analyzer = new();
        string[] words = [.. pages.SelectMany(page => analyzer.Analyze(page.Text).Select(word => word.Normal))
            .Where(word => word.Length > 3 && word.All(char.IsAsciiLetter))];
        return [.. Enumerable.Range(0, 2000).Select(index => (index % 4, random.GetItems(words, 3)) switch
        {
            (0, var w) => (w[0], w[0]),
            (1, var w) => ($"{w[0]} & {w[1]}", $"{w[0]} AND {w[1]}"),
            (2, var w) => ($"{w[0]} | {w[1]}", $"{w[0]} OR {w[1]}"),
            (_, var w) => ($"({w[0]} | {w[1]}) & !{w[2]}", $"({w[0]} OR {w[1]}) NOT {w[2]}"),
        })];
    }

    private static void IndexWithFts5(SqliteConnection sqlite, Page[] pages)
    {
        using SqliteCommand command = sqlite.CreateCommand();
        command.CommandText = """
            PRAGMA cache_size = -1000000; BEGIN;
            CREATE VIRTUAL TABLE pages USING fts5(uri UNINDEXED, body, tokenize = 'unicode61 remove_diacritics 0')
            """;
        command.ExecuteNonQuery();
        command.CommandText = "INSERT INTO pages VALUES ($uri, $body)";
        SqliteParameter uri = command.Parameters.Add("$uri", SqliteType.Text);
        SqliteParameter body = command.Parameters.Add("$body", SqliteType.Text);
        foreach (Page page in pages)
        {
            (uri.Value, body.Value) = page;
            command.ExecuteNonQuery();
        }

        command.CommandText = "COMMIT";
        command.ExecuteNonQuery();
    }

    private static void QueryFts5(SqliteConnection sqlite, Query[] queries)
    {
        using SqliteCommand command = sqlite.CreateCommand();
        command.CommandText = "SELECT uri FROM pages WHERE pages MATCH $query ORDER BY rank LIMIT 10";
        SqliteParameter text = command.Parameters.Add("$query", SqliteType.Text);
        foreach ((_, string query) in queries)
        {
            text.Value = query;
            using SqliteDataReader hits = command.ExecuteReader();
            while (hits.Read())
            {
                hits.GetString(0);
            }
        }
    }

    // The two split a few words outside ASCII differently, so their counts may differ by a page or two.
    private static void CheckSameMatches(SearchIndex index, SqliteConnection sqlite, Query[] queries)
    {
        using SqliteCommand command = sqlite.CreateCommand();
        command.CommandText = "SELECT count(*) FROM pages WHERE pages MATCH $query";
        SqliteParameter text = command.Parameters.Add("$query", SqliteType.Text);
        foreach ((string ours, string theirs) in queries)
        {
            text.Value = theirs;
            long difference = index.Search(ours, 0).Total - (long)command.ExecuteScalar()!;
            Require(Math.Abs(difference) <= 2, $"the same number of matches for '{ours}'");
        }
    }
}
