using System.Text.Json.Nodes;
using BerkeleyAccess.Documents;
using BerkeleyAccess.Search;

namespace BerkeleyAccess.Tests.Worker;

/// <summary>Writers that share a dictionary, a document or an index. Each prints a line for a round once it is synced.</summary>
internal static class RaceVerbs
{
    private static readonly DbOptions AutoCommit = Options.Shared with { AutoCommit = true };

    /// <summary>Prints "ready" and waits for the input to end, so that a test can start several workers at one moment.</summary>
    public static void AwaitStart()
    {
        Console.WriteLine("ready");
        Console.In.ReadToEnd();
    }

    /// <summary>A round adds one to key 0, tries to store the worker's id under the next key, and prints who won.</summary>
    public static void ClaimKeys(string file, int id, int rounds)
    {
        using DbDictionary<int, int> shared = DbDictionary.Open<int, int>(file, options: AutoCommit);
        AwaitStart();
        for (int key = 1; key <= rounds; key++)
        {
            shared.AddOrUpdate(0, 1, (_, count) => count + 1);
            Console.WriteLine(shared.GetOrAdd(key, id));
        }
    }

    /// <summary>A round appends a value of many nodes to the worker's own list, and then adds one to a shared count.</summary>
    public static void AppendToDocument(string file, string name, int rounds)
    {
        using Document document = Document.Open(file, options: new DocumentOptions { Database = AutoCommit });
        Repeat(rounds, round =>
        {
            JsonArray parts = [.. Enumerable.Repeat(new string('x', 300), 10).Select(text => (JsonNode)new JsonArray(text))];
            document.Root.GetOrAddList(name).Add(new JsonObject { ["round"] = round, ["parts"] = parts });
            using DbLock writeLock = document.LockExclusive();
            document.Root["count"] = document.Root.TryGetValue("count", out DocumentNode count) ? (int)count + 1 : 1;
        });
    }

    /// <summary>A round adds or replaces one of the worker's ten documents.</summary>
    public static void AddToIndex(string file, string name, int rounds)
    {
        using SearchIndex index = SearchIndex.Open(file, options: AutoCommit);
        Repeat(rounds, round =>
            index.Add($"{name}/{round % 10}", $"all {name}x{round} " + string.Join(' ', Enumerable.Range(round, 100))));
    }

    /// <summary>A round is one transaction over two collections, which takes the next number from one for the other.</summary>
    public static void PlaceOrders(string file, string name, int rounds)
    {
        using DbStore store = DbStore.Open(file, options: Options.Shared with { Durability = Durability.Logged });
        DbDictionary<int, string> orders = store.GetDictionary<int, string>("orders");
        DbDictionary<string, int> totals = store.GetDictionary<string, int>("totals");
        Repeat(rounds, _ => store.WriteAsync(async () =>
        {
            orders.Add(orders.Count, name);
            await Task.Yield();
            totals[name] = totals.GetValueOrDefault(name) + 1;
        }).Wait());
    }

    private static void Repeat(int rounds, Action<int> work)
    {
        AwaitStart();
        for (int round = 0; round < rounds; round++)
        {
            work(round);
            Console.WriteLine(round);
        }
    }
}
