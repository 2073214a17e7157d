using BerkeleyAccess.Pool;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Handle;

/// <summary>
/// A handle's changes since the last commit. It commits or undoes them, and keeps the working copy in step with the store.
/// </summary>
/// <remarks>An acknowledged change is committed, or a sync fails: the one that loses it, or the first after its loss.</remarks>
internal sealed class ChangeSet(Store store, PageCache cache, IWorkingCopy workingCopy, ExitSync? exitSync)
{
    private const int ENOMEM = 12;

    private CatchUpStep _pendingStep;
    private UnsyncedChanges? _watched;
    private bool _areAcknowledged;
    private Exception? _unreportedLoss;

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

    private bool IsHalfChanged => cache.HasChangeBegun || store.HasFailed || cache.Store.HasFailed;

    private string LossMessage => store.IsCrashSafe || store.IsReadOnly
        ? "The changes since the last sync have been undone."
        : "There is no journal, so the changes since the last sync may be half written.";

    public void Add()
    {
        HasChanges = true;
        Count++;
    }

    /// <summary>The caller is told that the changes so far have succeeded, and counts on the next sync to commit them.</summary>
    public void Acknowledge()
    {
        if (_areAcknowledged != HasChanges)
        {
            _areAcknowledged = HasChanges;
            UpdateExitSync();
        }
    }

    /// <summary>Acknowledged changes are gone. The next sync or close fails, once, with the first such cause.</summary>
    public void NoteLoss(Exception cause)
    {
        _unreportedLoss ??= cause;
        UpdateExitSync();
    }

    /// <inheritdoc cref="Store.SettleWithParent"/>
    /// <returns>False if the parent still has them.</returns>
    public bool SettleWithParent(ChildCall call)
    {
        if (store.IsOwnedByThisProcess)
        {
            return true;
        }

        store.SettleWithParent(call);
        if (!store.HasWriteLock)
        {
            Forget();
            _pendingStep = CatchUpStep.ReloadAfterRollback;
        }

        return store.IsOwnedByThisProcess;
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
        SettleWithParent(ChildCall.Read);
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

    /// <summary>Commits, or else rolls back. For callers that repeat their changes after it has failed as busy.</summary>
    /// <param name="mayUnlock">Whether the caller has no more use for the write lock.</param>
    public void Commit(bool mayUnlock)
    {
        ReportLoss();
        if (!HasChanges)
        {
            return;
        }

        try
        {
            cache.BeginCall(CallKind.Change);
            workingCopy.Commit(mayUnlock);
        }
        catch (Exception failure)
        {
            Undo(failure);
            throw;
        }

        _watched?.AreCommitted = true;
        Forget();
        FinishCommit();
    }

    /// <summary>Commits changes that the caller cannot repeat. So their loss is never reported as merely busy.</summary>
    public void CommitOrLose(bool mayUnlock)
    {
        try
        {
            Commit(mayUnlock);
        }
        catch (DatabaseException failure) when (failure.Error == DbError.Busy)
        {
            throw AsFinal(failure);
        }
    }

    /// <summary>Commits, but keeps the changes if a shared lock makes that fail as busy, so that it can be tried again.</summary>
    public void CommitOrKeep(bool mayUnlock)
    {
        ReportLoss();
        try
        {
            if (HasChanges)
            {
                workingCopy.BeginCommit();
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

        CommitOrLose(mayUnlock);
    }

    /// <inheritdoc cref="IWorkingCopy.TrySyncTreeOnly"/>
    public bool TrySyncTreeOnly()
    {
        ReportLoss();
        CatchUp();
        cache.BeginCall(CallKind.Change);
        try
        {
            return workingCopy.TrySyncTreeOnly();
        }
        catch (Exception failure) when (IsHalfChanged)
        {
            Undo(failure);
            throw;
        }
    }

    public void RollBack()
    {
        _watched?.AreUndone = true;
        Forget();
        (WasRolledBack, _pendingStep) = (true, CatchUpStep.RollBack);
        CatchUp();
    }

    public void TryRollBack()
    {
        try
        {
            RollBack();
        }
        catch (Exception failure) when (failure is DatabaseException or OutOfMemoryException)
        {
            // The first failure is the one to report. The next call tries again, and failing that, the next open.
        }
    }

    /// <summary>After a call has failed: rolls back if it had begun a change, so that half a change is never committed.</summary>
    public void UndoIfBegun(Exception failure)
    {
        if (!IsHalfChanged)
        {
            return;
        }

        bool losesChanges = HasChanges;
        Abandon(failure);
        ThrowWithLossIf(losesChanges, failure);
    }

    /// <summary>Rolls back after a failure outside a sync. If acknowledged changes go too, the next sync fails as well.</summary>
    public void Abandon(Exception failure)
    {
        if (_areAcknowledged)
        {
            NoteLoss(failure);
        }

        TryRollBack();
    }

    public DatabaseException WithLoss(DatabaseException failure) => failure.With(LossMessage);

    private void Forget()
    {
        (HasChanges, _areAcknowledged, _watched) = (false, false, null);
        UpdateExitSync();
    }

    private void UpdateExitSync() => exitSync?.IsArmed = _areAcknowledged || _unreportedLoss is not null;

    /// <summary>A failure that nobody takes for one that passes. Busy would promise that nothing was lost.</summary>
    private DatabaseException AsFinal(Exception failure) => failure switch
    {
        DatabaseException { Error: not DbError.Busy } final => final,
        DatabaseException => new(DbError.RolledBack, failure.Message, failure),
        OutOfMemoryException => new(DbError.System, ENOMEM, $"{store.Name}: there is not enough memory.", failure),
        _ => new(DbError.RolledBack, $"{store.Name}: a change was cut short by a {failure.GetType().Name}.", failure),
    };

    /// <summary>Fails the sync that follows a loss. Like any sync that fails, it commits nothing.</summary>
    private void ReportLoss()
    {
        if (store.TakeParentsLoss())
        {
            NoteLoss(new DatabaseException(DbError.RolledBack, $"{store.Name}: the parent process has ended without a sync."));
        }

        if (_unreportedLoss is not { } cause)
        {
            return;
        }

        if (HasChanges)
        {
            TryRollBack();
        }

        DatabaseException report = AsFinal(cause).With($"That was in an earlier call. {LossMessage}");
        _unreportedLoss = null;
        UpdateExitSync();
        throw report;
    }

    /// <summary>The commit stands, so nothing may fail it. A working copy that cannot follow it is read again.</summary>
    private void FinishCommit()
    {
        try
        {
            workingCopy.OnCommitted();
        }
        catch (Exception failure) when (failure is DatabaseException or OutOfMemoryException)
        {
            TryRollBack();
        }
    }

    /// <summary>Rolls back after a failure in a sync, which is thus reported.</summary>
    private void Undo(Exception failure)
    {
        bool losesChanges = HasChanges;
        TryRollBack();
        ThrowWithLossIf(losesChanges, failure);
    }

    private void ThrowWithLossIf(bool hasLostChanges, Exception failure)
    {
        if (hasLostChanges && failure is DatabaseException cause)
        {
            throw WithLoss(cause);
        }
    }
}
