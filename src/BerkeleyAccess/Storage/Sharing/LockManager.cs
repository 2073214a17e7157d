using System.Diagnostics;
using System.Runtime.CompilerServices;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Holds one handle's locks on a file, detects the commits of others, and recovers after a writer has died.</summary>
/// <remarks>
/// <list type="number">
/// <item>A writer holds the write lock. While the file has uncommitted bytes, it also holds the contents lock, and the lock
/// file's write counter is odd.</item>
/// <item>So a handle that gets either lock and finds the counter odd knows that the writer has died.</item>
/// <item>A read without a lock is valid if the counter afterwards is what it was when the file was last known to be clean:
/// free of uncommitted bytes.</item>
/// <item>A read-only handle repairs nothing. It reads a dead writer's file through the journal.</item>
/// </list>
/// </remarks>
internal sealed class LockManager(SideFiles sideFiles, bool isWriter, TimeSpan busyTimeout, Durability durability) : IDisposable
{
    private const long Unknown = -1;
    private const int PollMilliseconds = 2;
    private const string Writing = "another handle is writing", Reading = "another handle is reading";

    private readonly IFile _file = sideFiles.Database;
    private readonly StrongBox<int> _processAlerts = sideFiles.Disk.Alerts;
    private LockFile? _lockFile;
    private JournalView? _view;
    private IFile? _directoryLock;
    private long _commits = Unknown, _writesWhenClean = Unknown, _nextPoll, _ownCommits;
    private (long Length, long Modified) _stamp;
    private int _alerts, _sharedProcess, _writeLockProcess;
    private bool _isShared, _isWriting, _hasPreparedReaders, _isOverwritten;

    public bool HasLockFile => _lockFile is not null;

    public bool HasWriteLock { get; private set; }

    public bool HasParentsWriteLock => HasWriteLock && _writeLockProcess != sideFiles.Disk.ProcessId;

    public long Length { get; private set; }

    /// <summary>Whether to poll the file's length and time even with a lock file, whose counters other programs ignore.</summary>
    public bool IsWatched { get; set; }

    public bool IsStale => _lockFile is not null && !IsWatched ? _lockFile.Commits != _commits : IsStaleAfterPoll();

    public long OthersCommits => (_lockFile?.Commits ?? 0) - _ownCommits;

    private int Alerts => Volatile.Read(ref _processAlerts.Value);

    // In a forked child, the lock of an inherited scope is the parent's, who may have released it.
    private bool HoldsSharedLock =>
        _isShared && (_lockFile is not null || _directoryLock is not null) && _sharedProcess == sideFiles.Disk.ProcessId;

    public void Open()
    {
        if (isWriter)
        {
            Poll(mayCreate: true);
        }
    }

    public void Refresh()
    {
        bool locks = !_isShared && !HasWriteLock;
        if (locks)
        {
            LockShared();
        }

        try
        {
            // Without a lock file, keep the stamp that Poll took before it looked for one. A newer one could hide a writer.
            _stamp = _lockFile is null ? _stamp : _file.Status.Stamp;
            Length = _view?.Length ?? _stamp.Length;
            (_commits, _isOverwritten) = (_lockFile?.Commits ?? 0, false);
        }
        finally
        {
            if (locks)
            {
                UnlockShared();
            }
        }
    }

    public int Read(Span<byte> buffer, long offset)
    {
        if (HasWriteLock || HoldsSharedLock)
        {
            return ReadUnchecked(buffer, offset);
        }

        RejoinAfterFork();
        if (_writesWhenClean != Unknown && _commits != Unknown && (_lockFile is null || _lockFile.Writes == _writesWhenClean))
        {
            int count = ReadUnchecked(buffer, offset);
            Interlocked.MemoryBarrier();
            bool isClean = _lockFile is null || (_lockFile.Writes == _writesWhenClean && _lockFile.Commits == _commits);
            if (isClean && ((_lockFile is not null && !IsWatched) || _file.Status.Stamp == _stamp))
            {
                return count;
            }
        }

        return ReadUnderLock(buffer, offset);
    }

    public void LockShared()
    {
        Debug.Assert(!_isShared, "The shared lock does not nest.");
        RejoinAfterFork();
        (_isShared, _sharedProcess) = (true, sideFiles.Disk.ProcessId);
        try
        {
            if (HasWriteLock)
            {
                return;
            }

            if (_lockFile is null)
            {
                _directoryLock = ReadersWithoutLockFile.TryEnter(sideFiles);
                Poll();
            }

            if (_lockFile is not null)
            {
                ReleaseDirectoryLock();
                _lockFile.Acquire(LockSlot.Contents, LockMode.Shared, Writing);
            }

            RecoverIfNeeded();
            if (_lockFile is not null && IsWatched)
            {
                CompareStamp();
            }
        }
        catch
        {
            UnlockShared();
            throw;
        }
    }

