namespace BerkeleyAccess.Handle;

/// <summary>The changes since the last sync. A value stream keeps this, to learn whether they were rolled back.</summary>
internal sealed class UnsyncedChanges
{
    public bool AreUndone { get; set; }
}
