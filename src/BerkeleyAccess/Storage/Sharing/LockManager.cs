using System.Diagnostics;
using System.Runtime.CompilerServices;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Keeps one handle on one synced state of a file that others change, and holds that handle's locks.</summary>
/// <remarks>
/// <list type="number">
/// <item>A writer holds the turn, and while the file has uncommitted bytes, the contents lock too, with the write counter
/// odd.</item>
/// <item>So whoever gets either lock and finds that counter odd knows that the writer has died.</item>
/// <item>A read without a lock is good if, after it, the write counter is what it was when the file was last seen settled.</item>
/// <item>A read-only handle repairs nothing. It reads a dead writer's file through the journal.</item>
/// </list>
/// </remarks>
internal sealed class LockManager(SideFiles sideFiles, bool isWriter, TimeSpan busyTimeout, Durability durability) : IDisposable
{
    private const long Unknown = -1;
    private const int MillisecondsBetweenLooks = 2;
    private const string Writing = "another handle is writing", Reading = "another handle is reading";

    private readonly IFile _file = sideFiles.Database;
    private readonly StrongBox<int> _processAlerts = sideFiles.Disk.Alerts;
    private LockFile? _lock;
    private JournalView? _view;
    private IFile? _directoryLock;
    private long _commits = Unknown, _settledWrites = Unknown, _nextLook, _ownCommits;
    private (long Length, long Modified) _stamp;
    private int _alerts, _sharedProcess, _writeLockProcess;
    private bool _isShared, _isWriting, _hasMadeWay, _isOverwritten;

    public bool HasLockFile => _lock is not null;

    public bool HasWriteLock { get; private set; }

    public bool HasParentsWriteLock => HasWriteLock && _writeLockProcess != sideFiles.Disk.ProcessId;

    public long Length { get; private set; }

    /// <summary>Whether the file's stamp counts even where there is a lock file, because other programs move no counter.</summary>
    public bool IsWatched { get; set; }

    public bool IsStale => _lock is not null && !IsWatched ? _lock.Commits != _commits : IsStaleAfterLook();

    public long OthersCommits => (_lock?.Commits ?? 0) - _ownCommits;

    private int Alerts => Volatile.Read(ref _processAlerts.Value);

    // The lock of a scope that a child has inherited is the parent's, and may be gone.
    private bool HoldsSharedLock =>
        _isShared && (_lock is not null || _directoryLock is not null) && _sharedProcess == sideFiles.Disk.ProcessId;

    public void Open()
    {
        if (isWriter)
        {
            Look(mayCreate: true);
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
            // A lone handle keeps the stamp that it saw before it found no lock file.
            _stamp = _lock is null ? _stamp : _file.Status.Stamp;
            Length = _view?.Length ?? _stamp.Length;
            (_commits, _isOverwritten) = (_lock?.Commits ?? 0, false);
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
            return ReadAsIs(buffer, offset);
        }

        LeaveParent();
        if (_settledWrites != Unknown && _commits != Unknown && (_lock is null || _lock.Writes == _settledWrites))
        {
            int count = ReadAsIs(buffer, offset);
            Interlocked.MemoryBarrier();
            bool isSettled = _lock is null || (_lock.Writes == _settledWrites && _lock.Commits == _commits);
            if (isSettled && ((_lock is not null && !IsWatched) || _file.Status.Stamp == _stamp))
            {
                return count;
            }
        }

        return ReadUnderLock(buffer, offset);
    }

    public void LockShared()
    {
        Debug.Assert(!_isShared, "The shared lock does not nest.");
        LeaveParent();
        (_isShared, _sharedProcess) = (true, sideFiles.Disk.ProcessId);
        try
        {
            if (HasWriteLock)
            {
                return;
            }

            if (_lock is null)
            {
                _directoryLock = ReadersWithoutLockFile.TryEnter(sideFiles);
                Look();
            }

            if (_lock is not null)
            {
                ReleaseDirectoryLock();
                _lock.Acquire(LockSlot.Contents, LockMode.Shared, Writing);
            }

            Settle();
            if (_lock is not null && IsWatched)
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
            _lock?.Release(LockSlot.Contents);
        }

        _isShared = false;
    }

