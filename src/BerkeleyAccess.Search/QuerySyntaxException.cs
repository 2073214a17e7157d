namespace BerkeleyAccess.Search;

/// <summary>A query that cannot be read.</summary>
public sealed class QuerySyntaxException : FormatException
{
    internal QuerySyntaxException(int position, string problem)
        : base($"The query has an error at position {position}: {problem}.") => Position = position;

    /// <summary>The index in the query's text, from 0, at which the error was found.</summary>
    public int Position { get; }
}
