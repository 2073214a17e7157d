namespace BerkeleyAccess.Search.Tests;

/// <summary>The index against a list of documents that is searched by brute force.</summary>
public class ModelTests
{
    private static readonly DbOptions Quick = new() { Durability = Durability.ProcessKill };

    private static readonly string[] Unspaced = ["東", "京", "の", "カ"];

    private static IEnumerable<int> Seeds => Cases.Seeds(4);

    [TestCaseSource(nameof(Seeds))]
    public void Queries_agree_with_brute_force_through_adds_replacements_removals_and_rollbacks(int seed)
    {
        Random random = new(seed);
        using Scratch scratch = new();
        using SearchIndex index = SearchIndex.Open(scratch["index"], options: Quick);
        using SearchIndex reader = SearchIndex.Open(scratch["index"], OpenFlags.ReadOnly);
        List<(string Uri, string[] Words)> model = [];
        for (int round = 0; round < 40; round++)
        {
            List<(string Uri, string[] Words)> next = [.. model];
            using (DatabaseTransaction transaction = index.BeginTransaction())
            {
                ChangeAtRandom(random, index, next, mostlyRemoves: round > 30);
                if (random.Next(5) > 0)
                {
                    transaction.Commit();
                    model = next;
                }
            }

            for (int query = 0; query < 10; query++)
            {
                CheckQuery(random, reader, model);
            }
        }

        Assert.That(reader.Documents().Select(document => (document.Uri, document.Words.Select(word => word.Written).ToArray())),
            Is.EqualTo(model));
        Assert.That(reader.CountWords(),
            Is.EqualTo(model.SelectMany(document => document.Words).Distinct(StringComparer.OrdinalIgnoreCase).Count()));
        model.ForEach(document => index.Remove(document.Uri));
        Assert.That((index.Count, index.CountWords()), Is.EqualTo((0L, 0L)));
        index.Sync();
        using Db db = Db.Open(scratch["index"]);
        Assert.That(db.Count(), Is.EqualTo(1), "only the header is left");
        db.AssertSound();
    }

    private static string AnyWord(Random random) => random.Next(4) == 0
        ? AnyOf(random, Unspaced)
        : $"{"wW"[random.Next(2)]}{random.Next(1 + random.Next(1 + random.Next(60)))}";

    private static void ChangeAtRandom(
        Random random, SearchIndex index, List<(string Uri, string[] Words)> model, bool mostlyRemoves)
    {
        List<SearchDocument> batch = [];
        for (int count = random.Next(mostlyRemoves ? 5 : 80); count > 0; count--)
        {
            string uri = $"doc{random.Next(900)}";
            string[] words = [.. Enumerable.Range(0, random.Next(20)).Select(_ => AnyWord(random))];
            model.RemoveAll(document => document.Uri == uri);
            model.Add((uri, words));
            batch.Add(new SearchDocument(uri, index.Analyzer.Analyze(string.Join(' ', words))));
        }

        int alone = random.Next(batch.Count + 1);
        batch[..alone].ForEach(document => index.Add(document));
        index.AddRange(batch[alone..]);
        for (int count = random.Next(mostlyRemoves ? 400 : 10); count > 0; count--)
        {
            string uri = $"doc{random.Next(900)}";
            Assert.That(index.Remove(uri), Is.EqualTo(model.RemoveAll(document => document.Uri == uri) > 0));
        }
    }

    /// <summary>A term is a word, or a prefix with its star.</summary>
    private static bool Fits(string word, string term) => term.EndsWith('*')
        ? word.StartsWith(term[..^1], StringComparison.OrdinalIgnoreCase)
        : word.Equals(term, StringComparison.OrdinalIgnoreCase);

    private static int Occurrences(string[] words, string term) => words.Count(word => Fits(word, term));

    private static string AnyOf(Random random, params string[] choices) => choices[random.Next(choices.Length)];