    public void UnlockShared()
    {
        ReleaseDirectoryLock();
        if (_isShared && !_isWriting)
        {
            _lockFile?.Release(LockSlot.Contents);
        }

        _isShared = false;
    }

    public void AcquireWriteLock()
    {
        Debug.Assert(isWriter && !_isShared, "Two handles that each upgraded a shared lock would deadlock.");
        RejoinAfterFork();
        if (_lockFile is null)
        {
            Poll();
        }

        if (_lockFile is { IsWritable: false })
        {
            throw sideFiles.UntrustedSideFile(sideFiles.LockPath);
        }

        _lockFile?.Acquire(LockSlot.Write, LockMode.Exclusive, "another handle has changes that it has not synced");
        (HasWriteLock, _writeLockProcess) = (true, sideFiles.Disk.ProcessId);
        try
        {
            if (_view is not null || NeedsRepair())
            {
                Repair();
            }

            _writesWhenClean = _lockFile?.Writes ?? 0;

            // Other programs do not change the counters.
            CompareStamp();
        }
        catch
        {
            ReleaseWriteLock();
            throw;
        }
    }

    public void ReleaseWriteLock()
    {
        Debug.Assert(!_isWriting || HasParentsWriteLock, "The file has uncommitted bytes.");
        if (HasWriteLock)
        {
            HasWriteLock = false;
            _lockFile?.Release(LockSlot.Write);
        }
    }

    /// <summary>Whether a program that takes no locks has written the file since it was last seen.</summary>
    public bool NoticeOverwrite()
    {
        (long, long) stamp = _file.Status.Stamp;
        if (stamp != _stamp)
        {
            (_stamp, _commits, _isOverwritten) = (stamp, Unknown, true);
        }

        return _isOverwritten;
    }

    /// <summary>Waits for readers and keeps new ones out, before uncommitted bytes go into the file.</summary>
    public void BeginWrites()
    {
        Debug.Assert(HasWriteLock && !HasParentsWriteLock && _view is null);
        if (_isWriting)
        {
            return;
        }

        if (!_hasPreparedReaders)
        {
            // This changes the file's time. That must neither look like another program's write nor hide one.
            bool isUnchanged = _file.Status.Stamp == _stamp;
            ReadersWithoutLockFile.PrepareForWriter(sideFiles, busyTimeout);
            _stamp.Modified = isUnchanged ? _file.Status.Modified : Unknown;
            _hasPreparedReaders = true;
        }

        _lockFile?.Acquire(LockSlot.Contents, LockMode.Exclusive, Reading);
        _lockFile?.BeginWrites();
        _isWriting = true;
    }

    /// <summary>Lets readers in again, after a commit or a rollback. The handle goes on with the file as it is now.</summary>
    public void EndWrites(long length, bool hasChanged)
    {
        if (!_isWriting)
        {
            return;
        }

        try
        {
            _lockFile?.EndWrites(hasChanged);
            (Length, _commits, _writesWhenClean) = (length, _lockFile?.Commits ?? 0, _lockFile?.Writes ?? 0);
            _commits = _isOverwritten ? Unknown : _commits;
            _ownCommits += hasChanged && _lockFile is not null ? 1 : 0;
            _stamp = _file.Status.Stamp;
        }
        finally
        {
            StopWriting();
        }
    }

    /// <summary>After a failed rollback: leaves the file as a crash would, for the next handle to recover.</summary>
    public void AbandonWrites()
    {
        _commits = _writesWhenClean = Unknown;
        StopWriting();
        ReleaseWriteLock();
    }

    public void Dispose()
    {
        UnlockShared();
        ReleaseWriteLock();
        _view?.Dispose();
        _lockFile?.Dispose();

        // The counters are unmapped now.
        (_lockFile, _view, _nextPoll) = (null, null, long.MaxValue);
    }

    private int ReadUnchecked(Span<byte> buffer, long offset) => _view?.Read(buffer, offset) ?? _file.Read(buffer, offset);

    private int ReadUnderLock(Span<byte> buffer, long offset)
    {
        if (_isShared)
        {
            throw new DatabaseException(
                DbError.Busy, $"{sideFiles.DatabasePath}: busy: another handle wrote during a read. Try again.");
        }

        LockShared();
        try
        {
            return IsStale ? throw new StaleReadException() : Read(buffer, offset);
        }
        finally
        {
            UnlockShared();
        }
    }

    private bool IsStaleAfterPoll()
    {
        if ((sideFiles.Disk.TickCount >= _nextPoll || _alerts != Alerts) && !_isShared && !HasWriteLock)
        {
            if (_lockFile is null)
            {
                Poll();
            }
            else
            {
                (_nextPoll, _alerts) = (sideFiles.Disk.TickCount + PollMilliseconds, Alerts);
                CompareStamp();
            }
        }

        return _commits != (_lockFile?.Commits ?? 0);
    }

