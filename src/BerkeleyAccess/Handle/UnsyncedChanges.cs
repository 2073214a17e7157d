namespace BerkeleyAccess.Handle;

/// <summary>Stands for the changes since the last sync. A value stream keeps it, to learn whether they were rolled back.</summary>
internal sealed class UnsyncedChanges
{
    public bool AreUndone { get; set; }
}
