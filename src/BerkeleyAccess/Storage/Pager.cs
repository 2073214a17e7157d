using System.Diagnostics;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>
/// A database file, with its locks, its journal and its versions. It goes through the <see cref="StoreState"/>s, and leaves the
/// work of each to its parts.
/// </summary>
internal sealed class Pager : Store
{
    private readonly SideFiles _sideFiles;
    private readonly DbOptions _options;
    private readonly LockManager _locks;
    private readonly NameClaim _claim;
    private readonly Succession? _succession;
    private readonly CommitReader _reader;
    private readonly Repairer _repairer;
    private readonly ReadLocks _readLocks;
    private readonly ForkedChild _child;
    private readonly WriteLock _writeLock;
    private readonly JournalWriter _journal;
    private readonly JournalSpace _space;
    private readonly LoggedBlocks _logged;
    private readonly CommitLog _log;
    private readonly WriteGuard _guard;
    private readonly IWriter _writer;
    private readonly ChangedBlocks _changed = new();

    // The process that took the present lock. A forked child inherits the state, but not the lock.
    private int _lockOwner;
    private long _ownUpdates;
    private bool _isNameNew, _isDisposed;

    public Pager(SideFiles sideFiles, string name, OpenFlags flags, DbOptions options, FileStatus status)
    {
        (_sideFiles, _options, Name, IsReadOnly) = (sideFiles, options, name, !flags.HasFlag(OpenFlags.ReadWrite));
        _isNameNew = flags.HasFlag(OpenFlags.Create) && status.Length == 0;
        _locks = new LockManager(sideFiles, !IsReadOnly, options.BusyTimeout);
        try
        {
            IsCrashSafe = IsReadOnly || _locks.TryJoinAsWriter();
            _succession = !IsReadOnly && sideFiles.Disk.Host is { } host ? new Succession(sideFiles.Disk, host) : null;
        }
        catch
        {
            _locks.Dispose();
            sideFiles.RemoveUser();
            throw;
        }

        _claim = new NameClaim(sideFiles, _locks);
        _reader = new CommitReader(sideFiles, _locks) { IsWatched = status.Links > 1 || _locks.Board.HasSeenOtherHomes };
        _repairer = new Repairer(sideFiles, _locks, options.Durability, !IsReadOnly);
        _readLocks = new ReadLocks(sideFiles, _locks, _reader, _repairer);
        _child = new ForkedChild(_locks, _claim, _reader, _repairer, _succession);
        _journal = new JournalWriter(sideFiles, options.Durability);
        _space = new JournalSpace(sideFiles, _locks, _journal);
        _logged = new LoggedBlocks(sideFiles);
        _log = new CommitLog(sideFiles, _locks, _journal, _logged, _space);
        _guard = new WriteGuard(
            sideFiles, _locks, _claim, _journal, _space, _log, _repairer, options.Durability, IsCrashSafe, status);
        _writeLock = new WriteLock(sideFiles, _locks, _claim, _reader, _repairer, _log, _guard);
        _writer = IsCrashSafe
            ? new AtomicWriter(sideFiles, _journal, _logged, options.Durability, _guard)
            : new DirectWriter(sideFiles.Database, options.Durability, _guard);
    }

    public override string Path => _sideFiles.DatabasePath;

    public override string Name { get; }

    public override int Descriptor => _sideFiles.Database.Descriptor;

    public override bool IsReadOnly { get; }

    public override bool IsCrashSafe { get; }

    public override bool IsOwnedByThisProcess => !HasWriteLock || !IsLockInherited;

    public override long Length => _writer.HasChanges ? _writer.Length : _reader.Commit.Length;

    public override bool IsStale =>
        !_reader.IsKnownCurrent && (IsSuperseded || _reader.IsStale(isHeld: State != StoreState.Unlocked));

    public override FileVersion Version => _reader.Version;

    /// <summary>Counts the commits of other handles; not those of this one, nor the writes of other programs.</summary>
    public long OthersCommits => _reader.Commit.Updates - _ownUpdates;

    /// <summary>Whether the path now names another file.</summary>
    public bool IsReplaced =>
        (_sideFiles.HaveMoved || !_sideFiles.BelongToDatabase) && !_sideFiles.Database.IsAt(Path)
        && _sideFiles.Disk.Resolve(Path) is not null;

