using System.Collections.ObjectModel;

namespace BerkeleyAccess.Search;

/// <summary>What an index holds under one URI.</summary>
/// <param name="uri">Any text that names the document.</param>
/// <param name="words">Its words in order, usually from <see cref="SearchIndex.Analyzer"/>.</param>
/// <param name="attributes">Named texts that are stored with it, but not searched.</param>
public sealed class SearchDocument(string uri, IReadOnlyList<Word> words, IReadOnlyDictionary<string, string>? attributes = null)
{
    /// <summary>The number that its index gave it, from 1; or 0 if it was not fetched from one.</summary>
    public long Id { get; internal init; }

    /// <summary>The document's name, which is unique in an index.</summary>
    public string Uri { get; } = uri ?? throw new ArgumentNullException(nameof(uri));

    /// <summary>Its words, in order.</summary>
    public IReadOnlyList<Word> Words { get; } = words ?? throw new ArgumentNullException(nameof(words));

    /// <summary>Named texts that are stored with it, but not searched.</summary>
    public IReadOnlyDictionary<string, string> Attributes { get; } = attributes ?? ReadOnlyDictionary<string, string>.Empty;
}
