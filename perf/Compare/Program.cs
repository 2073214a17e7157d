// "Compare SUITE..." prints a table for each suite. It measures nothing itself: it starts workers, which print their figures.
// The C# workers are verbs of this program. Each gets a fresh process, and so loads only the assemblies that it uses.
using Compare;

switch (args)
{
    case ["pairs-worker", string path, string keyFile, .. string[] words]:
        PairsWorker.Run(path, keyFile, words);
        return 0;
    case ["recno-worker", string path, _, .. string[] words]:
        RecnoWorker.Run(path, ParseSettings(words), ParsePhases(words));
        return 0;
    case ["scale-worker", string path, .. string[] words]:
        HashScaleWorker.Run(path, ParseSettings(words));
        return 0;
    case ["documents-worker", string path, string users]:
        DocumentsWorker.Run(path, int.Parse(users, null));
        return 0;
    case ["search-worker", string path, string maxPages]:
        SearchWorker.Run(path, int.Parse(maxPages, null));
        return 0;
    case ["sharing-worker", string path, string engine, string records, string role]:
        new SharingWorker(path, engine, int.Parse(records, null)).Run(role);
        return 0;
    case ["keys", string shape, string count]:
        // Writes a key file, for running a worker by hand under a profiler.
        Console.WriteLine(KeyFile.Write(Enum.Parse<KeyShape>(shape, ignoreCase: true), int.Parse(count, null), "."));
        return 0;
    default:
        return Suites.Run(args);
}
