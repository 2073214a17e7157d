using System.Diagnostics;
namespace BerkeleyAccess.Storage;

/// <summary>A database file: a <see cref="LockManager"/> reads and locks it, and an <see cref="IWriter"/> changes it.</summary>
internal sealed class FileStore : Store
{
    private readonly SideFiles _sideFiles;
    private readonly LockManager _locks;
    private readonly JournalWriter _journal;
    private readonly IWriter _writer;
    private readonly bool _isDurable;
    private bool _hasLostWriteLock, _isNameNew, _isDisposed;

    public FileStore(SideFiles sideFiles, string name, OpenFlags flags, DbOptions options, bool isEmpty)
    {
        (_sideFiles, Name) = (sideFiles, name);
        IsReadOnly = !flags.HasFlag(OpenFlags.ReadWrite);
        _isDurable = options.Durability != Durability.ProcessKill;
        _journal = new JournalWriter(sideFiles, options.Durability);
        _locks = new LockManager(sideFiles, !IsReadOnly, options.BusyTimeout, options.Durability);
        try
        {
            _locks.Open();
            IsCrashSafe = IsReadOnly || (_locks.HasLockFile && sideFiles.CanCreateJournal());
        }
        catch
        {
            _locks.Dispose();
            throw;
        }

        _isNameNew = flags.HasFlag(OpenFlags.Create) && isEmpty;
        _writer = IsCrashSafe
            ? new AtomicWriter(sideFiles, _journal, options.Durability, _locks.BeginWrites)
            : new DirectWriter(sideFiles.Database, options.Durability, _locks.BeginWrites);
    }

    public override string Path => _sideFiles.DatabasePath;

    public override string Name { get; }

    public override int Descriptor => _sideFiles.Database.Descriptor;

    public override bool IsReadOnly { get; }

    public override bool IsCrashSafe { get; }

    public override bool IsOwnedByThisProcess => !_locks.HasParentsWriteLock;

    public override long Length => _writer.HasChanges ? _writer.Length : _locks.Length;

    public override bool IsStale => _locks.IsStale;

    public override FileVersion Version => _version;

    private FileVersion _version;

    private static long _eras;

    private bool Failed
    {
        get => HasFailed;
        set => State = value ? StoreState.Failed : _writer.HasChanges ? StoreState.Changed
            : _locks.HasWriteLock ? StoreState.Reserved : StoreState.Unlocked;
    }

    public override Store OpenReader() => OpenWithoutRefresh(Path, OpenFlags.ReadOnly, new DbOptions { Disk = _sideFiles.Disk });

    /// <summary>Counts the commits of other handles; not those of this one, nor the writes of other programs.</summary>
    public long OthersCommits => _locks.OthersCommits;

    /// <summary>Whether the path now names another file.</summary>
    public bool IsReplaced => !_sideFiles.BelongToDatabase && _sideFiles.Disk.Resolve(Path) is not null;

    public override void Refresh()
    {
        Debug.Assert(!_writer.HasChanges);
        _locks.Refresh();
        _version = new(Interlocked.Increment(ref _eras), 0);
    }

    /// <summary>From now on, the store also goes stale when a program that takes no locks writes the file.</summary>
    public void WatchOtherPrograms() => _locks.IsWatched = true;

    /// <summary>Whether such a program has written while this store held the write lock. Ask before writing.</summary>
    public bool NoticeOverwrite() => !_writer.HasChanges && _locks.NoticeOverwrite();

    public override int Read(Span<byte> buffer, long offset) =>
        _writer.HasChanges ? _writer.Read(buffer, offset) : _locks.Read(buffer, offset);

    public override void Pin() => LockShared();

    public override void LockShared()
    {
        _locks.LockShared();
        State = StoreState.Shared;
    }

    public override void AcquireWriteLock()
    {
        RefuseIfNotWritable();
        if (!_locks.HasWriteLock)
        {
            _locks.AcquireWriteLock();
            State = StoreState.Reserved;
        }
    }

