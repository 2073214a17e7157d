using System.Diagnostics;

namespace Compare;

/// <summary>A worker program with the settings that are its own.</summary>
internal sealed record Engine(string Name, string Program, string Settings = "")
{
    public static Engine CSharp { get; } = new("C#", "compare/Compare");

    public static Engine C { get; } = new("C", "ours");

    /// <summary>Which is faster depends on the work, so both run, and each row takes the better.</summary>
    public static Engine[] Lmdb { get; } = [new("LMDB", "lmdb"), new("LMDB", "lmdb", "writemap=1")];

    public static Engine Tkrzw { get; } = new("tkrzw", "tkrzw");

    public static Engine BerkeleyDb { get; } = new("Berkeley DB 5.3", "bdb53");

    public static Engine Db185 { get; } = new("db 1.85", "db185");
}

/// <summary>What the engines printed in the rounds of one piece of work.</summary>
internal sealed class Results
{
    private readonly Dictionary<(Engine Engine, string Figure), List<double>> _samples = [];

    /// <summary>The median of the rounds, for the best settings of the engine with this name.</summary>
    public double this[string engine, string figure] => _samples
        .Where(entry => entry.Key.Engine.Name == engine && entry.Key.Figure == figure)
        .Min(entry => entry.Value.Order().ElementAt(entry.Value.Count / 2));

    public void Add(Engine engine, string figure, double value)
    {
        _samples.TryAdd((engine, figure), []);
        _samples[(engine, figure)].Add(value);
    }
}

/// <summary>Runs engines in turn, each in a fresh process on a fresh file.</summary>
internal sealed class Bench : IDisposable
{
    private readonly string _folder = Directory.CreateDirectory(Path.Combine(Output, $"data-{Environment.ProcessId}")).FullName;
    private readonly int _rounds = Setting("ROUNDS", 3);

    /// <summary>Where the workers are built, and the chart goes.</summary>
    public static string Output { get; } = Path.GetFullPath(Path.Combine(AppContext.BaseDirectory, ".."));

    public static int Records { get; } = Setting("RECORDS", 1_000_000);

    private string Data => Path.Combine(_folder, "data");

    public Results Run(Engine[] peers, string work, KeyShape shape = KeyShape.Hex, int? records = null, int? rounds = null)
    {
        string keys = KeyFile.Write(shape, records ?? Records, _folder);
        return Repeat(peers, rounds ?? _rounds, engine => Start(engine, keys, work));
    }

    public Results RunLines(Engine[] peers) => Repeat(peers, _rounds, engine =>
    {
        string output = Start(engine, "-", $"lines={Records} sum={Lines.Write(Data, Records)} read insert append");
        Lines.CheckEdited(Data, Records);
        return output;
    });

    public void Dispose() => Directory.Delete(_folder, recursive: true);

    private static int Setting(string name, int usual) => int.TryParse(Environment.GetEnvironmentVariable(name), out int value) ? value : usual;

    private static string Execute(string program, IEnumerable<string> arguments)
    {
        using Process process = Process.Start(new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true })!;
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        Worker.Require(process.ExitCode == 0, $"{program} {string.Join(' ', arguments)}");
        return output;
    }

    private Results Repeat(Engine[] peers, int rounds, Func<Engine, string> run)
    {
        Results results = new();
        for (int round = 0; round < rounds; round++)
        {
            foreach (Engine engine in (Engine[])[Engine.CSharp, Engine.C, .. peers])
            {
                foreach (string[] words in run(engine).Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => line.Split(' ')))
                {
                    results.Add(engine, words[0], double.Parse(words[1], null));
                }

                // The next engine must not wait for the disk to finish with this one's files.
                Array.ForEach(Directory.GetFiles(_folder, "data*"), File.Delete);
                Execute("sync", []);
            }
        }

        return results;
    }

    private string Start(Engine engine, string keys, string work)
    {
        string[] words = [Data, keys, .. $"{engine.Settings} {work}".Split(' ', StringSplitOptions.RemoveEmptyEntries)];
        return Execute(Path.Combine(Output, engine.Program), engine == Engine.CSharp ? ["worker", .. words] : words);
    }
}
