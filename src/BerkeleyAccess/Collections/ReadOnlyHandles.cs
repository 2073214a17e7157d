namespace BerkeleyAccess.Collections;

/// <summary>Opens a collection's read-only handles without waiting for its own, and lets them share that one's cache.</summary>
internal sealed class ReadOnlyHandles
{
    private readonly Reader _own;
    private readonly FlowGate _gate;
    private readonly Draft _draft;
    private readonly CallbackLock _callbacks;
    private readonly Func<bool, Db> _open;

    // Set anywhere, and cleared inside the gate.
    private volatile bool _shouldShareCache;

    public ReadOnlyHandles(Reader own, FlowGate gate, Draft draft, CallbackLock callbacks, Func<bool, Db> open)
    {
        (_own, _gate, _draft, _callbacks, _open) = (own, gate, draft, callbacks, open);
        Db db = own.Db;
        AgreeWithOwn = db.Format != DbFormat.Custom && db.Info is not RecnoInfo { Snapshot: true }
            && (db.IsReadOnly || db.IsCrashSafe);
        Pool = new ReaderPool(() => Open(isSnapshot: false));
        Pinned = new PinnedReaders(() => Open(isSnapshot: false));
    }

    /// <summary>
    /// Whether they may stand in for the collection's own handle. A caller's access method may keep state outside the file, and
    /// a recno snapshot is a private copy. With no journal, a reader would find a change half written.
    /// </summary>
    public bool AgreeWithOwn { get; }

    public ReaderPool Pool { get; }

    public PinnedReaders Pinned { get; }

    /// <summary>Whether one was opened during a call, so that <see cref="ShareCacheIfAsked"/> is due at its end.</summary>
    public bool ShouldShareCache => _shouldShareCache;

    public Db Open(bool isSnapshot)
    {
        if (_gate.IsEntered && _callbacks.IsInUnlockedCall)
        {
            throw DatabaseException.Invalid(
                _own.Db.Name, "a codec, filter or comparer cannot open a snapshot of its own collection");
        }

        _callbacks.Share();
        _shouldShareCache = true;
        if (_gate.TryEnter())
        {
            try
            {
                ShareCacheIfAsked();
            }
            finally
            {
                _gate.Exit();
            }
        }

        return _open(isSnapshot);
    }

    /// <summary>Called inside the gate.</summary>
    public void ShareCacheIfAsked()
    {
        if (_shouldShareCache && _own.Depth == 0 && _draft.Readers is null && !_own.Db.Session.IsClosed)
        {
            _shouldShareCache = false;
            _own.Db.Session.ShareCache();
        }
    }

    /// <summary>Waits for the pool's reads. Snapshots and loans stay open.</summary>
    public void Close()
    {
        using (_callbacks.Suspend())
        {
            Pool.Close();
        }

        Pinned.Close();
    }
}
