using System.Diagnostics;

namespace BerkeleyAccess.Tests.Crashes;

/// <summary>A real second process, running a job of <c>tests/Worker</c>.</summary>
internal sealed class WorkerProcess(string job, Kind kind, string path, Durability durability = Durability.PowerCut) : IDisposable
{
    // The runtime would keep its code in a file, which a limit on file size hits, and leave sockets behind when killed.
    private static readonly Dictionary<string, string> Settings = new()
    {
        ["DOTNET_EnableWriteXorExecute"] = "0",
        ["DOTNET_EnableDiagnostics"] = "0",
    };

    private readonly Process _process = Child.Start(
        "dotnet",
        [Repository.Built("tests/Worker", "Worker"), job, $"{kind}", path, $"{durability}"],
        environment: Settings);

    public string ReadLine() => Await(_process.StandardOutput.ReadLine)
        ?? throw new AssertionException($"The worker ended: {_process.StandardError.ReadToEnd()}");

    /// <summary>Lets a worker go on that waits for its input to end.</summary>
    public void Release() => Child.CloseInput(_process);

    /// <summary>Sends SIGKILL, and gives the lines that were printed but not read.</summary>
    public string[] Kill()
    {
        _process.Kill();
        return Remainder();
    }

    public void AssertSucceeds()
    {
        Release();
        Remainder();
        Assert.That(_process.ExitCode, Is.Zero, _process.StandardError.ReadToEnd);
    }

    public void Dispose()
    {
        Release();
        _process.Kill();
        _process.WaitForExit();
        _process.Dispose();
    }

    private static T Await<T>(Func<T> read) =>
        Task.Factory.StartNew(read, TaskCreationOptions.LongRunning).WaitAsync(Child.Patience).GetAwaiter().GetResult();

    private string[] Remainder()
    {
        string text = Await(_process.StandardOutput.ReadToEnd);
        _process.WaitForExit();
        return text.Split(Environment.NewLine)[..^1];
    }
}
