using System.Diagnostics;
using BerkeleyAccess.Detection;
using BerkeleyAccess.Pool;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Handle;

/// <summary>
/// What happens around every call on a handle, whatever its access method.
/// <list type="number">
/// <item>One call runs at a time.</item>
/// <item>A call sees one commit, with this handle's own changes. A read takes no lock; if another handle commits meanwhile,
/// the read is repeated under the shared lock.</item>
/// <item>The write lock is held from the first change until its commit or rollback, and while a scope needs it.</item>
/// <item>A call that fails halfway through a change rolls back to the last commit, so half a change is never committed.</item>
/// </list>
/// </summary>
internal sealed partial class Session : IDisposable
{
    private readonly CallGate _gate;
    private readonly Store _store;
    private readonly PageCache _cache;
    private readonly bool _autoCommits;
    private CatchUpStep _pendingStep;
    private bool _hasWriteLock;
    private bool _hasChanges;
    private int _sharedLocks;

    public Session(string? path, OpenFlags flags, DbInfo? info, DbOptions options)
    {
        _autoCommits = options.AutoCommit;
        _store = info?.OpenStore(path, flags, options) ?? Store.OpenFileOrMemory(path, flags, options);
        _gate = new CallGate(_store.Name);
        try
        {
            using CallGuard guard = _gate.Enter();
            _cache = new PageCache(_store, _gate, info?.CacheSize ?? 0, options.Budget);
            LockToOpen(flags.HasFlag(OpenFlags.Truncate), isFlat: path is not null && info is { IsFlat: true });
            (Info, Method) = FormatDetector.Open(new AccessContext(_store, _cache, flags, options), info);
            WorkingCopy = Method as IWorkingCopy ?? new CachedPages(Method);
            Arguments = new Arguments(Method.Context, areKeysNumbers: Method.Type == DatabaseType.Recno);
            _hasChanges = _hasWriteLock;
            Commit();
            UnlockAfterOpening();
        }
        catch
        {
            ReleaseEverything();
            throw;
        }
    }

    /// <summary>What must succeed before the cache and the method can be trusted again.</summary>
    private enum CatchUpStep
    {
        None,
        Reload,
        ReloadAfterRollback,
        RollBack,
    }

    public DbInfo Info { get; }

    public AccessMethod Method { get; }

    public IWorkingCopy WorkingCopy { get; }

    public Arguments Arguments { get; }

    public Stack<RangeWalk> SpareWalks { get; } = new();

    public bool IsClosed => _gate.IsClosed;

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

    public void RequireWritable()
    {
        if (_store.IsReadOnly && !WorkingCopy.IsPrivate)
        {
            throw DatabaseException.ReadOnly(_store.Name, "it was opened read-only");
        }
    }

    public DbStatus Read<TCall>(scoped ref TCall call)
        where TCall : ICall, allows ref struct
    {
        using CallGuard guard = _gate.Enter();
        long changeCount = _cache.ChangeCount;
        _cache.BeginCall();
        if (_pendingStep == CatchUpStep.None && !_store.IsStale)
        {
            try
            {
                return call.Run(Method, Arguments);
            }
            catch (StaleReadException)
            {
                _pendingStep = CatchUpStep.Reload;
            }
            catch (Exception failure)
            {
                UndoIfPartlyChanged(failure, changeCount);
                throw;
            }
        }

        call.Detach(Arguments);
        return RunLocked(ref call);
    }

    public DbStatus Change<TCall>(TCall call)
        where TCall : ICall, allows ref struct
    {
        using CallGuard guard = _gate.Enter();
        call.Detach(Arguments);
        _cache.BeginCall();
        BeginChange();
        try
        {
            DbStatus status = _hasWriteLock ? Run(ref call) : RunLocked(ref call);
            if (status == DbStatus.Success)
            {
                _hasChanges = true;
                _changesMade++;
                AutoCommit();
            }

            return status;
        }
        finally
        {
            ReleaseWriteLockIfIdle();
        }
    }