    public void AcquireWriteLock()
    {
        Debug.Assert(isWriter && !_isShared, "Two handles that each upgraded a shared lock would deadlock.");
        LeaveParent();
        if (_lock is null)
        {
            Look();
        }

        if (_lock is { IsWritable: false })
        {
            throw sideFiles.InTheWay(sideFiles.LockPath);
        }

        _lock?.Acquire(LockSlot.Write, LockMode.Exclusive, "another handle has changes that it has not synced");
        (HasWriteLock, _writeLockProcess) = (true, sideFiles.Disk.ProcessId);
        try
        {
            if (_view is not null || NeedsRepair())
            {
                Repair();
            }

            _settledWrites = _lock?.Writes ?? 0;

            // Other programs move no counter.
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
            _lock?.Release(LockSlot.Write);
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

    /// <summary>Clears the way for uncommitted bytes in the file.</summary>
    public void BeginWrites()
    {
        Debug.Assert(HasWriteLock && !HasParentsWriteLock && _view is null);
        if (_isWriting)
        {
            return;
        }

        if (!_hasMadeWay)
        {
            // Making way touches the file, which must neither pass for another program's write nor hide one.
            bool isAsSeen = _file.Status.Stamp == _stamp;
            ReadersWithoutLockFile.MakeWayForWriter(sideFiles, busyTimeout);
            _stamp.Modified = isAsSeen ? _file.Status.Modified : Unknown;
            _hasMadeWay = true;
        }

        _lock?.Acquire(LockSlot.Contents, LockMode.Exclusive, Reading);
        _lock?.BeginWrites();
        _isWriting = true;
    }

    /// <summary>The file is in a synced state again, which becomes the snapshot.</summary>
    public void EndWrites(long length, bool hasChanged)
    {
        if (!_isWriting)
        {
            return;
        }

        try
        {
            _lock?.EndWrites(hasChanged);
            (Length, _commits, _settledWrites) = (length, _lock?.Commits ?? 0, _lock?.Writes ?? 0);
            _commits = _isOverwritten ? Unknown : _commits;
            _ownCommits += hasChanged && _lock is not null ? 1 : 0;
            _stamp = _file.Status.Stamp;
        }
        finally
        {
            StopWriting();
        }
    }

    /// <summary>The file could not be put back. It is left as by a crash, for whichever handle comes to it next.</summary>
    public void AbandonWrites()
    {
        _commits = _settledWrites = Unknown;
        StopWriting();
        ReleaseWriteLock();
    }

    public void Dispose()
    {
        UnlockShared();
        ReleaseWriteLock();
        _view?.Dispose();
        _lock?.Dispose();

        // The counters are unmapped now.
        (_lock, _view, _nextLook) = (null, null, long.MaxValue);
    }

    private int ReadAsIs(Span<byte> buffer, long offset) => _view?.Read(buffer, offset) ?? _file.Read(buffer, offset);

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

    private bool IsStaleAfterLook()
    {
        if ((sideFiles.Disk.TickCount >= _nextLook || _alerts != Alerts) && !_isShared && !HasWriteLock)
        {
            if (_lock is null)
            {
                Look();
            }
            else
            {
                (_nextLook, _alerts) = (sideFiles.Disk.TickCount + MillisecondsBetweenLooks, Alerts);
                CompareStamp();
            }
        }

        return _commits != (_lock?.Commits ?? 0);
    }

    private void CompareStamp() => _commits = _file.Status.Stamp == _stamp ? _commits : Unknown;

    /// <summary>Without a lock file: looks for one, and for a change of the database.</summary>
    private void Look(bool mayCreate = false)
    {
        (_nextLook, _alerts) = (sideFiles.Disk.TickCount + MillisecondsBetweenLooks, Alerts);
        (long, long) stamp = _file.Status.Stamp;
        _lock = LockFile.TryJoin(sideFiles, forWriter: mayCreate, busyTimeout);
        if (mayCreate)
        {
            ReadersWithoutLockFile.Alert(sideFiles);
        }

        if (_lock is not null)
        {
            long commits = _lock.Commits;
            _commits = _commits != Unknown && _file.Status.Stamp == _stamp ? commits : Unknown;
            (_settledWrites, _hasMadeWay) = (Unknown, false);
        }
        else if (stamp != _stamp)
        {
            (_stamp, _commits, _settledWrites) = (stamp, Unknown, Unknown);
        }
    }

    /// <summary>Under the shared lock: deals with whatever a dead writer has left.</summary>
    private void Settle()
    {
        if (_settledWrites == (_lock?.Writes ?? 0))
        {
            return;
        }

        bool mayRepair = isWriter && _lock?.IsWritable != false;
        while (NeedsRepair())
        {
            _commits = Unknown;
            if (!mayRepair)
            {
                ReplaceView(Recovery.TryView(sideFiles));
                _settledWrites = _lock?.Writes ?? 0;
                return;
            }

            ReleaseDirectoryLock();
            _lock?.Release(LockSlot.Contents);
            mayRepair = false;
            try
            {
                Repair();
            }
            catch (DatabaseException failure) when (failure.Error == DbError.System)
            {
                // A disk that takes no writes can still be read. The next turn tries again, and reports it.
            }

            _lock?.Acquire(LockSlot.Contents, LockMode.Shared, Writing);
        }

        ReplaceView(null);
        _settledWrites = _lock?.Writes ?? 0;
    }

    // After a power cut the counter means nothing, so a handle that is new to the file looks at the journal itself.
    private bool NeedsRepair() =>
        (_lock?.Writes & 1) == 1 || (_settledWrites == Unknown && Recovery.IsNeeded(sideFiles, isWriter));

    private void Repair()
    {
        Debug.Assert(isWriter && !_isWriting);
        (_commits, _settledWrites) = (Unknown, Unknown);
        ReadersWithoutLockFile.MakeWayForWriter(sideFiles, busyTimeout);
        _lock?.Acquire(LockSlot.Contents, LockMode.Exclusive, Reading);
        try
        {
            // Another handle may have been quicker.
            if (NeedsRepair())
            {
                // Otherwise every handle has the synced state already, and one may be building on it under its turn.
                bool hasWriterDied = (_lock?.Writes & 1) == 1;
                _lock?.BeginWrites();
                Recovery.Repair(sideFiles, durability);
                _lock?.EndWrites(hasChanged: hasWriterDied);
            }

            ReplaceView(null);
            _stamp = _file.Status.Stamp;
        }
        finally
        {
            _lock?.Release(LockSlot.Contents);
        }
    }

    private void ReplaceView(JournalView? view)
    {
        _view?.Dispose();
        _view = view;
    }

    private void StopWriting()
    {
        if (_lock is null)
        {
            ReadersWithoutLockFile.Alert(sideFiles);
        }
        else if (_isWriting)
        {
            _lock.Release(LockSlot.Contents);
        }

        _isWriting = false;
    }

    /// <summary>A forked child goes on under locks of its own, unless it has inherited the parent's unsynced changes.</summary>
    private void LeaveParent()
    {
        if (_lock is { IsInherited: true } && !HasWriteLock && !_lock.TryRejoin())
        {
            _lock.Dispose();
            (_lock, _commits, _settledWrites) = (null, _commits == Unknown ? Unknown : 0, Unknown);
            Look(mayCreate: isWriter);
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
