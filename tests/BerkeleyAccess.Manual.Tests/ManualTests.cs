using System.Reflection;
using System.Text.RegularExpressions;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.Emit;

namespace BerkeleyAccess.Manual.Tests;

public partial class ManualTests
{
    private const string Usings = Compiler.ImplicitUsings + """
        global using System.Text;
        global using BerkeleyAccess;
        global using static BerkeleyAccess.DbFlag;
        """;

    private static readonly MetadataReference[] References = Compiler.References("BerkeleyAccess");

    private static readonly ISourceGenerator JsonGenerator = LoadJsonGenerator();

    private static IEnumerable<string> Pages =>
        Directory.GetFiles(Repository.PathOf("docs"), "*.md").Order().Select(path => "docs/" + Path.GetFileName(path)).Prepend("README.md");

    private static IEnumerable<TestCaseData> Examples =>
        from page in Pages
        from example in CSharpBlock().Matches(File.ReadAllText(Repository.PathOf(page))).Index()
        select new TestCaseData(example.Item.Groups[1].Value).SetArgDisplayNames($"{page} #{example.Index + 1}");

    [TestCaseSource(nameof(Examples))]
    public void An_example_compiles_and_runs_in_an_empty_folder(string code)
    {
        CSharpCompilationOptions options = new(OutputKind.ConsoleApplication, nullableContextOptions: NullableContextOptions.Enable);
        Compilation compilation = CSharpCompilation.Create("Example", [Parse(Usings), Parse(code)], References, options);
        CSharpGeneratorDriver.Create(JsonGenerator).RunGeneratorsAndUpdateCompilation(compilation, out compilation, out _);
        using MemoryStream image = new();
        EmitResult result = compilation.Emit(image);
        Assert.That(result.Diagnostics.Where(diagnostic => diagnostic.Severity >= DiagnosticSeverity.Warning), Is.Empty, code);

        using Scratch scratch = new();
        string home = Environment.CurrentDirectory;
        Environment.CurrentDirectory = scratch.Folder;
        try
        {
            Assert.That(Assembly.Load(image.ToArray()).EntryPoint!.Invoke(null, [Array.Empty<string>()]), Is.Null.Or.Zero);
        }
        finally
        {
            Environment.CurrentDirectory = home;
        }
    }

    [TestCaseSource(nameof(Pages))]
    public void Every_link_leads_to_a_file(string page)
    {
        string folder = Path.GetDirectoryName(Repository.PathOf(page))!;
        IEnumerable<string> targets = LocalLink().Matches(File.ReadAllText(Repository.PathOf(page))).Select(link => link.Groups[1].Value);
        Assert.That(targets.Where(target => !Path.Exists(Path.Combine(folder, target))), Is.Empty);
    }

    [Test]
    public void The_readme_lists_every_page() => Assert.That(
        Pages.Skip(1).Where(page => !File.ReadAllText(Repository.PathOf("README.md")).Contains($"({page})", StringComparison.Ordinal)),
        Is.Empty);

    private static SyntaxTree Parse(string code) => CSharpSyntaxTree.ParseText(code);

    private static ISourceGenerator LoadJsonGenerator()
    {
        string path = typeof(ManualTests).Assembly.GetCustomAttributes<AssemblyMetadataAttribute>().Single().Value!;
        Type type = Assembly.LoadFrom(path).GetTypes().Single(type => type.IsAssignableTo(typeof(IIncrementalGenerator)));
        return ((IIncrementalGenerator)Activator.CreateInstance(type)!).AsSourceGenerator();
    }

    [GeneratedRegex(@"^```csharp\n(.*?)^```", RegexOptions.Multiline | RegexOptions.Singleline)]
    private static partial Regex CSharpBlock();

    [GeneratedRegex(@"\]\((?!https?:)([^)#\s]+)[^)\s]*\)")]
    private static partial Regex LocalLink();
}
