using System.Diagnostics;

namespace BerkeleyAccess.Tests.Support;

/// <summary>A running <c>tests/Worker</c>, whose <c>Program.cs</c> lists the verbs. Use it from one thread.</summary>
internal sealed class WorkerProcess(string verb, params object[] arguments) : IDisposable
{
    // The runtime would keep its code in a file, which a limit on file size hits, and leave sockets behind when killed.
    private static readonly Dictionary<string, string> Settings = new()
    {
        ["DOTNET_EnableWriteXorExecute"] = "0",
        ["DOTNET_EnableDiagnostics"] = "0",
    };

    private readonly Process _process = Child.Start(
        "dotnet",
        [Repository.Built("tests/Worker", "Worker"), verb, .. arguments.Select(argument => $"{argument}")],
        environment: Settings);

    private bool _isReleased;

    /// <summary>Runs two workers, "a" and "b", against each other, and a check after each of their rounds.</summary>
    public static void Race(string verb, string file, int rounds, Action check)
    {
        using WorkerProcess a = new(verb, file, "a", rounds), b = new(verb, file, "b", rounds);
        StartTogether(a, b);
        for (int round = 0; round < rounds; round++)
        {
            a.ReadLine();
            b.ReadLine();
            check();
        }

        a.AssertSucceeds();
        b.AssertSucceeds();
    }

    /// <summary>Kills a worker once it has finished some rounds. Returns how many it had reported by its death.</summary>
    public static int KillMidway(string verb, string file, string name, int afterRounds)
    {
        const int MoreRoundsThanItLivesFor = 20_000;
        using WorkerProcess worker = new(verb, file, name, MoreRoundsThanItLivesFor);
        StartTogether(worker);
        for (int round = 0; round < afterRounds; round++)
        {
            worker.ReadLine();
        }

        return afterRounds + worker.Kill().Length;
    }

    /// <summary>Waits until all the workers are ready, and then releases them, so that their work overlaps.</summary>
    public static void StartTogether(params WorkerProcess[] workers)
    {
        Array.ForEach(workers, worker => Assert.That(worker.ReadLine(), Is.EqualTo("ready")));
        Array.ForEach(workers, worker => worker.Release());
    }

    public string ReadLine() => Await(_process.StandardOutput.ReadLine)
        ?? throw new AssertionException($"The worker ended: {_process.StandardError.ReadToEnd()}");

    public void WriteLine(string line) => _process.StandardInput.WriteLine(line);

    /// <summary>Sends SIGKILL, and returns the whole lines that were printed but not read.</summary>
    public string[] Kill()
    {
        _process.Kill();
        return ReadUntilExit();
    }

    /// <inheritdoc cref="AssertExitsWith"/>
    public string[] AssertSucceeds() => AssertExitsWith(0);

    /// <summary>Releases the worker, waits for its end, and returns the lines that were printed but not read.</summary>
    public string[] AssertExitsWith(int exitCode)
    {
        Release();
        string[] lines = ReadUntilExit();
        Assert.That(_process.ExitCode, Is.EqualTo(exitCode), _process.StandardError.ReadToEnd);
        return lines;
    }

    public void Dispose()
    {
        // Killed first: a worker that was released would go on, and might commit.
        _process.Kill();
        _process.WaitForExit();
        Release();
        _process.Dispose();
    }

    private static T Await<T>(Func<T> read) =>
        Task.Factory.StartNew(read, TaskCreationOptions.LongRunning).WaitAsync(Child.Timeout).GetAwaiter().GetResult();

    /// <summary>Ends the worker's input, which lets it go on if it waits for that. Further calls do nothing.</summary>
    private void Release()
    {
        if (!_isReleased)
        {
            _isReleased = true;
            Child.CloseInput(_process);
        }
    }

    private string[] ReadUntilExit()
    {
        string text = Await(_process.StandardOutput.ReadToEnd);
        _process.WaitForExit();
        return text.Split(Environment.NewLine)[..^1];
    }
}
