namespace BerkeleyAccess.Tests.Formats;

/// <summary>A fixture with a source and an output in a folder of their own.</summary>
public abstract class ScratchTests
{
    private protected Scratch Scratch { get; private set; } = null!;

    protected string Source => Scratch["source.db"];

    protected string Output => Scratch["output.db"];

    [SetUp]
    public void MakeFolder() => Scratch = new Scratch();

    [TearDown]
    public void RemoveFolder() => Scratch.Dispose();

    protected void AssertFolderHoldsOnly(params string[] paths) =>
        Assert.That(Directory.GetFileSystemEntries(Scratch.Folder), Is.EquivalentTo(paths));

    /// <summary>Unlike <see cref="Progress{T}"/>, it runs at once.</summary>
    protected sealed class Watcher(Action<double> watch) : IProgress<double>
    {
        public void Report(double value) => watch(value);
    }
}
