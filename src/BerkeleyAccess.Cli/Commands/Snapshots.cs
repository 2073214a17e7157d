namespace BerkeleyAccess.Cli.Commands;

/// <summary>A command that prints reads one commit, and holds no writer back however slowly its output is taken.</summary>
internal static class Snapshots
{
    /// <summary>Opens a snapshot, or gives null for a pipe, which has none and needs none.</summary>
    public static T? TryOpen<T>(Func<T> open)
        where T : class, IDisposable
    {
        try
        {
            return open();
        }
        catch (DatabaseException refusal) when (refusal.Error == DbError.InvalidArgument)
        {
            return null;
        }
    }
}
