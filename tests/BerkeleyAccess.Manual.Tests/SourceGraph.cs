using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace BerkeleyAccess.Manual.Tests;

/// <summary>A file's use of a type, or of a member of it, that is declared in the same library.</summary>
internal sealed record Use(string File, INamedTypeSymbol Type, string DeclaredIn)
{
    public override string ToString() => $"{File} uses {Type.Name}, of {DeclaredIn}";
}

/// <summary>
/// Which file uses which, as the compiler sees it. It reads source, because namespaces do not follow folders (every public type
/// is in the root one), and constants leave no trace in an assembly.
/// </summary>
internal sealed class SourceGraph
{
    public SourceGraph(IEnumerable<(string Path, string Text)> files)
    {
        SyntaxTree[] trees = [.. files.Select(file => CSharpSyntaxTree.ParseText(file.Text, path: file.Path))];
        CSharpCompilation compilation = CSharpCompilation.Create(
            "Graph",
            [.. trees, CSharpSyntaxTree.ParseText(Compiler.ImplicitUsings)],
            Compiler.References("CommunityToolkit"),
            new CSharpCompilationOptions(OutputKind.DynamicallyLinkedLibrary, allowUnsafe: true));
        Uses = [.. trees.AsParallel().SelectMany(tree => UsesIn(compilation.GetSemanticModel(tree))).Distinct()];
        Types = [.. compilation.GetSymbolsWithName(_ => true, SymbolFilter.Type).Cast<INamedTypeSymbol>()];
    }

    public IReadOnlyList<Use> Uses { get; }

    public IReadOnlyList<INamedTypeSymbol> Types { get; }

    public static SourceGraph Of(string folder) => new(
        from path in Directory.EnumerateFiles(folder, "*.cs", SearchOption.AllDirectories)
        let name = Path.GetRelativePath(folder, path).Replace('\\', '/')
        where name.Split('/')[0] is not ("bin" or "obj")
        select (name, File.ReadAllText(path)));

    private static IEnumerable<Use> UsesIn(SemanticModel model) =>
        from name in model.SyntaxTree.GetRoot().DescendantNodes().OfType<SimpleNameSyntax>()
        let symbol = model.GetSymbolInfo(name).Symbol
        let type = (symbol as INamedTypeSymbol ?? symbol?.ContainingType)?.OriginalDefinition
        where type is { IsTupleType: false, IsAnonymousType: false }
        from declaration in type.DeclaringSyntaxReferences
        select new Use(model.SyntaxTree.FilePath, type, declaration.SyntaxTree.FilePath);
}
