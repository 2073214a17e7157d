using BerkeleyAccess.Pool;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Handle;

/// <summary>
/// A handle's changes since the last commit. It commits or undoes them, and keeps the working copy in step with the store.
/// </summary>
internal sealed class ChangeSet(Store store, PageCache cache, IWorkingCopy workingCopy)
{
    private CatchUpStep _pendingStep;
    private UnsyncedChanges? _watched;

    /// <summary>What must succeed before the cache and the method can be trusted again.</summary>
    private enum CatchUpStep
    {
        None,
        Reload,
        ReloadAfterRollback,
        RollBack,
    }

    public bool HasChanges { get; private set; }

    /// <summary>Counts the calls that changed something.</summary>
    public long Count { get; private set; }

    /// <summary>Set by each rollback. Whoever needs to know of the next one clears it.</summary>
    public bool WasRolledBack { get; set; }

    /// <summary>False while a rollback or a reload is unfinished.</summary>
    public bool IsSettled => _pendingStep == CatchUpStep.None;

    public bool NeedsWriteLock => HasChanges || _pendingStep == CatchUpStep.RollBack;

    /// <inheritdoc cref="PageCache.HasBacklog"/>
    public bool HasBacklog => cache.HasBacklog;

    public void Add()
    {
        HasChanges = true;
        Count++;
    }

    /// <summary>Lets the caller learn later whether the changes so far were undone. Null if they are all synced.</summary>
    public UnsyncedChanges? Watch() => HasChanges ? _watched ??= new() : null;

    /// <summary>A read was cut short, and may have left the method half updated.</summary>
    public void RequireReload() => _pendingStep = CatchUpStep.Reload;

    /// <summary>
    /// Finishes a rollback, and reloads after another commit. A step that fails is retried by the next call. The store is left
    /// pinned, unless it has a lock.
    /// </summary>
    public void CatchUp()
    {
        if (_pendingStep == CatchUpStep.RollBack)
        {
            store.Rollback();
            _pendingStep = CatchUpStep.ReloadAfterRollback;
        }

        if (store.State == StoreState.Unlocked)
        {
            store.Pin();
        }

        bool isStale = store.IsStale;
        if (isStale)
        {
            store.Refresh();
        }

        if (_pendingStep == CatchUpStep.ReloadAfterRollback)
        {
            workingCopy.OnRolledBack();
            _pendingStep = CatchUpStep.None;
        }

        if (isStale || _pendingStep == CatchUpStep.Reload)
        {
            _pendingStep = CatchUpStep.Reload;
            workingCopy.OnFileChanged();
            _pendingStep = CatchUpStep.None;
        }
    }

    /// <inheritdoc cref="PageCache.WriteBacklog"/>
    public void WriteBacklog()
    {
        cache.HasChangeBegun = false;
        try
        {
            cache.WriteBacklog();
        }
        catch (Exception failure)
        {
            UndoIfBegun(failure);
            throw;
        }
    }

    /// <summary>Commits, or else rolls back.</summary>
    /// <param name="mayUnlock">Whether the caller has no more use for the write lock.</param>
    public void Commit(bool mayUnlock)
    {
        if (!HasChanges)
        {
            return;
        }

        try
        {
            cache.BeginCall(CallKind.Change);
            workingCopy.Commit(mayUnlock);
            _watched?.AreCommitted = true;
            (HasChanges, _watched) = (false, null);
        }
        catch (Exception failure)
        {
            Undo(failure);
            throw;
        }
    }

    /// <summary>
    /// Commits, but keeps the changes if a shared lock makes that fail as busy, so that the sync can be tried again.
    /// Transactions, exclusive scopes and autocommit roll back instead, because their callers repeat the changes themselves.
    /// </summary>
    public void CommitOrKeep(bool mayUnlock)
    {
        try
        {
            if (HasChanges && store.HasWriteLock)
            {
                store.BeginCommit();
            }
        }
        catch (DatabaseException failure) when (failure.Error == DbError.Busy)
        {
            throw failure.With("The changes are kept, so the sync can be tried again.");
        }
        catch (Exception failure)
        {
            Undo(failure);
            throw;
        }

        Commit(mayUnlock);
    }

    /// <inheritdoc cref="IWorkingCopy.TrySyncTreeOnly"/>
    public bool TrySyncTreeOnly()
    {
        CatchUp();
        cache.BeginCall(CallKind.Change);
        try
        {
            return workingCopy.TrySyncTreeOnly();
        }
        catch (Exception failure)
        {
            UndoIfBegun(failure);
            throw;
        }
    }

    public void RollBack()
    {
        _watched?.AreUndone = true;
        (HasChanges, WasRolledBack, _watched, _pendingStep) = (false, true, null, CatchUpStep.RollBack);
        CatchUp();
    }

    public void TryRollBack()
    {
        try
        {
            RollBack();
        }
        catch (DatabaseException)
        {
            // The first failure is the one to report. The next call tries again, and failing that, the next open.
        }
    }

    /// <summary>After a call has failed: rolls back if it had begun a change, so that half a change is never committed.</summary>
    public void UndoIfBegun(Exception failure)
    {
        if (cache.HasChangeBegun || store.HasFailed || cache.Store.HasFailed)
        {
            Undo(failure);
        }
    }

    public DatabaseException WithLoss(DatabaseException failure) => failure.With(store.IsCrashSafe || store.IsReadOnly
        ? "The changes since the last sync have been undone."
        : "There is no journal, so the changes since the last sync may be half written.");

    /// <summary>Rolls back. If that loses earlier changes, throws the failure with a message that says so.</summary>
    private void Undo(Exception failure)
    {
        bool losesChanges = HasChanges;
        TryRollBack();
        if (losesChanges && failure is DatabaseException cause)
        {
            throw WithLoss(cause);
        }
    }
}
