using System.Text.RegularExpressions;
using Microsoft.CodeAnalysis;

namespace BerkeleyAccess.Manual.Tests;

/// <summary>Holds the library to the layers and the tour in docs/architecture.md.</summary>
public partial class LayerTests
{
    private static readonly Lazy<SourceGraph> Library = new(() => SourceGraph.Of(Repository.PathOf("src/BerkeleyAccess")));

    // Each folder of the table, with its row, counted from the top.
    private static readonly Dictionary<string, int> Rows = (
        from row in Lines("## Layers", "## One put").Where(line => line.StartsWith('|')).Index()
        from folder in Quoted().Matches(row.Item.Split('|')[1])
        select (folder.Groups[1].Value, row.Index)).ToDictionary();

    [Test]
    public void The_table_has_a_layer_for_every_file_and_files_for_every_layer() =>
        Assert.That(Library.Value.Uses.Select(use => LayerOf(use.File)).Distinct(), Is.EquivalentTo(Rows.Keys));

    [Test]
    public void A_folder_uses_only_those_below_it() => Assert.That(Violations(Library.Value), Is.Empty);

    [Test]
    public void The_handle_and_the_tools_know_a_format_only_by_its_public_settings() => Assert.That(
        Library.Value.Uses.Where(use => LayerOf(use.File) is "Handle" or "Collections" or "Maintenance" or "Dump" or "Ndbm"
            && LayerOf(use.DeclaredIn).StartsWith("Formats/", StringComparison.Ordinal)
            && use.Type.DeclaredAccessibility != Accessibility.Public),
        Is.Empty);

    [Test]
    public void No_two_types_share_a_name() => Assert.That(
        Library.Value.Types.Where(type => type.ContainingType is null)
            .CountBy(type => type.MetadataName).Where(name => name.Value > 1),
        Is.Empty);

    [Test]
    public void The_tour_names_only_types_and_members_that_exist()
    {
        IEnumerable<string> named = Quoted().Matches(string.Join('\n', Lines("## One put", "## Words")))
            .Select(match => match.Groups[1].Value).Where(name => char.IsUpper(name[0])).Distinct();
        HashSet<string> declared = [.. Library.Value.Types.SelectMany(
            type => type.MemberNames.Select(member => $"{type.Name}.{member}").Append(type.Name))];

        Assert.That(named, Does.Contain("Db.Put"));
        Assert.That(named.Where(name => !declared.Contains(name)), Is.Empty);
    }

    [TestCase("Pool", "Handle", "class A { B b; }", "class B { }")]
    [TestCase("Pool", "Handle", "class A { int n = B.N; }", "class B { public const int N = 1; }")]
    [TestCase("Pool", "Handle", "class A { int n = 1.Same(); }", "static class B { public static int Same(this int n) => n; }")]
    [TestCase("Storage/Sharing", "Storage", "class A : B { }", "class B { }")]
    [TestCase("Formats/Hash/Large", "Formats/BTree", "class A { B b; }", "class B { }")]
    [TestCase("Handle", "Os", "class A { B b; }", "class B { A a; }")]
    public void An_upward_a_sideways_and_a_circular_use_are_found(string first, string second, string a, string b) =>
        Assert.That(Violations(new SourceGraph([($"{first}/A.cs", a), ($"{second}/B.cs", b)])), Has.Exactly(1).Items);

    private static IEnumerable<string> Lines(string from, string to) => File.ReadLines(Repository.PathOf("docs/architecture.md"))
        .SkipWhile(line => !line.StartsWith(from, StringComparison.Ordinal))
        .TakeWhile(line => !line.StartsWith(to, StringComparison.Ordinal));

    // Rows are in order, so without these there is no cycle either.
    private static IEnumerable<Use> Violations(SourceGraph graph) => graph.Uses.Where(use =>
        LayerOf(use.File) != LayerOf(use.DeclaredIn) && Rows[LayerOf(use.DeclaredIn)] <= Rows[LayerOf(use.File)]);

    /// <summary>The innermost folder of a file that the table lists.</summary>
    private static string LayerOf(string file) =>
        Rows.Keys.Where(folder => file.StartsWith(folder + '/', StringComparison.Ordinal)).MaxBy(folder => folder.Length)
        ?? throw new AssertionException($"{file} lies in no folder of the table.");

    [GeneratedRegex("`([^`]+)`")]
    private static partial Regex Quoted();
}
