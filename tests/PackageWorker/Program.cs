// One of several processes that share a document or an index: PackageWorker documents|search FILE NAME ROUNDS. It says that
// it is ready, starts when its input ends, and prints the number of each round once that is synced.
using System.Text.Json.Nodes;
using BerkeleyAccess;
using BerkeleyAccess.Documents;
using BerkeleyAccess.Search;

DbOptions options = new() { AutoCommit = true, Durability = Durability.ProcessKill, BusyTimeout = TimeSpan.FromMinutes(5) };
(string file, string name) = (args[1], args[2]);
if (args[0] == "documents")
{
    using Document document = Document.Open(file, options: new DocumentOptions { Database = options });
    Run(round =>
    {
        JsonArray parts = [.. Enumerable.Repeat(new string('x', 300), 10).Select(text => (JsonNode)new JsonArray(text))];
        document.Root.GetOrAddList(name).Add(new JsonObject { ["round"] = round, ["parts"] = parts });
        using DbLock turn = document.LockExclusive();
        document.Root["count"] = document.Root.TryGetValue("count", out DocumentNode count) ? (int)count + 1 : 1;
    });
}
else
{
    using SearchIndex index = SearchIndex.Open(file, options: options);
    Run(round => index.Add($"{name}/{round % 10}", $"all {name}x{round} " + string.Join(' ', Enumerable.Range(round, 100))));
}

void Run(Action<int> work)
{
    Console.WriteLine("ready");
    Console.In.ReadToEnd();
    for (int round = 0; round < int.Parse(args[3]); round++)
    {
        work(round);
        Console.WriteLine(round);
    }
}
