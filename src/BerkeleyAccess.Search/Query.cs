namespace BerkeleyAccess.Search;

/// <summary>A parsed query. Null stands for text with no indexed word, such as a stop word, and is left out.</summary>
internal abstract record Query
{
    public static Query? AllOf(IEnumerable<Query?> operands) => Join(operands, static several => new All(several));

    public static Query? AnyOf(IEnumerable<Query?> operands) => Join(operands, static several => new Any(several));

    private static Query? Join(IEnumerable<Query?> operands, Func<List<Query>, Query> join) =>
        operands.OfType<Query>().ToList() switch
        {
            [] => null,
            [Query only] => only,
            List<Query> several => join(several),
        };

    /// <summary>A normal form, or all those that begin with it.</summary>
    internal sealed record Term(string Normal, bool IsPrefix = false) : Query;

    /// <summary>A word that is not indexed. It only has a meaning as a part of a <see cref="Phrase"/>.</summary>
    internal sealed record StopWord(string Written) : Query;

    /// <summary>Terms and stop words that follow each other. There is at least one term.</summary>
    internal sealed record Phrase(List<Query> Words) : Query;

    internal sealed record Not(Query Operand) : Query;

    internal sealed record All(List<Query> Operands) : Query;

    internal sealed record Any(List<Query> Operands) : Query;
}
