using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Tests;

/// <summary>Runs the tool inside the test's process, on streams in memory.</summary>
internal abstract class ToolFixture
{
    protected Scratch Folder { get; private set; }

    protected string File1 => Folder["one.db"];

    protected string File2 => Folder["two.db"];

    protected bool IsOnTerminal { get; set; }

    protected bool IsInterrupted { get; set; }

    protected string[] FileNames => [.. Directory.GetFileSystemEntries(Folder.Folder).Select(Path.GetFileName).Order()];

    [SetUp]
    public void MakeFolder() => (Folder, IsOnTerminal, IsInterrupted) = (new Scratch(), false, false);

    [TearDown]
    public void CheckAndRemoveFolder()
    {
        using Scratch folder = Folder;
        foreach (string path in new[] { File1, File2 }.Where(File.Exists))
        {
            using Db db = Db.Open(path);
            db.AssertSound();
        }
    }

    protected static void AssertFails(ChildResult result, int code, string cause)
    {
        Assert.That(result.ExitCode, Is.EqualTo(code), result.Error);
        Assert.That(result.Error, Does.Match(@"\Abdb: [^\n]+\n\z").And.Contain(cause).And.Not.Contain("internal error"));
    }

    protected ChildResult Bdb(params string[] arguments) => Piped([], arguments);

    protected ChildResult Piped(byte[] input, params string[] arguments)
    {
        using MemoryStream output = new(), error = new();
        using Interruption interruption = new() { HandlesSignals = false };
        if (IsInterrupted)
        {
            interruption.Raise(2);
        }

        Shell shell = new(new MemoryStream(input), output, error, interruption) { OutputIsTerminal = IsOnTerminal };
        int code = Tool.Run(arguments, shell);
        return new ChildResult(code, output.ToArray(), error.ToArray().AsSpan().Text());
    }

    /// <summary>What a command that must succeed prints.</summary>
    protected string Out(params string[] arguments) => Bdb(arguments).Succeeded().Output;

    protected void Load(string path, string text, params string[] options) =>
        Piped(text.Bytes(), ["load", path, .. options]).Succeeded();

    protected void LoadNumbers(string path, int count, params string[] options) =>
        Load(path, string.Concat(Enumerable.Range(0, count).Select(i => $"key{i:d6}\t{i:d100}\n")), options);
}
