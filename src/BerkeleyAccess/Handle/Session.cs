using BerkeleyAccess.Detection;
using BerkeleyAccess.Os;
using BerkeleyAccess.Pool;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Handle;

/// <summary>
/// What happens around every call on a handle, whatever its access method.
/// <list type="number">
/// <item>One call runs at a time.</item>
/// <item>A call sees one commit, with this handle's own changes. A read takes no lock; if another handle commits meanwhile,
/// the read is repeated with the new commit pinned.</item>
/// <item>The write lock is held from the first change until its commit or rollback, and while a scope needs it.</item>
/// <item>A call that fails halfway through a change rolls back to the last commit, so half a change is never committed.
/// If earlier changes go with it, the next sync or close fails too.</item>
/// </list>
/// </summary>
internal sealed class Session : IDisposable
{
    private readonly CallGate _gate;
    private readonly Store _store;
    private readonly PageCache _cache;

    private Session(Store store, Func<CallGate, PageCache> openCache, OpenFlags flags, DbInfo? info, DbOptions options)
    {
        _store = store;
        _gate = new CallGate(store.Name);
        try
        {
            using CallGuard guard = _gate.Enter();
            _cache = openCache(_gate);
            LockToOpen(flags.HasFlag(OpenFlags.Truncate), isFlat: store.Path is not null && info is { IsFlat: true });
            (Info, Method) = FormatDetector.Open(new AccessContext(store, _cache, flags, options), info);
            WorkingCopy = Method as IWorkingCopy ?? new CachedPages(Method);
            Arguments = new Arguments(Method.Context, areKeysNumbers: Method.Type == DatabaseType.Recno);
            bool outlivesProcess = store is { Path: not null, IsReadOnly: false } && options.Disk is null;
            ExitSync = outlivesProcess ? new ExitSync(store.Name, () => Scopes!.TrySyncAtExit()) : null;
            Changes = new ChangeSet(store, _cache, WorkingCopy, ExitSync);
            Scopes = new Scopes(_gate, store, Changes, WorkingCopy, options.AutoCommit);
            if (store.HasWriteLock)
            {
                Changes.Add();
                Changes.Commit(mayUnlock: true);
            }
        }
        catch
        {
            ReleaseEverything();
            throw;
        }
    }

    public DbInfo Info { get; }

    public AccessMethod Method { get; }

    public IWorkingCopy WorkingCopy { get; }

    public Arguments Arguments { get; }

    public ChangeSet Changes { get; }

    public Scopes Scopes { get; }

    /// <summary>Null unless the changes are meant for a real file.</summary>
    public ExitSync? ExitSync { get; }

    public Stack<RangeWalk> SpareWalks { get; } = new();

    /// <summary>The commit that the last call read, or built on.</summary>
    public FileVersion Version => _store.Version;

    public bool IsClosed => _gate.IsClosed;

    public static Session Open(string? path, OpenFlags flags, DbInfo? info, DbOptions options)
    {
        if (flags.HasFlag(OpenFlags.Truncate) && options.SubDatabase is not null)
        {
            throw DatabaseException.Invalid(path ?? "", "truncating would empty all its sub-databases; clear the one instead");
        }

        bool mayBeDbm = info is null or BTreeInfo or HashInfo;
        path = path is not null && mayBeDbm ? DbmFiles.Locate(path, options, flags) : path;
        Store store = info?.OpenStore(path, flags, options) ?? Store.OpenFileOrMemory(path, flags, options);
        PageCache OpenCache(CallGate gate) =>
            new(store, gate, info?.CacheSize ?? 0, options.Budget) { Disk = options.Disk ?? IDisk.System };
        Session session = new(store, OpenCache, flags, info, options);
        store.Unlock();
        return session;
    }

    /// <summary>
    /// Opens a read-only session that shares this one's cache. It does not enter this one, so any thread may call it at any time.
    /// </summary>
    /// <param name="isSnapshot">Whether it stays at the last commit, or else follows later ones as any handle does.</param>
    /// <param name="info">Its settings, if not this session's.</param>
    public Session OpenReader(bool isSnapshot, DbInfo? info)
    {
        ObjectDisposedException.ThrowIf(IsClosed, typeof(Db));
        if (Scopes.IsSnapshot)
        {
            throw Method.Context.Invalid("a snapshot has no snapshots of its own; open another from its handle");
        }

        Store store = _store.OpenReader();
        info ??= Method.InfoForReader(Info);
        Session reader = new(store, gate => _cache.OpenSibling(store, gate), OpenFlags.ReadOnly, info, Method.Context.Options);
        if (isSnapshot)
        {
            reader.Scopes.BecomeSnapshot();
        }

        reader.Scopes.UnlockIfIdle();
        return reader;
    }

    /// <summary>
    /// Returns a function with which any thread opens a reader of this session's unsynced changes, or null if they are not in
    /// pages. The session must make no call until those readers are closed.
    /// </summary>
    public Func<Session>? Freeze()
    {
        if (WorkingCopy is not CachedPages || !Changes.HasChanges || Changes.HasBacklog)
        {
            return null;
        }

        Change(static method => method.Flush());
        (CacheFamily family, Lock turn) = (_cache.NewFamily(), new());
        return () =>
        {
            DraftStore draft = new(_cache, turn);
            return new(draft, gate => _cache.OpenSibling(draft, gate, family), OpenFlags.ReadOnly, Info, Method.Context.Options);
        };
    }

