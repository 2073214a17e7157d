using System.Diagnostics;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using BerkeleyAccess.Handle;

namespace BerkeleyAccess.Collections;

/// <summary>Gives each call on a collection a handle to run on.</summary>
/// <remarks>
/// Changes run on the collection's own handle, one at a time, and so do the reads of a thread that is alone. A read that finds
/// that handle taken goes to a pooled reader, if the last commit is all that it should see: see <see cref="MayReadLastCommit"/>.
/// Otherwise it waits, and if that keeps happening, the readers of a <see cref="Draft"/> take over.
/// </remarks>
internal sealed class Dispatcher
{
    // How often a read that waits for the running call asks whether a reader has become good enough.
    private const int RecheckMilliseconds = 5;

    private readonly Db _db;
    private readonly Reader _own;
    private readonly ChangeSet _changes;
    private readonly CallbackLock _callbacks;
    private readonly bool _autoCommits;

    // Changes that every thread must see, but that no commit holds yet. Written inside the gate, and read anywhere.
    private volatile UnsyncedChanges? _unsynced;

    // A hint. Set anywhere, and cleared inside the gate.
    private volatile bool _isContended;

    // Guarded by the gate.
    private bool _isSyncWanted;

    /// <param name="db">Opened without autocommit, since commits are grouped here.</param>
    /// <param name="options">The caller's options.</param>
    /// <param name="callbacks">The lock of the caller's code.</param>
    /// <param name="openReader">Opens a snapshot (true) or a reader (false) of the handle.</param>
    public Dispatcher(Db db, DbOptions options, CallbackLock callbacks, Func<bool, Db> openReader)
    {
        (_db, _changes, _callbacks) = (db, db.Session.Changes, callbacks);
        _own = new Reader(db);
        Draft = new Draft(db);
        _autoCommits = db.Session.Scopes.IsAutoCommitDeferred = options.AutoCommit;
        Gate = new FlowGate(db.Name, options.BusyTimeout);
        Commits = new GroupCommit(db, Gate, _autoCommits ? db.Session.Scopes.CommitOrUndo : () => db.Sync());
        Readers = new ReadOnlyHandles(_own, Gate, Draft, callbacks, openReader);
        Census = new Census(this, db.Name);
        Writers = new WriterQueue(this, db.Name, options.BusyTimeout);
        db.Session.ExitSync?.TrySync = TrySyncAtExit;
    }

    /// <summary>The collection's own handle. Only a thread that has a lease of it may use it.</summary>
    public Reader Own => _own;

    public FlowGate Gate { get; }

    public GroupCommit Commits { get; }

    public ReadOnlyHandles Readers { get; }

    public Draft Draft { get; }

    public Census Census { get; }

    public WriterQueue Writers { get; }

    /// <summary>Whether a loan of <see cref="PinnedReaders"/> would show this flow all that it should see.</summary>
    public bool MayPinLastCommit =>
        Readers.AgreeWithOwn && !_db.Session.Scopes.IsSnapshot && !_db.Session.IsClosed && MayReadLastCommit;

    /// <summary>Whether other flows go on reading the last commit after a change that is made now.</summary>
    public bool HidesChanges => _autoCommits || Gate.IsReserved;