    // A reader of a writable handle may change the journal as that handle may.
    private bool IsOfWriter { get; init; }

    private bool IsLockInherited => _lockOwner != _sideFiles.Disk.ProcessId;

    private bool OwnsWriteLock => HasWriteLock && !IsLockInherited;

    // In a child with its parent's changes: whether the parent has gone on, so that they no longer match the file.
    private bool IsSuperseded => _succession?.IsSuperseded == true && !IsOwnedByThisProcess;

    public override Store OpenReader()
    {
        ObjectDisposedException.ThrowIf(!_sideFiles.TryAddUser(), this);
        Pager reader = new(_sideFiles, Name, OpenFlags.ReadOnly, _options, status: default) { IsOfWriter = !IsReadOnly };
        reader._readLocks.PinsForLong = true;
        return reader;
    }

    /// <summary>From now on, the store also goes stale when a program that takes no locks writes the file.</summary>
    public void WatchOtherPrograms()
    {
        _reader.IsWatched = true;
        _reader.Recheck();
    }

    public override void AllowAppends()
    {
        _readLocks.IsFlat = true;
        if (State == StoreState.Pinned)
        {
            _reader.AllowAppends();
        }
    }

    /// <summary>Whether such a program has written since the last refresh. Ask under the write lock, before writing.</summary>
    public bool NoticeOverwrite()
    {
        if (_writer.HasChanges)
        {
            return false;
        }

        _reader.MoveTo(_guard.NoticeOverwrite());
        return IsStale;
    }

    public override void SettleWithParent(ChildCall call)
    {
        if (_succession is null || IsOwnedByThisProcess)
        {
            return;
        }

        bool isHeir = call != ChildCall.Read && _succession.TryAdopt(isClosing: call == ChildCall.Close);
        if (isHeir && _writeLock.TryAdopt())
        {
            _lockOwner = _sideFiles.Disk.ProcessId;
        }
        else if (isHeir || _succession.IsSuperseded)
        {
            DropParentsChanges();
        }
        else if (call == ChildCall.Close && _succession.IsDaemon)
        {
            throw DatabaseException.ReadOnly(Name, ChangesAreParents);
        }
    }

    public override bool TakeParentsLoss() => _succession?.TakeLoss(HasWriteLock) == true;

    public override bool TryListChanges(FileVersion since, List<long> blocks) =>
        _locks.Shared.Ring.TryList(since, Version, blocks);

    public override void Refresh()
    {
        Debug.Assert(!_writer.HasChanges);
        if (State == StoreState.Unlocked)
        {
            Pin();
            Unlock();
        }

        _reader.CatchUp();
    }

    public override int Read(Span<byte> buffer, long offset)
    {
        if (HasWriteLock)
        {
            int count = _writer.HasChanges ? _writer.Read(buffer, offset) : _logged.Read(buffer, offset, Length);
            return IsSuperseded ? throw new StaleReadException() : count;
        }

        if (State != StoreState.Unlocked && !IsLockInherited && (State == StoreState.Pinned || _readLocks.HoldsWritersBack))
        {
            return _reader.Read(buffer, offset, State == StoreState.Pinned ? Hold.Pin : Hold.Lock);
        }

        try
        {
            _child.RequireOwnLocks();
            return _reader.Read(buffer, offset, Hold.None);
        }
        catch (StaleReadException) when (State != StoreState.Unlocked)
        {
            throw new DatabaseException(DbError.Busy, $"{Name}: busy: another handle wrote during a read. Try again.");
        }
    }

    public override void Pin() => TakeReadLock(StoreState.Pinned);

    public override void LockShared() => TakeReadLock(StoreState.Shared);

    public override void AcquireWriteLock(TimeSpan waited) => TakeWriteLock(waited);

    public override bool TryAcquireWriteLock() => TakeWriteLock(waited: null);