    /// <summary>Lets readers use the pages that this session has cached so far.</summary>
    public void ShareCache()
    {
        using CallGuard guard = _gate.Enter();
        if (Changes.IsSettled)
        {
            _cache.Share();
        }
    }

    /// <summary>For work that touches no page, but must not overlap a call.</summary>
    public CallGuard Enter() => _gate.Enter();

    public RangeWalk TakeWalk()
    {
        using CallGuard guard = _gate.Enter();
        return SpareWalks.TryPop(out RangeWalk? spare) ? spare : new RangeWalk(this, Method.OpenCursor());
    }

    public void RequireOrder()
    {
        if (!Method.IsOrdered)
        {
            throw Method.Context.Invalid("its pairs have no order, so it has no ranges and no way backwards");
        }
    }

    public DbStatus Read<TCall>(scoped ref TCall call)
        where TCall : ICall, allows ref struct
    {
        using CallGuard guard = _gate.Enter();
        _cache.BeginCall(CallKind.Read);
        if (Changes.IsSettled && !_store.IsStale)
        {
            try
            {
                return call.Run(Method, Arguments);
            }
            catch (StaleReadException)
            {
                Changes.RequireReload();
            }
            catch (Exception failure)
            {
                UndoFailedRead(failure);
                throw;
            }
        }

        call.Detach(Arguments);
        return ReadPinned(ref call);
    }

    /// <summary>Runs a long read, with its commit pinned from the start.</summary>
    public T Inspect<T>(Func<AccessMethod, T> work, CancellationToken cancellation = default)
    {
        using CallGuard guard = _gate.Enter();
        _cache.BeginCall(CallKind.Read);
        DelegateCall<T> call = new(work);
        _cache.Cancellation = cancellation;
        try
        {
            ReadPinned(ref call);
            return call.Result;
        }
        finally
        {
            _cache.Cancellation = default;
        }
    }

    public DbStatus Change<TCall>(TCall call)
        where TCall : ICall, allows ref struct
    {
        using CallGuard guard = _gate.Enter();
        call.Detach(Arguments);
        _cache.BeginCall(CallKind.Change);
        try
        {
            Scopes.BeginChange();
            DbStatus status = Run(ref call);
            if (status == DbStatus.Success)
            {
                Changes.Add();
                Scopes.EndChange();
            }

            return status;
        }
        finally
        {
            Scopes.UnlockIfIdle();
        }
    }

    public void Change(Action<AccessMethod> work) => Change(new DelegateCall<bool>(method =>
    {
        work(method);
        return true;
    }));

    /// <summary>Syncs, unless a transaction is open, and closes whatever happens.</summary>
    public void Dispose()
    {
        if (IsClosed)
        {
            return;
        }

        _gate.Enter();
        try
        {
            bool outlivesHandle = _store.Path is not null && Changes.SettleWithParent(ChildCall.Close);
            if (outlivesHandle && Scopes.IsAtomic)
            {
                Changes.Abandon(new DatabaseException(DbError.RolledBack, $"{_store.Name}: it was closed during a change."));
            }

            if (outlivesHandle)
            {
                Changes.Commit(mayUnlock: true);
            }
        }
        finally
        {
            ReleaseEverything();
        }
    }

    /// <summary>Takes the write lock to create or truncate the database, and otherwise pins the last commit.</summary>
    private void LockToOpen(bool truncate, bool isFlat)
    {
        if (isFlat)
        {
            _store.AllowAppends();
        }

        if (_store.IsReadOnly || !truncate)
        {
            _store.Pin();
            _store.Refresh();
            if (_store.IsReadOnly || _store.Length > 0)
            {
                return;
            }

            // An empty flat file is complete as it is. This commit writes nothing, but makes a new file's name durable.
            if (isFlat)
            {
                _store.Commit();
                return;
            }

            _store.Unlock();
        }

        _store.AcquireWriteLock();
        _store.Refresh();
        if (truncate && _store.Length > 0)
        {
            _store.Empty();
        }
    }

    private void ReleaseEverything()
    {
        ExitSync?.IsArmed = false;
        _gate.Close();
        try
        {
            // The working copy and the cache are null if opening failed.
            WorkingCopy?.Close();
        }
        finally
        {
            _cache?.Dispose();
            _store.Dispose();
        }
    }

    private DbStatus Run<TCall>(scoped ref TCall call)
        where TCall : ICall, allows ref struct
    {
        // Catching up may have changed pages, but that is complete.
        _cache.HasChangeBegun = false;
        try
        {
            return call.Run(Method, Arguments);
        }
        catch (Exception failure)
        {
            Changes.UndoIfBegun(failure);
            throw;
        }
    }

    private DbStatus ReadPinned<TCall>(scoped ref TCall call)
        where TCall : ICall, allows ref struct
    {
        try
        {
            Changes.CatchUp();
            return Run(ref call);
        }
        finally
        {
            Scopes.UnlockIfIdle();
        }
    }

    // A read can fail a change: to make room in the cache, it writes changed pages.
    private void UndoFailedRead(Exception failure)
    {
        try
        {
            Changes.UndoIfBegun(failure);
        }
        finally
        {
            Scopes.UnlockIfIdle();
        }
    }
}