    /// <summary>
    /// The one rule that sends reads to readers. A flow must see the changes of its own call, transaction or scope. Every flow
    /// must see a change that has returned outside one, synced or not.
    /// </summary>
    private bool MayReadLastCommit =>
        _unsynced is null or { AreCommitted: true } && !(_own.Depth > 0 && Gate.IsEntered) && !Gate.IsReservedByThisFlow;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Lease Read(Detour detour = Detour.WhenContended)
    {
        Census.MoveOn();
        return ReadKeepingTallies(detour);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Lease ReadKeepingTallies(Detour detour = Detour.WhenContended) =>
        new(this, !_isContended && Draft.Readers is null && TryEnter(mayJoinGroup: false) ? _own : Route(detour));

    /// <summary>Takes the collection's own handle for a change, which may share its commit with other threads'.</summary>
    public Lease Write()
    {
        Lease lease = TakeToWrite();
        if (Gate.IsFlowAbandoned)
        {
            lease.Dispose();
            throw new DatabaseException(
                DbError.RolledBack, $"{_db.Name}: this task was started inside a WriteAsync, which has failed and rolled back.");
        }

        return lease;
    }

    public void Sync()
    {
        UnsyncedChanges? awaited = _unsynced;
        using (Write())
        {
            if (_own.Depth == 1 && !Gate.IsReserved && _changes.HasChanges)
            {
                _isSyncWanted = true;
            }
            else
            {
                _db.Sync();
            }
        }

        if (awaited is { AreUndone: true })
        {
            throw GroupCommit.Undone(_db);
        }
    }

    /// <summary>Begins a transaction or a lock scope, and reserves the handle for this flow.</summary>
    public (T Scope, FlowGate.Reservation Reservation) Reserve<T>(Func<Db, T> begin)
    {
        using Lease lease = TakeToWrite();
        PrepareToReserve();
        return (begin(_db), Gate.Reserve());
    }

    /// <summary>Begins a transaction, unless that needs more than a moment's wait.</summary>
    /// <param name="since">When the caller began to wait. Threads that were blocked before that go first.</param>
    /// <param name="transaction">The transaction, which belongs to this flow.</param>
    /// <param name="change">Otherwise, what to wait for before the next try; null if there is no telling.</param>
    public bool TryBeginTransaction(long since, [NotNullWhen(true)] out DbCollectionTransaction? transaction, out Task? change)
    {
        (transaction, change) = (null, null);
        Census.MoveOn();
        if (!Gate.TryEnter(RecheckMilliseconds))
        {
            return false;
        }

        if (!Gate.AdmitsThisFlow || (!Gate.IsReserved && Gate.HasWaiterFrom(since)))
        {
            change = Gate.IsReserved ? Gate.NextWakeUp : null;
            Gate.Exit();
            return false;
        }

        TakeOwnHandle();
        using Lease lease = LeaseToChange(TimeSpan.Zero);
        PrepareToReserve();
        transaction = _db.Session.Scopes.TryBeginTransaction() is { } begun ? new(this, (begun, Gate.Reserve())) : null;
        return transaction is not null;
    }

    /// <summary>Does the last work of a reservation, and ends it even if that fails. Any flow may.</summary>
    public void End(FlowGate.Reservation reservation, Action lastWork)
    {
        using Lease lease = EnterIgnoringReservations();
        try
        {
            lastWork();
        }
        finally
        {
            Gate.End(reservation);
        }
    }

    /// <summary>Ends a walk without waiting for its handle.</summary>
    public void Finish(RangeWalk walk, Reader reader)
    {
        if (reader == _own && TryEnter(mayJoinGroup: false))
        {
            using Lease lease = new(this, _own);
            walk.Finish();
        }
        else
        {
            reader.Abandon(walk);
        }
    }

    /// <summary>A dispatcher for a snapshot of this collection.</summary>
    public Dispatcher Over(Db snapshot) => new(snapshot, new DbOptions(), _callbacks, pins => snapshot.OpenReader(pins));

    public void Close()
    {
        Readers.Close();
        Census.Dispose();
        using Lease lease = EnterIgnoringReservations();
        Gate.EndAll();
        _db.Dispose();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Return(Reader reader)
    {
        if (reader.Pool is { } pool)
        {
            pool.Return(reader);
        }
        else if (--reader.Depth > 0 || IsQuiet())
        {
            Gate.Exit();
        }
        else
        {
            EndCall();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryEnter(bool mayJoinGroup)
    {
        if (!Gate.TryEnter())
        {
            return false;
        }

        if (Gate.AdmitsThisFlow && (mayJoinGroup || !Commits.IsOpen))
        {
            TakeOwnHandle();
            return true;
        }

        Gate.Exit();
        return false;
    }

    private Reader Route(Detour detour)
    {
        detour = detour == Detour.WhenContended && _callbacks.GuardsSearches ? Detour.WhenReserved : detour;
        return TryLease(detour) ?? WaitToRead(detour);
    }

    private Reader? TryLease(Detour detour)
    {
        ReaderPool? pool = MayTake(detour) ? Readers.Pool : detour == Detour.WhenContended ? Draft.Readers : null;
        Reader? reader = pool?.TryLease();
        if (reader is not null && !_isContended)
        {
            _isContended = true;
        }

        return reader;
    }

    // A callback could ask for the handle from inside a draft's read, while whoever has the handle waits for that read.
    private bool MayOpenDraft(Detour detour) =>
        detour == Detour.WhenContended && Readers.AgreeWithOwn && !_callbacks.MayRunCallersCode
        && _unsynced is not null && _own.Depth == 0 && !Gate.IsReserved && !Commits.IsOpen;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void TakeOwnHandle()
    {
        Draft.Close();
        _own.Depth++;
    }

    private bool MayTake(Detour detour) =>
        (detour == Detour.WhenContended || (detour == Detour.WhenReserved && Gate.IsReserved))
        && Readers.AgreeWithOwn && Readers.Pool.IsAvailable && MayReadLastCommit;

    /// <summary>Waits until the handle admits this flow, or until a reader will do.</summary>
    private Reader WaitToRead(Detour detour)
    {
        using CallbackLock.Suspension suspension = SuspendCallbacks();
        for (long since = 0; ;)
        {
            if (Gate.TryEnter(RecheckMilliseconds))
            {
                bool keepsGate = false;
                try
                {
                    keepsGate = Gate.AdmitsThisFlow && !(MayOpenDraft(detour) && Draft.NoteWait());
                    if (keepsGate)
                    {
                        TakeOwnHandle();
                        CommitGroup();
                        return _own;
                    }

                    if (!Gate.AdmitsThisFlow && !MayTake(detour))
                    {
                        Gate.WaitForReservation(since = since == 0 ? Stopwatch.GetTimestamp() : since);
                    }
                }
                finally
                {
                    if (!keepsGate)
                    {
                        Gate.Exit();
                    }
                }
            }

            if (TryLease(detour) is { } reader)
            {
                return reader;
            }
        }
    }

    private TimeSpan WaitToWrite()
    {
        long since = Stopwatch.GetTimestamp();
        using CallbackLock.Suspension suspension = SuspendCallbacks();
        Commits.Queue();
        try
        {
            while (!Gate.AdmitsThisFlow)
            {
                Gate.WaitForReservation(since);
            }
        }
        catch
        {
            Gate.Exit();
            throw;
        }

        TakeOwnHandle();
        return Stopwatch.GetElapsedTime(since);
    }

    private Lease TakeToWrite()
    {
        Census.MoveOn();
        return LeaseToChange(waited: TryEnter(mayJoinGroup: true) ? TimeSpan.Zero : WaitToWrite());
    }

    private Lease LeaseToChange(TimeSpan waited)
    {
        _db.Session.Scopes.TimeWaited = waited;

        // Only this handle has the change in its cache, so reads start from here again.
        if (_isContended)
        {
            _isContended = false;
        }

        Census.PreserveItems(_db);
        return new Lease(this, _own);
    }

    private void PrepareToReserve()
    {
        // The scope's rollback must not undo the changes that other threads are waiting to commit.
        CommitGroup();
        Readers.Pool.Retry();
    }

    private bool TrySyncAtExit()
    {
        if (!Gate.TryEnter(RecheckMilliseconds))
        {
            return false;
        }

        try
        {
            Draft.Close();
            return _db.Session.Scopes.TrySyncAtExit();
        }
        finally
        {
            Gate.Exit();
        }
    }

    private Lease EnterIgnoringReservations()
    {
        Census.MoveOn();
        using (SuspendCallbacks())
        {
            Gate.Enter();
        }

        TakeOwnHandle();
        CommitGroup();
        Census.PreserveItems(_db);
        return new Lease(this, _own);
    }

    private CallbackLock.Suspension SuspendCallbacks() => Gate.IsEntered ? default : _callbacks.Suspend();

    /// <summary>Commits what other threads are waiting for, unless this call lies inside a change that is yet to join.</summary>
    private void CommitGroup()
    {
        if (_own.Depth == 1)
        {
            Commits.Close();
        }
    }

    /// <summary>Whether <see cref="EndCall"/> would have nothing to do, as after most calls.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsQuiet() =>
        (_changes.Watch() == _unsynced || (_unsynced is null && Gate.IsReserved))
        && !_isSyncWanted && !Readers.ShouldShareCache && !Commits.IsOpen;

    /// <summary>Commits the call's changes or makes them known, and leaves the gate.</summary>
    private void EndCall()
    {
        GroupCommit.Group? group = null;
        try
        {
            bool commits = _isSyncWanted || (_autoCommits && !Gate.IsReserved);
            _isSyncWanted = false;
            if (commits && !_db.Session.IsClosed && _changes.Watch() is { } changes)
            {
                // Those in the queue may need the callback lock.
                group = Commits.Join(changes, mayWait: !_callbacks.IsHeld);
            }
            else
            {
                Commits.CloseIfDue();
            }

            Readers.ShareCacheIfAsked();
        }
        finally
        {
            PublishUnsynced();
            Gate.Exit();
        }

        if (group is not null)
        {
            Commits.Await(group);
        }
    }

    private void PublishUnsynced()
    {
        UnsyncedChanges? changes = _changes.Watch();
        if (changes != _unsynced)
        {
            _unsynced = HidesChanges ? null : changes;

            // A read that waits for a scope to end may be able to use a reader now.
            if (Gate.IsReserved)
            {
                Gate.WakeAll();
            }
        }
    }
}