    /// <summary>Runs a long read, under the shared lock from the start.</summary>
    public T Inspect<T>(Func<AccessMethod, T> work, CancellationToken cancellation = default)
    {
        using CallGuard guard = _gate.Enter();
        _cache.BeginCall();
        DelegateCall<T> call = new(work);
        _cache.Cancellation = cancellation;
        try
        {
            RunLocked(ref call);
            return call.Result;
        }
        finally
        {
            _cache.Cancellation = default;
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
            bool outlivesHandle = _store.Path is not null && _store.IsOwnedByThisProcess;
            if (outlivesHandle && (_transaction is not null || _atomicScopes > 0))
            {
                TryRollBack();
            }
            else if (outlivesHandle)
            {
                Commit();
            }
        }
        finally
        {
            ReleaseEverything();
        }
    }

    /// <summary>Takes the write lock to create or truncate the database, and otherwise the shared lock.</summary>
    private void LockToOpen(bool truncate, bool isFlat)
    {
        if (_store.IsReadOnly || !truncate)
        {
            _store.LockShared();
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

            _store.UnlockShared();
        }

        _store.AcquireWriteLock();
        _hasWriteLock = true;
        _store.Refresh();
        if (truncate && _store.Length > 0)
        {
            _store.SetLength(0);
        }
    }

    private void UnlockAfterOpening()
    {
        if (!_hasWriteLock)
        {
            _store.UnlockShared();
        }

        ReleaseWriteLockIfIdle();
    }

    private void ReleaseEverything()
    {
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
        long changeCount = _cache.ChangeCount;
        try
        {
            return call.Run(Method, Arguments);
        }
        catch (Exception failure)
        {
            UndoIfPartlyChanged(failure, changeCount);
            throw;
        }
    }

    private DbStatus RunLocked<TCall>(scoped ref TCall call)
        where TCall : ICall, allows ref struct
    {
        AddSharedLock();
        try
        {
            return Run(ref call);
        }
        finally
        {
            RemoveSharedLock();
        }
    }

    /// <summary>Keeps others from committing, unless the write lock does already, and brings the cache up to date.</summary>
    private void AddSharedLock()
    {
        if (_sharedLocks == 0 && !_hasWriteLock)
        {
            _store.LockShared();
        }

        _sharedLocks++;
        try
        {
            CatchUp();
        }
        catch
        {
            RemoveSharedLock();
            throw;
        }
    }

    private void RemoveSharedLock()
    {
        Debug.Assert(_sharedLocks > 0);
        if (--_sharedLocks == 0 && !_hasWriteLock)
        {
            _store.UnlockShared();
        }

        ReleaseWriteLockIfIdle();
    }

    private void BeginChange()
    {
        if (_hasWriteLock && _sharedLocks == 0 && _pendingStep == CatchUpStep.None && !_isTransactionUndone)
        {
            return;
        }

        RequireChangesAllowed();
        if (WorkingCopy.IsPrivate)
        {
            return;
        }

        if (!_hasWriteLock)
        {
            _store.AcquireWriteLock();
            _hasWriteLock = true;
        }

        try
        {
            CatchUp();
        }
        catch
        {
            ReleaseWriteLockIfIdle();
            throw;
        }
    }

    private void ReleaseWriteLockIfIdle()
    {
        if (_hasWriteLock && !_hasChanges && !IsInWriteScope && _sharedLocks == 0 && _pendingStep != CatchUpStep.RollBack)
        {
            _hasWriteLock = false;
            _store.ReleaseWriteLock();
        }
    }

    /// <summary>Finishes a rollback, and reloads after another commit. A step that fails is retried by the next call.</summary>
    private void CatchUp()
    {
        if (_pendingStep == CatchUpStep.RollBack)
        {
            _store.Rollback();
            _pendingStep = CatchUpStep.ReloadAfterRollback;
        }

        if (_pendingStep == CatchUpStep.ReloadAfterRollback)
        {
            WorkingCopy.OnRolledBack();
            _pendingStep = CatchUpStep.None;
        }

        if (_pendingStep == CatchUpStep.Reload || _store.IsStale)
        {
            _pendingStep = CatchUpStep.Reload;
            _store.Refresh();
            WorkingCopy.OnFileChanged();
            _pendingStep = CatchUpStep.None;
        }
    }
}
