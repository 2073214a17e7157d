namespace BerkeleyAccess.Manual.Tests;

public class SampleTests
{
    private static readonly Dictionary<string, string> Expected = new()
    {
        ["CustomAccessMethod"] = "22 ssh\n  443 https",
        ["Documents"] = "ann has 11",
        ["EncryptedValues"] = "The file shows the note: False",
        ["LineEditor"] = "192.0.2.8 printer<CRLF>",
        ["Ndbm"] = "postmaster has an alias already",
        ["QuickStart"] = "buy oat milk\ncall home\nwalk the dog",
        ["RangeScan"] = "Dropped Monday's 1440 readings",
        ["Search"] = "soup is about lentils",
        ["SharedCounter"] = "The counter is at 1000.",
    };

    // The web service runs until it is stopped, and has tests of its own.
    private static IEnumerable<string> Samples =>
        Directory.GetFiles(Repository.PathOf("samples"), "*.csproj", SearchOption.AllDirectories)
            .Select(Path.GetFileNameWithoutExtension).Except(["WebService"]).Order()!;

    [TestCaseSource(nameof(Samples))]
    public void A_sample_runs_with_no_arguments_and_leaves_nothing_behind(string name)
    {
        using Scratch scratch = new();
        Dictionary<string, string> environment = new() { ["TMPDIR"] = scratch.Folder, ["DOTNET_EnableDiagnostics"] = "0" };
        ChildResult result = Child.Run("dotnet", [Repository.Built($"samples/{name}", name)], folder: scratch.Folder, environment: environment);
        Assert.That(result.Succeeded().Output.ReplaceLineEndings("\n"), Does.Contain(Expected[name]));
        Assert.That(Directory.GetFileSystemEntries(scratch.Folder), Is.Empty);
    }
}
