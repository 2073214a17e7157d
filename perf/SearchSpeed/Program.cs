using System.Diagnostics;
using System.IO.Compression;
using BerkeleyAccess.Search;
using Microsoft.Data.Sqlite;

// Indexes the machine's manual pages in one durable transaction, then asks for the ten best hits of many queries.
const int Rounds = 5;
(string Uri, string Text)[] pages = [.. Directory.GetDirectories("/usr/share/man", "man?")
    .SelectMany(folder => new DirectoryInfo(folder).GetFiles("*.gz")).Where(file => file.LinkTarget is null)
    .OrderBy(file => file.FullName, StringComparer.Ordinal).Select(file => (file.Name, Unzip(file)))];
(string Ours, string Theirs)[] queries = MakeQueries();
string folder = Directory.CreateDirectory(Path.Combine(AppContext.BaseDirectory, "data")).FullName;
List<double[]> rounds = [];
for (int round = 0; round < Rounds; round++)
{
    using (SearchIndex index = SearchIndex.Open(Path.Combine(folder, "ours")))
    using (SqliteConnection sqlite = new($"Data Source={Path.Combine(folder, "fts5")};Pooling=False"))
    {
        sqlite.Open();
        double[] times =
        [
            Time(() => IndexWithFts5(sqlite)),
            Time(() => index.AddRange(pages.Select(page => new SearchDocument(page.Uri, index.Analyzer.Analyze(page.Text))))),
            Time(() => QueryFts5(sqlite)),
            Time(() => Array.ForEach(queries, query => index.Search(query.Ours))),
        ];
        CheckSameMatches(index, sqlite);
        rounds.Add(times);
    }

    Array.ForEach(Directory.GetFiles(folder), File.Delete);
}

Console.WriteLine("| Work | SQLite FTS5 | Ours | Ours ÷ FTS5 |\n|---|--:|--:|--:|");
Print($"index {pages.Length:N0} pages, {pages.Sum(page => page.Text.Length) / 1e6:F0} MB", 0);
Print($"{queries.Length:N0} queries", 2);

void Print(string work, int column) =>
    Console.WriteLine($"| {work} | {Median(column):N0} ms | {Median(column + 1):N0} ms | {Median(column + 1) / Median(column):F2} |");

double Median(int column) => rounds.Select(times => times[column]).Order().ElementAt(Rounds / 2);

static double Time(Action work)
{
    long start = Stopwatch.GetTimestamp();
    work();
    return Stopwatch.GetElapsedTime(start).TotalMilliseconds;
}

static string Unzip(FileInfo file)
{
    using StreamReader reader = new(new GZipStream(file.OpenRead(), CompressionMode.Decompress));
    return reader.ReadToEnd();
}

// Words are drawn from the text, so common ones are asked for most.
(string, string)[] MakeQueries()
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

void IndexWithFts5(SqliteConnection sqlite)
{
    using SqliteCommand command = sqlite.CreateCommand();
    command.CommandText = """
        PRAGMA cache_size = -1000000; BEGIN;
        CREATE VIRTUAL TABLE pages USING fts5(uri UNINDEXED, body, tokenize = 'unicode61 remove_diacritics 0')
        """;
    command.ExecuteNonQuery();
    command.CommandText = "INSERT INTO pages VALUES ($uri, $body)";
    SqliteParameter uri = command.Parameters.Add("$uri", SqliteType.Text), body = command.Parameters.Add("$body", SqliteType.Text);
    foreach ((string Uri, string Text) page in pages)
    {
        (uri.Value, body.Value) = page;
        command.ExecuteNonQuery();
    }

    command.CommandText = "COMMIT";
    command.ExecuteNonQuery();
}

void QueryFts5(SqliteConnection sqlite)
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

// The two cut a few words outside ASCII differently, so their counts may differ by a page or two.
void CheckSameMatches(SearchIndex index, SqliteConnection sqlite)
{
    using SqliteCommand command = sqlite.CreateCommand();
    command.CommandText = "SELECT count(*) FROM pages WHERE pages MATCH $query";
    SqliteParameter text = command.Parameters.Add("$query", SqliteType.Text);
    foreach ((string ours, string theirs) in queries)
    {
        text.Value = theirs;
        if (Math.Abs(index.Search(ours, 0).Total - (long)command.ExecuteScalar()!) > 2)
        {
            throw new InvalidOperationException($"The two disagree on '{ours}'.");
        }
    }
}