    private static (string Text, string[] Terms) AnyPhrase(Random random)
    {
        int kind = random.Next(6);
        string[] terms = [.. Enumerable.Range(0, kind < 4 ? 1 : random.Next(2, 4))
            .Select(_ => kind == 4 ? AnyOf(random, Unspaced) : AnyWord(random) + AnyOf(random, "", "", "", "*"))];
        return (kind switch
        {
            < 4 => terms[0] + AnyOf(random, "", "", "", "?", ",", "++"),
            4 => string.Concat(terms),
            _ => AnyOf(random, "\"", "“") + string.Join(AnyOf(random, " ", ", ", " | "), terms) + AnyOf(random, "\"", "”"),
        }, terms);
    }

    private static (string Text, Func<string[], bool> Matches) AnyQuery(
        Random random, int depth, bool isWanted, HashSet<string> wanted)
    {
        int kind = depth == 0 ? 0 : random.Next(5);
        if (kind == 0)
        {
            (string phrase, string[] terms) = AnyPhrase(random);
            wanted.UnionWith(isWanted ? terms.Select(term => term.ToLowerInvariant()) : []);
            return (phrase, words => Enumerable.Range(0, Math.Max(words.Length - terms.Length + 1, 0))
                .Any(start => terms.Index().All(term => Fits(words[start + term.Index], term.Item))));
        }

        (string text, Func<string[], bool> left) = AnyQuery(random, depth - 1, isWanted != (kind == 1), wanted);
        if (kind == 1)
        {
            bool isNegated = text[0] is '!' or '-' or 'N';
            return (AnyOf(random, "!", "-", "NOT ") + (isNegated ? $"({text})" : text), words => !left(words));
        }

        (string other, Func<string[], bool> right) = AnyQuery(random, depth - 1, isWanted, wanted);
        return kind == 2
            ? ($"({text}{AnyOf(random, "|", " | ", " OR ")}{other})", words => left(words) || right(words))
            : ($"({text}{AnyOf(random, "&", " ", " ", " AND ")}{other})", words => left(words) && right(words));
    }

    private static void CheckQuery(Random random, SearchIndex index, List<(string Uri, string[] Words)> model)
    {
        HashSet<string> wanted = [];
        (string query, Func<string[], bool> matches) = AnyQuery(random, depth: 3, isWanted: true, wanted);
        double meanLength = model.Select(document => (double)document.Words.Length).DefaultIfEmpty().Average();
        Dictionary<string, int> holders =
            wanted.ToDictionary(word => word, word => model.Count(document => Occurrences(document.Words, word) > 0));
        double Bm25(string[] words, string word) => Math.Log(1 + ((model.Count - holders[word] + 0.5) / (holders[word] + 0.5)))
            * Occurrences(words, word) * 2.2 / (Occurrences(words, word) + (1.2 * (0.25 + (0.75 * words.Length / meanLength))));
        Dictionary<string, double> expected = model.Where(document => matches(document.Words))
            .ToDictionary(document => document.Uri, document => wanted.Sum(word => Bm25(document.Words, word)));

        SearchResults all = index.Search(query, int.MaxValue);
        Assert.That(all.Hits.Select(hit => hit.Uri).Order(), Is.EqualTo(expected.Keys.Order()), query);
        Assert.That(all.Hits.Where(hit => !(Math.Abs(hit.Score - expected[hit.Uri]) < 1e-9)), Is.Empty, query);
        Assert.That(all.Hits.SequenceEqual(all.Hits.OrderByDescending(hit => hit.Score).ThenBy(hit => hit.Id)), query);
        SearchResults best = index.Search(query, 5);
        Assert.That(best.Total, Is.EqualTo(expected.Count));
        Assert.That(best.Hits, Is.EqualTo(all.Hits.Take(5)), query);
        Assert.That(index.SearchLeniently(query, 5).Hits, Is.EqualTo(best.Hits), query);
        wanted.RemoveWhere(term => term.EndsWith('*'));
        Assert.That(wanted.Select(index.CountDocuments), Is.EqualTo(wanted.Select(word => holders[word])));
    }
}