    public override void Unlock()
    {
        _locks.UnlockShared();
        _locks.ReleaseWriteLock();
        State = StoreState.Unlocked;
    }

    public override void Write(ReadOnlySpan<byte> bytes, long offset)
    {
        BeginChange();
        try
        {
            _writer.Write(bytes, offset);
        }
        catch (DatabaseException failure) when (failure.Error == DbError.Busy)
        {
            // Nothing has reached the file, though some of these bytes may be in the batch. The write can be repeated.
            Failed = false;
            throw;
        }

        Failed = false;
    }

    public override void StartWriteBack(long offset, long length)
    {
        if (_isDurable)
        {
            _sideFiles.Database.StartWriteBack(offset, length);
        }
    }

    public override void SetLength(long length)
    {
        BeginChange();
        _writer.SetLength(length);
        Failed = false;
    }

    public override void BeginCommit()
    {
        BeginChange();
        Failed = false;
        _locks.BeginWrites();
    }

    public override void Commit()
    {
        RefuseIfFailed();

        // A new file's name must be durable too. A journal's first flush syncs the directory; without one, do it here.
        if (_isNameNew && _isDurable && !(IsCrashSafe && _writer.HasChanges))
        {
            _sideFiles.SyncDirectory();
        }

        if (_writer.HasChanges)
        {
            BeginChange();
            try
            {
                _writer.Commit();
            }
            catch (DatabaseException failure) when (failure.Error == DbError.Busy)
            {
                // A reader kept the commit from starting. Nothing is lost, and it can be tried again.
                Failed = false;
                throw;
            }

            Failed = false;
            _locks.EndWrites(_writer.Length, hasChanged: true);
            _version = new(Interlocked.Increment(ref _eras), 0);
        }
        else
        {
            _locks.EndWrites(_locks.Length, hasChanged: false);
        }

        _isNameNew = false;
    }

    public override void Rollback()
    {
        if (!IsOwnedByThisProcess || IsReadOnly)
        {
            return;
        }

        if (_hasLostWriteLock && !_isDisposed && !Failed)
        {
            RegainWriteLock();
        }

        Failed = false;
        try
        {
            _writer.Rollback();
        }
        catch
        {
            _locks.AbandonWrites();
            _hasLostWriteLock = true;
            Failed = false;
            throw;
        }

        _locks.EndWrites(_writer.Length, hasChanged: !IsCrashSafe);
        Failed = false;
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
            Rollback();
        }
        catch (DatabaseException)
        {
            // The journal stays, and the next open finishes the job.
        }

        _journal.Dispose();
        _locks.Dispose();
        _sideFiles.Database.Dispose();
    }

    /// <summary>
    /// Retries a rollback that failed: taking the write lock runs recovery. If that fails too, reads go through the journal.
    /// </summary>
    private void RegainWriteLock()
    {
        try
        {
            _locks.AcquireWriteLock();
        }
        catch (DatabaseException)
        {
            // The next change tries again, and reports it.
        }

        _locks.Refresh();
        _hasLostWriteLock = false;
    }

    /// <summary>Marks the store as failed. The caller clears the mark once its change has succeeded.</summary>
    private void BeginChange()
    {
        RefuseIfNotWritable();
        RefuseIfFailed();
        if (!_locks.HasWriteLock)
        {
            throw new DatabaseException(DbError.RolledBack, $"{Name}: this handle lost the write lock when a rollback failed.");
        }

        if (!_writer.HasChanges)
        {
            _writer.Length = _locks.Length;
        }

        Failed = true;
    }

    private void RefuseIfNotWritable()
    {
        if (IsReadOnly || !IsOwnedByThisProcess)
        {
            throw DatabaseException.ReadOnly(
                Name, IsReadOnly ? "it is open for reading only" : "it was forked with unsynced changes, which are the parent's");
        }
    }
}
