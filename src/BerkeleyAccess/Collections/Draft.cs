namespace BerkeleyAccess.Collections;

/// <summary>
/// Lets threads read in parallel while a collection has unsynced changes, for as long as nobody needs its handle.
/// </summary>
/// <remarks>
/// The readers copy pages out of the handle's cache, and the next change throws those copies away. So a draft begins only once
/// reads have lost about as much time in waiting for each other. All but <see cref="Readers"/> is called inside the gate.
/// </remarks>
internal sealed class Draft(Db db)
{
    private const int FewestWaits = 256, MostWaits = 1 << 16;

    private volatile ReaderPool? _readers;
    private long _waits, _changesAtWaits;

    /// <summary>Null unless a draft is open.</summary>
    public ReaderPool? Readers => _readers;

    /// <summary>Counts a read that had to wait. Returns whether a draft is open now.</summary>
    public bool NoteWait()
    {
        long changes = db.Session.Changes.Count;
        (_waits, _changesAtWaits) = (changes == _changesAtWaits ? _waits + 1 : 1, changes);
        if (_readers is null && _waits >= Math.Clamp(db.Session.Method.Context.Cache.PageCount, FewestWaits, MostWaits))
        {
            _waits = 0;
            _readers = db.Freeze() is { } open ? new ReaderPool(open, seesOnlyCommits: false) : null;
        }

        return _readers is { IsAvailable: true };
    }

    /// <summary>Waits for the reads that are under way. The handle may be used again afterwards.</summary>
    public void Close()
    {
        if (_readers is { } readers)
        {
            _readers = null;
            readers.Close();
        }
    }
}
