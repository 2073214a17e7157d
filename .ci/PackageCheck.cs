// The main job, for .ci/packages to publish with NativeAOT against the packed library.
using System.Text;
using System.Text.Json.Serialization;
using BerkeleyAccess;

using var tree = Db.Open("btree.db", OpenFlags.ReadWrite | OpenFlags.Create, new BTreeInfo());
using var table = Db.Open("hash.db", OpenFlags.ReadWrite | OpenFlags.Create, new HashInfo());
using var lines = LineFile.Open(args[0]);

int number = 0;
foreach (string word in lines)
{
    byte[] key = Encoding.UTF8.GetBytes(word), value = Encoding.UTF8.GetBytes($"{++number}");
    tree.Put(key, value);
    table.Put(key, value);
}

Console.WriteLine(table.TryGet("zebra"u8, out var line) ? Encoding.UTF8.GetString(line) : "not found");
foreach (var (word, _) in tree.Range("apple"u8, "apply"u8))
{
    Console.WriteLine(Encoding.UTF8.GetString(word));
}

lines[999] = "édited";

using var dump = File.Create("words.dump");
DbDump.Write(tree, dump);

using var store = DbStore.Open("store.db");
var uses = store.GetDictionary<(string Word, int? Line), Use>("uses", DbCodec.Json(Uses.Default.Use));
await store.WriteAsync(() => uses[("zebra", 1)] = new Use("animal"));
Console.WriteLine(uses.Prefix("zebra").Single().Value.Meaning);

internal sealed record Use(string Meaning);

[JsonSerializable(typeof(Use))]
internal sealed partial class Uses : JsonSerializerContext;
