using System.Diagnostics;

namespace Compare;

/// <summary>Runs engines in turn, each in a fresh process on a fresh file.</summary>
internal sealed class Runner : IDisposable
{
    private readonly string _folder = Directory.CreateDirectory(Path.Combine(Output, $"data-{Environment.ProcessId}")).FullName;
    private readonly int _rounds = Setting("ROUNDS", 3);

    /// <summary>Where the workers are built, and the chart goes.</summary>
    public static string Output { get; } = Path.GetFullPath(Path.Combine(AppContext.BaseDirectory, ".."));

    public static int Records { get; } = Setting("RECORDS", 1_000_000);

    private string DataFile => Path.Combine(_folder, "data");

    /// <summary>Runs phases on a btree or a hash table: ours in C# and in C, and then the peers.</summary>
    public Results Run(Engine[] peers, string work, KeyShape shape = KeyShape.Hex, int? records = null, int? rounds = null)
    {
        string keyFile = KeyFile.Write(shape, records ?? Records, _folder);
        Engine[] engines = [Engine.CSharp("pairs-worker"), Engine.C, .. peers];
        return Repeat(engines, rounds ?? _rounds, engine => Execute(engine, work, keyFile));
    }

    public Results RunRecno(Engine[] peers) => Repeat([Engine.CSharp("recno-worker"), Engine.C, .. peers], _rounds, engine =>
    {
        long checksum = RecnoWorker.WriteFile(DataFile, Records);
        string output = Execute(engine, $"lines={Records} sum={checksum} read replace insert append", keyFile: "-");
        RecnoWorker.CheckEditedFile(DataFile, Records);
        return output;
    });

    /// <summary>Runs workers that make their own keys, and their own rounds if they have any.</summary>
    public Results RunOnce(Engine[] engines, string work) => Repeat(engines, 1, engine => Execute(engine, work));

    public Results RunRounds(Engine[] engines, string work) => Repeat(engines, _rounds, engine => Execute(engine, work));

    public void Dispose() => Directory.Delete(_folder, recursive: true);

    private static int Setting(string name, int usual) =>
        int.TryParse(Environment.GetEnvironmentVariable(name), out int value) ? value : usual;

    private Results Repeat(Engine[] engines, int rounds, Func<Engine, string> run)
    {
        Results results = new();
        for (int round = 0; round < rounds; round++)
        {
            foreach (Engine engine in engines)
            {
                results.Add(engine, run(engine));
                Array.ForEach(Directory.GetFiles(_folder, "data*"), File.Delete);
                FlushDisk();
            }
        }

        return results;
    }

    private string Execute(Engine engine, string work, string? keyFile = null)
    {
        string[] words = $"{engine.Settings} {work}".Split(' ', StringSplitOptions.RemoveEmptyEntries);
        if (engine == Engine.C && words.Contains("sleepycat=1"))
        {
            // dbopen keeps the format of a file that is there, but has no way to ask for it.
            PairsWorker.Open(DataFile, ParseSettings(words)).Dispose();
        }

        string[] arguments = [.. new[] { engine.Verb, DataFile, keyFile }.OfType<string>(), .. words];
        ProcessStartInfo start = new(Path.Combine(Output, engine.Program), arguments) { RedirectStandardOutput = true };
        using Process process = Process.Start(start)!;
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        Require(process.ExitCode == 0, $"{engine.Program} {string.Join(' ', arguments)}");
        return output;
    }
}