    private void CompareStamp() => _commits = _file.Status.Stamp == _stamp ? _commits : Unknown;

    /// <summary>Without a lock file: checks whether there is one now, and whether the database has changed.</summary>
    private void Poll(bool mayCreate = false)
    {
        (_nextPoll, _alerts) = (sideFiles.Disk.TickCount + PollMilliseconds, Alerts);
        (long, long) stamp = _file.Status.Stamp;
        _lockFile = LockFile.TryJoin(sideFiles, forWriter: mayCreate, busyTimeout);
        if (mayCreate)
        {
            ReadersWithoutLockFile.Alert(sideFiles);
        }

        if (_lockFile is not null)
        {
            long commits = _lockFile.Commits;
            _commits = _commits != Unknown && _file.Status.Stamp == _stamp ? commits : Unknown;
            (_writesWhenClean, _hasPreparedReaders) = (Unknown, false);
        }
        else if (stamp != _stamp)
        {
            (_stamp, _commits, _writesWhenClean) = (stamp, Unknown, Unknown);
        }
    }

    /// <summary>Under the shared lock: repairs a dead writer's file, or else prepares to read it through the journal.</summary>
    private void RecoverIfNeeded()
    {
        if (_writesWhenClean == (_lockFile?.Writes ?? 0))
        {
            return;
        }

        bool mayRepair = isWriter && _lockFile?.IsWritable != false;
        while (NeedsRepair())
        {
            _commits = Unknown;
            if (!mayRepair)
            {
                ReplaceView(Recovery.TryView(sideFiles));
                _writesWhenClean = _lockFile?.Writes ?? 0;
                return;
            }

            ReleaseDirectoryLock();
            _lockFile?.Release(LockSlot.Contents);
            mayRepair = false;
            try
            {
                Repair();
            }
            catch (DatabaseException failure) when (failure.Error == DbError.System)
            {
                // A disk that takes no writes can still be read. The next write lock retries, and reports it.
            }

            _lockFile?.Acquire(LockSlot.Contents, LockMode.Shared, Writing);
        }

        ReplaceView(null);
        _writesWhenClean = _lockFile?.Writes ?? 0;
    }

    // After a power cut the counter means nothing, so a handle that is new to the file looks at the journal itself.
    private bool NeedsRepair() =>
        (_lockFile?.Writes & 1) == 1 || (_writesWhenClean == Unknown && Recovery.IsNeeded(sideFiles, isWriter));

    private void Repair()
    {
        Debug.Assert(isWriter && !_isWriting);
        (_commits, _writesWhenClean) = (Unknown, Unknown);
        ReadersWithoutLockFile.PrepareForWriter(sideFiles, busyTimeout);
        _lockFile?.Acquire(LockSlot.Contents, LockMode.Exclusive, Reading);
        try
        {
            // Another handle may have been quicker.
            if (NeedsRepair())
            {
                // Count a commit only if a writer died. Otherwise valid handles would reload, even one with unsynced changes.
                bool hasWriterDied = (_lockFile?.Writes & 1) == 1;
                _lockFile?.BeginWrites();
                Recovery.Repair(sideFiles, durability);
                _lockFile?.EndWrites(hasChanged: hasWriterDied);
            }

            ReplaceView(null);
            _stamp = _file.Status.Stamp;
        }
        finally
        {
            _lockFile?.Release(LockSlot.Contents);
        }
    }

    private void ReplaceView(JournalView? view)
    {
        _view?.Dispose();
        _view = view;
    }

    private void StopWriting()
    {
        if (_lockFile is null)
        {
            ReadersWithoutLockFile.Alert(sideFiles);
        }
        else if (_isWriting)
        {
            _lockFile.Release(LockSlot.Contents);
        }

        _isWriting = false;
    }

    /// <summary>A forked child goes on under locks of its own, unless it has inherited the parent's unsynced changes.</summary>
    private void RejoinAfterFork()
    {
        if (_lockFile is { IsInherited: true } && !HasWriteLock && !_lockFile.TryRejoin())
        {
            _lockFile.Dispose();
            (_lockFile, _commits, _writesWhenClean) = (null, _commits == Unknown ? Unknown : 0, Unknown);
            Poll(mayCreate: isWriter);
        }
    }

    private void ReleaseDirectoryLock()
    {
        if (_directoryLock is not null && _sharedProcess == sideFiles.Disk.ProcessId)
        {
            ReadersWithoutLockFile.Leave(sideFiles, _directoryLock);
        }

        _directoryLock?.Dispose();
        _directoryLock = null;
    }
}
