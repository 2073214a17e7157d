using System.Text.RegularExpressions;

namespace BerkeleyAccess.Native.Tests;

/// <summary>Runs each <c>TEST</c> of the C files in <c>cases/</c>, in a process and a folder of its own.</summary>
public sealed partial class CaseTests
{
    private const int NeedsRoot = 77;

    private static string[] Sources => Directory.GetFiles(Path.Combine(CLibrary.Tests, "cases"), "*.c");

    [TestCaseSource(nameof(Names))]
    public void In_C(string name)
    {
        string program = CLibrary.Program("cases", Sources);
        using Scratch scratch = new();

        ChildResult result = Child.Run(program, [name], folder: scratch.Folder);
        if (result.ExitCode == NeedsRoot)
        {
            Assert.Ignore("It needs root.");
        }

        result.Succeeded();
        Assert.That(result.Output + result.Error, Is.Empty, "The library must print nothing.");
        CLibrary.AssertSound(scratch);
    }

    /// <summary>The cases that some C files define.</summary>
    internal static IEnumerable<TestCaseData> NamesIn(params string[] sources) => sources
        .SelectMany(source => TestName().Matches(File.ReadAllText(source)))
        .Select(match => new TestCaseData(match.Groups[1].Value).SetName(match.Groups[1].Value));

    private static IEnumerable<TestCaseData> Names() => NamesIn(Sources);

    [GeneratedRegex(@"^TEST\((\w+)\)", RegexOptions.Multiline)]
    private static partial Regex TestName();
}
