// One of several processes that share a dictionary: DictionaryWorker FILE NUMBER. It starts when its input ends, counts 200
// times in key 0, tries to claim keys 1 to 200 for its number, and prints who got each.
using BerkeleyAccess;

DbOptions options = new() { AutoCommit = true, Durability = Durability.ProcessKill, BusyTimeout = TimeSpan.FromMinutes(5) };
using DbDictionary<int, int> shared = DbDictionary.Open<int, int>(args[0], options: options);
Console.WriteLine("ready");
Console.In.ReadToEnd();
for (int key = 1; key <= 200; key++)
{
    shared.AddOrUpdate(0, 1, (_, count) => count + 1);
    Console.WriteLine(shared.GetOrAdd(key, int.Parse(args[1])));
}
