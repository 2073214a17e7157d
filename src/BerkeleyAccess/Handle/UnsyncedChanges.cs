namespace BerkeleyAccess.Handle;

/// <summary>The changes between one sync and the next, for one who must not build on them after a rollback.</summary>
internal sealed class UnsyncedChanges
{
    public bool AreUndone { get; set; }
}
