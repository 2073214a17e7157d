namespace BerkeleyAccess;

/// <summary>A broken rule that <see cref="Db.Verify"/> found.</summary>
/// <param name="Page">The page at fault.</param>
/// <param name="Problem">What is wrong with it.</param>
public sealed record DbFault(long Page, string Problem)
{
    /// <inheritdoc/>
    public override string ToString() => $"page {Page}: {Problem}";
}
