using System.Text;

namespace BerkeleyAccess.Search;

/// <summary>
/// A word is a run of letters, digits and marks in any script, or a single Chinese character or kana. Its normal form is
/// NFKC in lower case; accents stay.
/// </summary>
public sealed class UnicodeAnalyzer : IAnalyzer
{
    // Going through upper case joins letters that have two lower-case forms, such as the Greek sigma.
    private readonly WordCutter _cutter =
        new(static written => written.Normalize(NormalizationForm.FormKC).ToUpperInvariant().ToLowerInvariant());

    /// <summary>
    /// <c>unicode-1</c>, or <c>unicode-1-unnormalized</c> in a program built with invariant globalization, where .NET cannot
    /// normalize and so finds other words.
    /// </summary>
    public string Name { get; } = "\uFB01".Normalize(NormalizationForm.FormKC) == "fi" ? "unicode-1" : "unicode-1-unnormalized";

    /// <inheritdoc/>
    public IReadOnlyList<Word> Analyze(string text) => _cutter.Cut(text);
}
