namespace BerkeleyAccess.Search;

/// <summary>A parsed query.</summary>
internal abstract record Query
{
    internal sealed record Term(string Normal) : Query;

    internal sealed record Not(Query Operand) : Query;

    internal sealed record All(List<Query> Operands) : Query;

    internal sealed record Any(List<Query> Operands) : Query;
}
