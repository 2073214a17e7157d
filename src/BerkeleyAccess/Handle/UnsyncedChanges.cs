namespace BerkeleyAccess.Handle;

/// <summary>The changes since the last sync. Whoever keeps this can learn whether they were rolled back.</summary>
internal sealed class UnsyncedChanges
{
    public bool AreUndone { get; set; }
}
