using Compare;

// Compare SUITE...                                  runs the engines in turn, and prints tables of ratios
// Compare worker FILE KEYS [setting=N]... PHASE...  is the C# engine
// Compare keys SHAPE COUNT                          writes a key file, for profiling a worker by hand
switch (args)
{
    case ["worker", string path, string keys, .. string[] words]:
        Worker.Run(path, keys, words);
        break;
    case ["keys", string shape, string count]:
        Console.WriteLine(KeyFile.Write(Enum.Parse<KeyShape>(shape, ignoreCase: true), int.Parse(count, null), "."));
        break;
    default:
        using (Bench bench = new())
        {
            Suites.Run(bench, args);
        }

        break;
}
