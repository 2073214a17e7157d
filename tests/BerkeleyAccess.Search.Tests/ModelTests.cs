namespace BerkeleyAccess.Search.Tests;

/// <summary>The index against a list of documents that is searched by brute force.</summary>
public class ModelTests
{
    private static readonly DbOptions Quick = new() { Durability = Durability.ProcessKill };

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

    private static string AnyWord(Random random) => $"{"wW"[random.Next(2)]}{random.Next(1 + random.Next(1 + random.Next(60)))}";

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

    private static int Occurrences(string[] words, string word) =>
        words.Count(other => other.Equals(word, StringComparison.OrdinalIgnoreCase));

    private static (string Text, Func<string[], bool> Matches) AnyQuery(
        Random random, int depth, bool isWanted, HashSet<string> wanted)
    {
        int kind = depth == 0 ? 0 : random.Next(5);
        if (kind == 0)
        {
            string word = AnyWord(random);
            wanted.UnionWith(isWanted ? [word.ToLowerInvariant()] : []);
            return (word, words => Occurrences(words, word) > 0);
        }

        (string text, Func<string[], bool> left) = AnyQuery(random, depth - 1, isWanted != (kind == 1), wanted);
        if (kind == 1)
        {
            return ($"!{text}", words => !left(words));
        }

        (string other, Func<string[], bool> right) = AnyQuery(random, depth - 1, isWanted, wanted);
        return ($"({text}{"..|& "[kind]}{other})",
            words => kind == 2 ? left(words) || right(words) : left(words) && right(words));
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
        Assert.That(wanted.Select(index.CountDocuments), Is.EqualTo(wanted.Select(word => holders[word])));
    }
}