    public override void Unlock()
    {
        if (State == StoreState.Unlocked || !IsOwnedByThisProcess)
        {
            return;
        }

        Debug.Assert(!_writer.HasChanges, "The changes are neither committed nor rolled back.");
        bool wasWriter = OwnsWriteLock;
        State = StoreState.Unlocked;
        _reader.Recheck();
        if (wasWriter)
        {
            // What this handle has read under the lock may be another's logged commit. Its callers must learn if that is lost.
            _succession?.NoteWrite();
            _writeLock.Release();
            _log.AwaitDurable();
        }
        else
        {
            _readLocks.Release();
        }
    }

    public override void AwaitOtherWriters()
    {
        if (OwnsWriteLock)
        {
            _log.AwaitDurable();
        }
    }

    public override void Write(ReadOnlySpan<byte> bytes, long offset)
    {
        BeginChange();
        _changed.Add(offset, offset + bytes.Length);
        try
        {
            _writer.Write(bytes, offset);
        }
        catch (DatabaseException failure) when (failure.Error == DbError.Busy)
        {
            // Nothing has reached the file, though some of these bytes may be in the batch. The write can be repeated.
            EndChange();
            throw;
        }

        EndChange();
    }

    public override void StartWriteBack(long offset, long length)
    {
        if (_options.Durability != Durability.ProcessKill)
        {
            _sideFiles.Database.StartWriteBack(offset, length);
        }
    }

    public override void SetLength(long length)
    {
        BeginChange();
        _changed.Add(length, _writer.Length);
        try
        {
            _writer.SetLength(length);
        }
        catch (DatabaseException failure) when (failure.Error == DbError.Busy)
        {
            EndChange();
            throw;
        }

        EndChange();
    }

    public override void Empty()
    {
        BeginChange();
        _changed.Add(0, _writer.Length);
        _writer.Empty();
        EndChange();
    }

    public override void BeginCommit()
    {
        RefuseIfNotWritable();
        RefuseIfFailed();
        _succession?.NoteWrite();
        _guard.Admit();
    }

    public override void Commit() => Commit(unlocks: false);

    public override void CommitAndUnlock() => Commit(unlocks: true);

    public override void Rollback()
    {
        if (!OwnsWriteLock)
        {
            return;
        }

        try
        {
            _succession?.NoteWrite();
            _writer.Rollback();
            _guard.EndWrites(_writer.Length, IsCrashSafe ? null : _changed);
        }
        catch
        {
            Abandon();
            throw;
        }
        finally
        {
            _changed.Clear();
        }

        Reserve();
    }

    public override void Dispose()
    {
        if (_isDisposed)
        {
            return;
        }

        _isDisposed = true;
        try
        {
            _readLocks.PinsForLong |= State == StoreState.Pinned;
            Rollback();
            Unlock();
            TidyUp();
        }
        catch (DatabaseException)
        {
            // The journal stays, and the next writer finishes the job.
        }

        _reader.Dispose();
        _claim.Dispose();
        _locks.Dispose();
        _succession?.Dispose();
        _sideFiles.RemoveUser();
    }

    private void Commit(bool unlocks)
    {
        RefuseIfFailed();

        // A new file's name must be durable too. A journal's first flush syncs the directory; without one, do it here.
        if (_isNameNew && _options.Durability != Durability.ProcessKill && !(IsCrashSafe && _writer.HasChanges))
        {
            // On Windows, only the file's own sync saves its name.
            _sideFiles.Database.Sync();
            _sideFiles.Directory.Sync();
        }

        if (_writer.HasChanges)
        {
            // A shared scope may make this fail as busy. Nothing is lost then, and the commit can be tried again.
            BeginCommit();
            State = StoreState.Failed;
            CommitMark commit;
            if (_guard.MayLog && _writer is AtomicWriter { IsSmall: true } small && _changed.Listed is { } blocks)
            {
                commit = _log.Append(small, blocks);
                _succession?.NoteCommit();
                AwaitLoggedCommit(unlocks);
            }
            else
            {
                _writer.Commit();
                _succession?.NoteCommit();
                _guard.EndWrites(_writer.Length, _changed);
                commit = _locks.Shared.State.Last;
            }

            OnCommitted(commit);
        }
        else if (OwnsWriteLock)
        {
            _succession?.NoteCommit();
            _guard.EndWrites(Length, changes: null);
            _log.AwaitDurable();
        }

        _isNameNew = false;
        if (unlocks)
        {
            Unlock();
        }
    }

