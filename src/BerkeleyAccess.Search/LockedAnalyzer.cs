namespace BerkeleyAccess.Search;

/// <summary>Lets one thread at a time into a caller's analyzer, which need not be thread-safe.</summary>
internal sealed class LockedAnalyzer(IAnalyzer analyzer) : IAnalyzer
{
    private readonly Lock _lock = new();

    public string Name => analyzer.Name;

    public IReadOnlyList<Word> Analyze(string text)
    {
        lock (_lock)
        {
            // A copy, since the analyzer may use its list again.
            return [.. analyzer.Analyze(text)];
        }
    }
}
