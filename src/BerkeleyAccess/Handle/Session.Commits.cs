using System.Diagnostics;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Handle;

// When changes are committed or undone: syncs, transactions, lock scopes and failures.
internal sealed partial class Session
{
    private DatabaseTransaction? _transaction;
    private bool _isTransactionUndone;
    private int _exclusiveScopes;
    private int _atomicScopes;
    private long _changesMade;
    private UnsyncedChanges? _watched;

    public bool InTransaction => _transaction is not null;

    private bool IsInWriteScope => InTransaction || _exclusiveScopes > 0 || _atomicScopes > 0;

    /// <summary>Lets the caller learn later whether the changes so far were undone. Null if they are all synced.</summary>
    public UnsyncedChanges? WatchChanges() => _hasChanges ? _watched ??= new() : null;

    public void Sync(bool treeOnly)
    {
        using CallGuard guard = _gate.Enter();
        RequireNoTransaction("sync");
        _cache.BeginCall();
        try
        {
            if (!treeOnly || !TrySyncTreeOnly())
            {
                CommitOrKeep();
            }
        }
        finally
        {
            ReleaseWriteLockIfIdle();
        }
    }

    public DatabaseTransaction BeginTransaction()
    {
        using CallGuard guard = _gate.Enter();
        RequireNoTransaction("begin a transaction");
        if (!_store.IsCrashSafe && !_store.IsReadOnly)
        {
            throw Method.Context.Invalid("a transaction needs a journal, and none can be created in this directory");
        }

        BeginChange();
        try
        {
            CommitOrKeep();
            return _transaction = new DatabaseTransaction(this);
        }
        finally
        {
            ReleaseWriteLockIfIdle();
        }
    }

    public bool IsOpen(DatabaseTransaction transaction) => _transaction == transaction && !IsClosed;

    public void EndTransaction(DatabaseTransaction transaction, bool commit)
    {
        using CallGuard guard = _gate.Enter();
        if (_transaction != transaction)
        {
            throw Method.Context.Invalid("the transaction has ended already");
        }

        if (commit && _atomicScopes > 0)
        {
            throw Method.Context.Invalid("cannot commit in the middle of an atomic change");
        }

        try
        {
            if (commit)
            {
                RequireTransactionIntact();
                Commit();
            }
            else if (_hasChanges)
            {
                RollBack();
            }
        }
        finally
        {
            _transaction = null;
            _isTransactionUndone &= _atomicScopes > 0;
            ReleaseWriteLockIfIdle();
        }
    }

    public void BeginLockScope(bool isExclusive)
    {
        using CallGuard guard = _gate.Enter();
        if (isExclusive)
        {
            BeginChange();
            _exclusiveScopes++;
        }
        else
        {
            AddSharedLock();
        }
    }

    public void EndLockScope(bool isExclusive)
    {
        using CallGuard guard = _gate.Enter();
        if (!isExclusive)
        {
            RemoveSharedLock();
            return;
        }

        Debug.Assert(_exclusiveScopes > 0);
        _exclusiveScopes--;
        try
        {
            if (!IsInWriteScope)
            {
                Commit();
            }
        }
        finally
        {
            ReleaseWriteLockIfIdle();
        }
    }

    /// <param name="work">Calls on this handle.</param>
    /// <param name="undoesFailure">False if each change of the work is valid by itself, so a failure needs no rollback.</param>
    public void Atomically(Action work, bool undoesFailure = true)
    {
        long changesBefore = BeginAtomicScope();
        bool hadChanges = _hasChanges, hasSucceeded = false;
        try
        {
            work();
            RequireTransactionIntact();
            hasSucceeded = true;
        }
        catch (DatabaseException failure) when (undoesFailure && hadChanges && _hasChanges && _changesMade != changesBefore)
        {
            throw WithLoss(failure);
        }
        finally
        {
            if (!IsClosed)
            {
                EndAtomicScope(mustUndo: undoesFailure && !hasSucceeded && _changesMade != changesBefore);
            }
        }
    }

