using System.Diagnostics;

namespace BerkeleyAccess.Tests.Support;

/// <summary>A running <c>tests/PackageWorker</c>.</summary>
internal sealed class PackageWorker(string package, string file, string name, int rounds) : IDisposable
{
    private readonly Process _process = Child.Start(
        "dotnet", [Repository.Built("tests/PackageWorker", "PackageWorker"), package, file, name, $"{rounds}"]);

    /// <summary>Runs two workers, "a" and "b", against each other, and a check after each of their rounds.</summary>
    public static void Race(string package, string file, int rounds, Action check)
    {
        using PackageWorker a = new(package, file, "a", rounds), b = new(package, file, "b", rounds);
        PackageWorker[] both = [a, b];
        Array.ForEach(both, worker => worker.AwaitLine());
        Array.ForEach(both, worker => Child.CloseInput(worker._process));
        for (int round = 0; round < rounds; round++)
        {
            Array.ForEach(both, worker => worker.AwaitLine());
            check();
        }

        Assert.That(both.All(worker => worker._process.WaitForExit(Child.Patience) && worker._process.ExitCode == 0));
    }

    /// <summary>Kills a worker once it has finished some rounds. Returns how many it had reported by its death.</summary>
    public static int Kill(string package, string file, string name, int afterRounds)
    {
        using PackageWorker worker = new(package, file, name, rounds: 20_000);
        worker.AwaitLine();
        Child.CloseInput(worker._process);
        for (int round = 0; round < afterRounds; round++)
        {
            worker.AwaitLine();
        }

        worker._process.Kill();
        return afterRounds + worker._process.StandardOutput.ReadToEnd().Count('\n');
    }

    public void Dispose()
    {
        _process.Kill();
        _process.WaitForExit();
        Child.CloseInput(_process);
        _process.Dispose();
    }

    private void AwaitLine() => Assert.That(_process.StandardOutput.ReadLine(), Is.Not.Null, _process.StandardError.ReadToEnd);
}
