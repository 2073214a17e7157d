namespace BerkeleyAccess.Search;

/// <summary>
/// Finds the same words as a <see cref="UnicodeAnalyzer"/>, but their normal form is in lower case and has no accents: "cafe"
/// finds "Café", and "strasse" finds "Straße". Its words are the same with invariant globalization and without.
/// </summary>
public sealed class AccentFoldingAnalyzer : IAnalyzer
{
    private readonly WordCutter _cutter = new(AccentFolding.Fold);

    /// <summary><c>accent-folding-1</c>.</summary>
    public string Name => "accent-folding-1";

    /// <inheritdoc/>
    public IReadOnlyList<Word> Analyze(string text) => _cutter.Cut(text);
}
