// The other process in every test that needs one. Tests drive it through Support/WorkerProcess.cs: it prints a line for
// each step that a test may wait for, and waits for the test by reading its input.
using BerkeleyAccess;
using BerkeleyAccess.Tests.Worker;

Action? verb = args switch
{
    ["rewrite", string kind, string file, string durability] => Durable(kind, file, durability).RewriteUntilInputEnds,
    ["count", string kind, string file, string durability] => Durable(kind, file, durability).AddToCounter,
    ["spill", string kind, string file] => Durable(kind, file).WriteWithoutSync,
    ["overfill", string kind, string file] => Durable(kind, file).WriteToFullDisk,
    ["daemon", string kind, string file] => Durable(kind, file).PrintToClosedStreams,

    ["commit-rounds", string file] => () => MaintenanceVerbs.CommitRounds(file),
    ["die-before-commit", string file, string round] => () => MaintenanceVerbs.DieBeforeCommit(file, round),
    ["die-compacting", string file, string percent] => () => MaintenanceVerbs.DieCompacting(file, int.Parse(percent)),

    ["dictionary", string file, string id, string rounds] => () => RaceVerbs.ClaimKeys(file, int.Parse(id), int.Parse(rounds)),
    ["documents", string file, string name, string rounds] => () => RaceVerbs.AppendToDocument(file, name, int.Parse(rounds)),
    ["search", string file, string name, string rounds] => () => RaceVerbs.AddToIndex(file, name, int.Parse(rounds)),
    ["fold", string file] => () => SearchVerbs.IndexFolded(file),
    ["store", string file, string name, string rounds] => () => RaceVerbs.PlaceOrders(file, name, int.Parse(rounds)),

    ["forget", string what, string file] => () => ExitVerbs.EndWithoutDispose(what, file),
    _ => null,
};
if (verb is null)
{
    Console.Error.WriteLine($"Unknown verb, or wrong arguments for it: '{string.Join(' ', args)}'. See tests/Worker/Program.cs.");
    return 2;
}

verb();
return 0;

static DurabilityVerbs Durable(string kind, string file, string durability = nameof(Durability.PowerCut)) =>
    new(Enum.Parse<Kind>(kind), file, Enum.Parse<Durability>(durability));
