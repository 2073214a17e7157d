namespace BerkeleyAccess.Search;

/// <summary>Cuts text into words. Documents and queries go through the same one.</summary>
/// <remarks>An index calls a caller's analyzer on one thread at a time.</remarks>
public interface IAnalyzer
{
    /// <summary>Stored in the index, which then refuses an analyzer of another name. Change it with the rules.</summary>
    string Name { get; }

    /// <summary>Gives the words of a text, in order.</summary>
    IReadOnlyList<Word> Analyze(string text);
}
