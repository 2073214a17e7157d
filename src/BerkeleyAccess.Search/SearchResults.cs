namespace BerkeleyAccess.Search;

/// <summary>The answer to a query.</summary>
/// <param name="Total">How many documents match.</param>
/// <param name="Hits">The best of them, best first; among equals, oldest first.</param>
public sealed record SearchResults(int Total, IReadOnlyList<SearchHit> Hits);

/// <summary>A document that matches a query.</summary>
/// <param name="Id">Its id.</param>
/// <param name="Uri">Its URI.</param>
/// <param name="Score">Its BM25 score.</param>
public readonly record struct SearchHit(long Id, string Uri, double Score);

/// <summary>A word that sets a document apart.</summary>
/// <param name="Word">Its normal form.</param>
/// <param name="Score">Its TF-IDF score.</param>
public readonly record struct Keyword(string Word, double Score);
