using System.Diagnostics;
using System.Runtime.CompilerServices;
using BerkeleyAccess.Pool;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Handle;

/// <summary>A handle's open transaction and scopes. They decide when its changes commit, and how long it keeps a lock.</summary>
internal sealed class Scopes(CallGate gate, Store store, ChangeSet changes, IWorkingCopy workingCopy, bool autoCommits)
{
    // Stands for the open transaction, so that the object of one that has ended cannot end a later one.
    private object? _transaction;
    private int _readScopes, _exclusiveScopes, _atomicScopes;
    private UnsyncedChanges? _changesBeforeExclusiveScope;

    /// <summary>Whether the handle is a snapshot, which is in a read scope for life.</summary>
    public bool IsSnapshot { get; private set; }

    /// <summary>Whether the caller commits each change before it acknowledges it, as an autocommitting collection does.</summary>
    public bool IsAutoCommitDeferred { get; set; }

    /// <summary>How long the caller has queued for this handle. It counts towards the timeout of the write lock.</summary>
    public TimeSpan TimeWaited { get; set; }

    public bool InTransaction => _transaction is not null;

    /// <summary>Whether the changes so far must commit together with others that are yet to come.</summary>
    public bool IsAtomic => InTransaction || _atomicScopes > 0;

    private bool IsInWriteScope => IsAtomic || _exclusiveScopes > 0;

    private bool IsInAnyScope => IsInWriteScope || _readScopes > 0;

    private bool IsUndone => changes.WasRolledBack && IsAtomic;

