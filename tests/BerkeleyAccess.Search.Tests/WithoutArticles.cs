namespace BerkeleyAccess.Search.Tests;

/// <summary>An analyzer with stop words.</summary>
internal sealed class WithoutArticles : IAnalyzer
{
    public string Name => "no-articles";

    public IReadOnlyList<Word> Analyze(string text) =>
        [.. text.Split(' ').Select(word => new Word(word is "the" or "an" ? "" : word, word))];
}