    private bool TrySyncTreeOnly()
    {
        DelegateCall<bool> save = new(_ => WorkingCopy.TrySyncTreeOnly());
        RunLocked(ref save);
        return save.Result;
    }

    private long BeginAtomicScope()
    {
        using CallGuard guard = _gate.Enter();
        BeginChange();
        _atomicScopes++;
        return _changesMade;
    }

    private void EndAtomicScope(bool mustUndo)
    {
        using CallGuard guard = _gate.Enter();
        try
        {
            if (mustUndo)
            {
                TryRollBack();
            }

            _atomicScopes--;
            if (!InTransaction && _atomicScopes == 0)
            {
                _isTransactionUndone = false;
            }

            AutoCommit();
        }
        finally
        {
            ReleaseWriteLockIfIdle();
        }
    }

    private void AutoCommit()
    {
        if (_autoCommits && !IsInWriteScope)
        {
            Commit();
        }
    }

    /// <summary>
    /// Commits, but keeps the changes if readers make that fail as busy, so that the sync can be tried again. Transactions,
    /// exclusive scopes and autocommit roll back instead, because their callers repeat the changes themselves.
    /// </summary>
    private void CommitOrKeep()
    {
        try
        {
            if (_hasChanges && _hasWriteLock)
            {
                _store.BeginCommit();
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

        Commit();
    }

    private void Commit()
    {
        if (!_hasChanges)
        {
            return;
        }

        try
        {
            WorkingCopy.WriteBack();
            if (_hasWriteLock)
            {
                _store.Commit();
            }

            WorkingCopy.OnCommitted();
            (_hasChanges, _watched) = (false, null);
        }
        catch (Exception failure)
        {
            Undo(failure);
            throw;
        }
    }

    private void RollBack()
    {
        _watched?.AreUndone = true;
        (_hasChanges, _watched) = (false, null);
        _isTransactionUndone = InTransaction || _atomicScopes > 0;
        _pendingStep = _hasWriteLock ? CatchUpStep.RollBack : CatchUpStep.ReloadAfterRollback;

        // Taking the lock runs CatchUp, which does the rollback.
        AddSharedLock();
        RemoveSharedLock();
    }

    private void TryRollBack()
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

    private void UndoIfPartlyChanged(Exception failure, long changeCountBefore)
    {
        if (_cache.ChangeCount != changeCountBefore || _store.HasFailed || _cache.Store.HasFailed)
        {
            Undo(failure);
        }
    }

    /// <summary>Rolls back. If that loses earlier changes, throws the failure with a message that says so.</summary>
    private void Undo(Exception failure)
    {
        bool losesChanges = _hasChanges;
        TryRollBack();
        if (losesChanges && failure is DatabaseException cause)
        {
            throw WithLoss(cause);
        }
    }

    private DatabaseException WithLoss(DatabaseException failure) => failure.With(_store.IsCrashSafe || _store.IsReadOnly
        ? "The changes since the last sync have been undone."
        : "There is no journal, so the changes since the last sync may be half written.");

    private void RequireChangesAllowed()
    {
        RequireWritable();

        // Two handles that each waited to upgrade a shared lock to the write lock would deadlock.
        if (_sharedLocks > 0 && !IsInWriteScope)
        {
            throw Method.Context.Invalid("nothing can change inside a shared lock scope; take the exclusive lock first");
        }

        RequireTransactionIntact();
    }

    private void RequireTransactionIntact()
    {
        if (_isTransactionUndone)
        {
            throw new DatabaseException(DbError.RolledBack, $"{_store.Name}: an earlier failure rolled this transaction back.");
        }
    }

    private void RequireNoTransaction(string action)
    {
        if (InTransaction || _atomicScopes > 0)
        {
            throw Method.Context.Invalid($"cannot {action} inside a transaction; commit or roll that back first");
        }
    }
}