    private bool IsReadyToChange
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => (store.HasWriteLock || workingCopy.IsDetached)
            && _readScopes == 0 && changes.IsSettled && !IsUndone && store.IsOwnedByThisProcess;
    }

    public void BecomeSnapshot() => (IsSnapshot, _readScopes) = (true, 1);

    public void RequireWritable()
    {
        if (IsSnapshot || (store.IsReadOnly && !workingCopy.IsPrivate))
        {
            throw DatabaseException.ReadOnly(store.Name, IsSnapshot ? "this is a snapshot" : "it was opened read-only");
        }
    }

    /// <summary>Does all that can fail as busy, while nothing has changed yet. An atomic scope is one change.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void BeginChange()
    {
        LockToChange();
        if (changes.HasBacklog && _atomicScopes == 0)
        {
            changes.WriteBacklog();
        }
    }

    /// <summary>A change is complete. Commits it, or leaves it to the next sync, unless it is part of a larger one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void EndChange()
    {
        if (IsAtomic)
        {
            return;
        }

        if (_exclusiveScopes > 0 || !(autoCommits || IsAutoCommitDeferred))
        {
            changes.Acknowledge();
            if (ExitSync.HasBegun)
            {
                changes.Commit(mayUnlock: !IsInAnyScope);
            }
        }
        else if (autoCommits)
        {
            changes.Commit(mayUnlock: !IsInAnyScope);
        }
    }

    /// <summary>Does what autocommit does, for a caller that chooses the moment itself.</summary>
    public void CommitOrUndo()
    {
        using Step step = Enter();
        changes.Commit(mayUnlock: !IsInAnyScope);
    }

    public void Sync(bool treeOnly)
    {
        using Step step = Enter();
        RequireNoTransaction("sync");
        RequireOwnChanges();
        if (!treeOnly || !changes.TrySyncTreeOnly())
        {
            changes.CommitOrKeep(mayUnlock: !IsInAnyScope);
        }
    }

    /// <summary>Syncs from the exiting thread, unless the changes are a transaction's. False if a change is under way.</summary>
    public bool TrySyncAtExit()
    {
        if (!gate.TryBorrow())
        {
            return false;
        }

        using Step step = new(this, new CallGuard(gate));
        if (!IsAtomic)
        {
            changes.Commit(mayUnlock: !IsInAnyScope);
        }

        return InTransaction || !IsAtomic;
    }

    public DatabaseTransaction BeginTransaction()
    {
        using Step step = Enter();
        RequireTransactionAllowed();
        LockToChange();
        return StartTransaction();
    }

    /// <summary>Returns null if another handle has the write lock.</summary>
    public DatabaseTransaction? TryBeginTransaction()
    {
        using Step step = Enter();
        RequireTransactionAllowed();
        if (!IsReadyToChange)
        {
            RequireChangesAllowed();
            if (!workingCopy.IsPrivate && !store.TryAcquireWriteLock())
            {
                return null;
            }

            changes.CatchUp();
        }

        return StartTransaction();
    }

    public bool IsOpen(DatabaseTransaction transaction) => _transaction == transaction && !gate.IsClosed;

    public void EndTransaction(DatabaseTransaction transaction, bool commit)
    {
        using Step step = Enter();
        if (_transaction != transaction)
        {
            throw Invalid("the transaction has ended already");
        }

        if (commit && _atomicScopes > 0)
        {
            throw Invalid("cannot commit in the middle of an atomic change");
        }

        _transaction = null;
        if (commit && changes.WasRolledBack)
        {
            throw Undone();
        }

        if (commit)
        {
            changes.Commit(mayUnlock: !IsInAnyScope);
        }
        else if (changes.HasChanges)
        {
            changes.RollBack();
        }
    }

    public void Begin(ScopeKind kind)
    {
        using Step step = Enter();
        if (kind == ScopeKind.Exclusive)
        {
            LockToChange();
            store.AwaitOtherWriters();
            if (_exclusiveScopes++ == 0)
            {
                _changesBeforeExclusiveScope = changes.Watch();
            }

            return;
        }

        if (kind == ScopeKind.Shared && store.State == StoreState.Pinned)
        {
            throw Invalid("a snapshot or a pinned handle may be behind the file, so it cannot lock it; use another handle");
        }

        if (kind == ScopeKind.Shared && store.State == StoreState.Unlocked)
        {
            store.LockShared();
        }
        else if (kind == ScopeKind.Shared)
        {
            store.AwaitOtherWriters();
        }

        changes.CatchUp();
        _readScopes++;
    }

    public void End(ScopeKind kind)
    {
        if (gate.IsClosed)
        {
            return;
        }

        using Step step = Enter();
        Debug.Assert((kind == ScopeKind.Exclusive ? _exclusiveScopes : _readScopes) > 0);
        if (kind != ScopeKind.Exclusive)
        {
            _readScopes--;
        }
        else if (--_exclusiveScopes == 0 && !IsAtomic)
        {
            CommitExclusiveScope();
        }
    }

    /// <param name="work">Calls on this handle.</param>
    /// <param name="undoesFailure">False if each change of the work is valid by itself, so a failure needs no rollback.</param>
    public void Atomically(Action work, bool undoesFailure = true)
    {
        BeginAtomicScope();
        long countBefore = changes.Count;
        bool hadChanges = changes.HasChanges;
        Exception? toUndo = null;
        try
        {
            work();
            if (IsUndone)
            {
                throw Undone();
            }
        }
        catch (Exception failure) when (undoesFailure)
        {
            toUndo = changes.Count != countBefore ? failure : null;
            if (hadChanges && changes.HasChanges && toUndo is DatabaseException cause)
            {
                throw changes.WithLoss(cause);
            }

            throw;
        }
        finally
        {
            if (!gate.IsClosed)
            {
                EndAtomicScope(toUndo);
            }
        }
    }

    /// <summary>Enters the handle. On leaving, the store keeps only the lock that the scopes and the changes need.</summary>
    public Step Enter() => new(this, gate.Enter());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void UnlockIfIdle()
    {
        if (_readScopes == 0 && !(store.HasWriteLock && (changes.NeedsWriteLock || IsInWriteScope)))
        {
            store.Unlock();
        }
    }

    /// <summary>Takes the write lock and catches up, unless that is done.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void LockToChange()
    {
        if (!IsReadyToChange)
        {
            BeginFirstChange();
        }
    }

    private void BeginFirstChange()
    {
        RequireChangesAllowed();
        if (!workingCopy.IsPrivate)
        {
            store.AcquireWriteLock(TimeWaited);
        }

        changes.CatchUp();
    }

    private DatabaseTransaction StartTransaction()
    {
        changes.CommitOrKeep(mayUnlock: false);
        changes.WasRolledBack = false;
        DatabaseTransaction transaction = new(this);
        _transaction = transaction;
        return transaction;
    }

    private void BeginAtomicScope()
    {
        using Step step = Enter();
        BeginChange();
        changes.WasRolledBack = false;
        _atomicScopes++;
    }

    private void EndAtomicScope(Exception? failure)
    {
        using Step step = Enter();
        _atomicScopes--;
        if (failure is not null)
        {
            changes.Abandon(failure);
        }

        EndChange();
    }

    // Whoever repeats a scope that has failed as busy does not repeat the changes before it.
    private void CommitExclusiveScope()
    {
        if (_changesBeforeExclusiveScope is { AreCommitted: false, AreUndone: false })
        {
            changes.CommitOrLose(mayUnlock: !IsInAnyScope);
        }
        else
        {
            changes.Commit(mayUnlock: !IsInAnyScope);
        }
    }

    private void RequireNoTransaction(string action)
    {
        if (IsAtomic)
        {
            throw Invalid($"cannot {action} inside a transaction; commit or roll that back first");
        }
    }

    private void RequireOwnChanges()
    {
        if (!changes.SettleWithParent(ChildCall.Write))
        {
            throw DatabaseException.ReadOnly(store.Name, Store.ChangesAreParents);
        }
    }

    private void RequireTransactionAllowed()
    {
        RequireNoTransaction("begin a transaction");
        if (!store.IsCrashSafe && !store.IsReadOnly)
        {
            throw Invalid("a transaction needs a journal, and none can be created in this directory");
        }
    }

    private void RequireChangesAllowed()
    {
        RequireOwnChanges();
        RequireWritable();

        // Two handles that each waited to upgrade a shared lock to the write lock would deadlock.
        if (_readScopes > 0 && !IsInWriteScope)
        {
            throw Invalid("nothing can change inside a shared or pinned scope; take the exclusive lock first");
        }

        if (IsUndone)
        {
            throw Undone();
        }

        if (IsInWriteScope && !store.HasWriteLock && !workingCopy.IsPrivate)
        {
            throw new DatabaseException(DbError.RolledBack, $"{store.Name}: this scope lost its lock when a rollback failed.");
        }
    }

    private DatabaseException Undone() =>
        new(DbError.RolledBack, $"{store.Name}: an earlier failure rolled this transaction back.");

    private DatabaseException Invalid(string why) => DatabaseException.Invalid(store.Name, why);

    internal readonly ref struct Step(Scopes scopes, CallGuard guard)
    {
        private readonly CallGuard _guard = guard;

        public void Dispose()
        {
            using (_guard)
            {
                scopes.UnlockIfIdle();
            }
        }
    }
}

internal enum ScopeKind
{
    /// <summary><see cref="Db.PinCommit"/>.</summary>
    Pinned,

    /// <summary><see cref="Db.LockShared"/>.</summary>
    Shared,

    /// <summary><see cref="Db.LockExclusive"/>.</summary>
    Exclusive,
}
