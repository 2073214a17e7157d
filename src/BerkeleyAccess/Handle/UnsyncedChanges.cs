namespace BerkeleyAccess.Handle;

/// <summary>The changes since the last sync. Whoever keeps this can learn what became of them.</summary>
internal sealed class UnsyncedChanges
{
    private volatile bool _areCommitted;

    public bool AreUndone { get; set; }

    /// <summary>Set a moment after other handles can see them. Any thread may ask.</summary>
    public bool AreCommitted
    {
        get => _areCommitted;
        set => _areCommitted = value;
    }
}