    private void AwaitLoggedCommit(bool unlocks)
    {
        using HeldLock pending = new(_locks, LockSlot.Pending);
        _guard.Leave();
        _changed.Clear();
        if (unlocks)
        {
            // The next writer works while this one syncs, and shares its own sync with those that come meanwhile.
            _writeLock.ReleaseToOwnName();
            State = StoreState.Unlocked;
        }

        try
        {
            _log.AwaitDurable(isOwn: true);
        }
        catch when (unlocks)
        {
            Abandon();
            throw;
        }

        if (unlocks)
        {
            _claim.Release();
        }
    }

    private void OnCommitted(CommitMark commit)
    {
        // A handle that has not caught up with another program's write stays stale.
        bool wasCurrent = Version == _reader.Commit.Version;
        _reader.MoveTo(commit);
        if (wasCurrent)
        {
            _reader.CatchUp();
        }

        _changed.Clear();
        _ownUpdates++;
        State = HasWriteLock ? StoreState.Reserved : StoreState.Unlocked;
    }

    private void TakeReadLock(StoreState state)
    {
        Debug.Assert(State == StoreState.Unlocked, "Locks do not nest.");
        try
        {
            _child.RequireOwnLocks();
            if (state == StoreState.Shared)
            {
                _readLocks.LockShared();
            }
            else
            {
                _readLocks.Pin();
            }
        }
        catch
        {
            _readLocks.Release();
            throw;
        }

        (State, _lockOwner) = (state, _sideFiles.Disk.ProcessId);
    }

    private bool TakeWriteLock(TimeSpan? waited)
    {
        RefuseIfNotWritable();
        if (HasWriteLock)
        {
            return true;
        }

        Debug.Assert(State == StoreState.Unlocked, "Two handles that each upgraded a shared lock would deadlock.");
        _child.RequireOwnLocks();
        if (!_writeLock.Acquire(waited))
        {
            return false;
        }

        Reserve();
        return true;
    }

    private void Reserve()
    {
        (State, _lockOwner) = (StoreState.Reserved, _sideFiles.Disk.ProcessId);
        try
        {
            _writeLock.MoveToBase();
        }
        catch
        {
            Abandon();
            throw;
        }
    }

    private void Abandon()
    {
        _writeLock.Abandon();
        State = StoreState.Unlocked;
    }

    private void TidyUp()
    {
        _readLocks.RemoveLeftovers();
        _child.DropLocksOfEndedParent();

        if (_locks.IsWritable && !_locks.IsInherited && (IsOfWriter || !IsReadOnly))
        {
            if (!IsReadOnly)
            {
                _writeLock.CloseLog();
            }

            _space.Tidy(_repairer.Crashes);
        }
    }

    private void DropParentsChanges()
    {
        _writer.Forget();
        _logged.Clear();
        _changed.Clear();
        if (_locks.IsInherited)
        {
            _guard.Leave();
            _child.Rejoin(hasDroppedChanges: true);
            State = StoreState.Unlocked;
        }
        else
        {
            // The locks were adopted, but too late.
            _succession!.Separate(hasDropped: true);
            Abandon();
        }
    }

    /// <summary>Marks the store as failed, until <see cref="EndChange"/> says that the change has succeeded.</summary>
    private void BeginChange()
    {
        RefuseIfNotWritable();
        RefuseIfFailed();
        if (!HasWriteLock)
        {
            throw new DatabaseException(DbError.RolledBack, $"{Name}: this handle lost the write lock when a rollback failed.");
        }

        if (!_writer.HasChanges)
        {
            _writer.Length = _reader.Commit.Length;
        }

        _succession?.NoteWrite();
        State = StoreState.Failed;
    }

    private void EndChange() => State = _writer.HasChanges ? StoreState.Changed : StoreState.Reserved;

    private void RefuseIfNotWritable()
    {
        SettleWithParent(ChildCall.Write);
        if (IsReadOnly || !IsOwnedByThisProcess)
        {
            throw DatabaseException.ReadOnly(Name, IsReadOnly ? "it is open for reading only" : ChangesAreParents);
        }
    }
}
