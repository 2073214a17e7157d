using System.Buffers.Binary;
using System.Diagnostics;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>
/// The bytes on which a lock file's locks are taken. Waiters announce themselves on the following byte. All lie past the file's
/// contents, because Windows does not let others read a locked byte.
/// </summary>
internal enum LockSlot
{
    /// <summary>Shared by every handle that uses the file; exclusive to remove it.</summary>
    Presence = 64,

    /// <summary>Exclusive, to initialize the file.</summary>
    Setup = 66,

    /// <summary>The write lock: exclusive, from a writer's first change to its commit.</summary>
    Write = 68,

    /// <summary>Shared to keep the database as it is; exclusive while it holds uncommitted bytes.</summary>
    Contents = 70,
}

/// <summary>
/// <c>NAME-lock</c>: the locks, and the counters that the database formats lack. Nothing in it need survive a crash.
/// </summary>
/// <remarks><code>
/// 0         8        16         24                 32
/// | commits | writes | BALOCK01 | database's inode |
/// </code>The file is mapped, so it is never shortened.</remarks>
internal sealed unsafe class LockFile : IDisposable
{
    private const int CommitsAt = 0, WritesAt = 8, LabelAt = 16, InodeAt = 24, Size = 32, MaxRefusals = 20;

    private static readonly TimeSpan MinWait = TimeSpan.FromSeconds(10);

    private readonly SideFiles _sideFiles;
    private readonly TimeSpan _timeout;
    private IFile _file;
    private Mapping _mapping;
    private int _process;

    private LockFile(SideFiles sideFiles, IFile file, bool isWritable, TimeSpan timeout) =>
        (_sideFiles, _file, IsWritable, _timeout, _process) = (sideFiles, file, isWritable, timeout, sideFiles.Disk.ProcessId);

    private enum Label
    {
        Missing,
        Ours,
        OfReplacedDatabase,
        Foreign,
    }

    public bool IsWritable { get; }

    /// <summary>Counts the commits.</summary>
    public long Commits => Volatile.Read(ref Word(CommitsAt));

    /// <summary>Advances before and after the database is written. It is odd in between, or if the writer died.</summary>
    public long Writes => Volatile.Read(ref Word(WritesAt));

    /// <summary>True in a forked child, where the locks are still the parent's.</summary>
    public bool IsInherited => _process != _sideFiles.Disk.ProcessId;

    private static ReadOnlySpan<byte> Magic => "BALOCK01"u8;

    /// <summary>Opens a database's lock file. A writer creates it if it can. Null if there is none to use.</summary>
    public static LockFile? TryJoin(SideFiles sideFiles, bool forWriter, TimeSpan timeout)
    {
        // Wait even with a timeout of zero: the other handle is only creating or removing the lock file, which is brief.
        Backoff backoff = new(sideFiles.Disk, sideFiles.DatabasePath, timeout > MinWait ? timeout : MinWait);
        for (int refusals = 0; ; backoff.PauseOrGiveUp("another handle is making or removing the lock file"))
        {
            IFile? file = Open(sideFiles, forWriter, out bool isWritable, out int errno);
            if (file is not null)
            {
                LockFile candidate = new(sideFiles, file, isWritable, timeout);
                if (candidate.TryEnter(forWriter, out bool mayRetry))
                {
                    return candidate;
                }

                if (!mayRetry)
                {
                    return null;
                }
            }
            else if (errno == 0 || !forWriter)
            {
                return null;
            }
            else if (errno != Errno.Exists && (errno != Errno.AccessDenied || ++refusals > MaxRefusals))
            {
                // Access is tried again, because a new file is private until its maker has set its permissions.
                throw errno == Errno.IsLink
                    ? sideFiles.UntrustedSideFile(sideFiles.LockPath)
                    : Errno.Failure(sideFiles.LockPath, "open", errno);
            }
        }
    }

    /// <summary>Waits for a lock. Earlier waiters go first, or a handle that commits in a loop would starve them.</summary>
    public void Acquire(LockSlot slot, LockMode mode, string reason)
    {
        Debug.Assert(!IsInherited && (IsWritable || mode == LockMode.Shared));
        long queue = (long)slot + 1;
        Backoff backoff = new(_sideFiles.Disk, _sideFiles.DatabasePath, _timeout);
        while (_file.IsLockedByOthers(queue) && backoff.MayYield)
        {
            backoff.Pause();
        }

        if (_file.TryLock((long)slot, mode))
        {
            return;
        }

        _file.TryLock(queue, LockMode.Shared);
        try
        {
            do
            {
                backoff.PauseOrGiveUp(reason);
            }
            while (!_file.TryLock((long)slot, mode));
        }
        finally
        {
            _file.TryLock(queue, LockMode.None);
        }
    }

    public void Release(LockSlot slot)
    {
        if (!IsInherited)
        {
            _file.TryLock((long)slot, LockMode.None);
        }
    }

    public void BeginWrites() => Interlocked.Exchange(ref Word(WritesAt), (Writes + 1) | 1);

    public void EndWrites(bool hasChanged)
    {
        if (hasChanged)
        {
            Interlocked.Increment(ref Word(CommitsAt));
        }

        Interlocked.Increment(ref Word(WritesAt));
    }

    /// <summary>Gives a forked child locks of its own. False if the file has been removed meanwhile.</summary>
    public bool TryRejoin()
    {
        IFile? own = _sideFiles.TryOpen(_sideFiles.LockPath, IsWritable, out _);
        if (own is null || !own.TryLock((long)LockSlot.Presence, LockMode.Shared) || !_file.IsAt(_sideFiles.LockPath))
        {
            own?.Dispose();
            return false;
        }

        // A mapping keeps its open file alive, and with it the locks of a parent that has died.
        Mapping inherited = _mapping;
        _mapping = own.Map(Size, IsWritable);
        inherited.Owner.Dispose();
        _file.Dispose();
        (_file, _process) = (own, _sideFiles.Disk.ProcessId);
        return true;
    }

    /// <summary>Leaves. The last handle to leave removes the side files.</summary>
    public void Dispose()
    {
        // Release first, so that if two handles close at once, one of them gets the exclusive lock.
        Release(LockSlot.Presence);
        try
        {
            if (!IsInherited && IsWritable
                && _file.TryLock((long)LockSlot.Presence, LockMode.Exclusive) && _file.IsAt(_sideFiles.LockPath))
            {
                // A forked child may still have the counters mapped. This makes it stale, so that it finds the next lock file.
                Interlocked.Increment(ref Word(CommitsAt));
                Recovery.RemoveUnused(_sideFiles);
                _sideFiles.Disk.TryDelete(_sideFiles.LockPath);
            }
        }
        catch (DatabaseException)
        {
            // Side files that stay do no harm, and the next handle removes them.
        }

        _mapping.Owner.Dispose();
        Close();
    }

    /// <summary>Gives null and no error where there is no file and none can be made.</summary>
    private static IFile? Open(SideFiles sideFiles, bool forWriter, out bool isWritable, out int errno)
    {
        IFile? file = sideFiles.TryOpen(sideFiles.LockPath, isWritable = true, out errno);
        if (errno == Errno.NoEntry || errno == Errno.NameTooLong)
        {
            file = forWriter && sideFiles.BelongToDatabase ? sideFiles.TryCreate(sideFiles.LockPath, out errno) : null;
            errno = SideFiles.CannotCreateHere(errno) ? 0 : errno;
        }
        else if (file is null && !forWriter)
        {
            file = sideFiles.TryOpen(sideFiles.LockPath, isWritable = false, out errno);
        }

        return file;
    }

    private ref long Word(int offset) => ref *(long*)(_mapping.Address + offset);

    /// <summary>Starts to use the file, or else closes it.</summary>
    private bool TryEnter(bool forWriter, out bool mayRetry)
    {
        try
        {
            Label label = _sideFiles.Trusts(_file.Status) ? ReadLabel() : Label.Foreign;
            if (label == Label.Foreign)
            {
                mayRetry = false;
                return forWriter ? throw _sideFiles.UntrustedSideFile(_sideFiles.LockPath) : false;
            }

            // The last handle may be removing the file, or may have since it was opened.
            mayRetry = true;
            if (!_file.TryLock((long)LockSlot.Presence, LockMode.Shared) || !_file.IsAt(_sideFiles.LockPath))
            {
                return false;
            }

            if (label != Label.Ours)
            {
                mayRetry = forWriter && _sideFiles.BelongToDatabase;
                if (!mayRetry || !TrySetUp())
                {
                    return false;
                }
            }

            _mapping = _file.Map(Size, IsWritable);
            return true;
        }
        finally
        {
            if (_mapping.Owner is null)
            {
                Close();
            }
        }
    }

    private bool TrySetUp()
    {
        if (!_file.TryLock((long)LockSlot.Setup, LockMode.Exclusive))
        {
            return false;
        }

        try
        {
            Label label = ReadLabel();
            if (label == Label.Missing)
            {
                Span<byte> bytes = stackalloc byte[Size];
                Magic.CopyTo(bytes[LabelAt..]);
                BinaryPrimitives.WriteUInt64LittleEndian(bytes[InodeAt..], _sideFiles.DatabaseId);
                _file.Write(bytes, 0);
            }
            else if (label == Label.OfReplacedDatabase && _file.IsAt(_sideFiles.LockPath))
            {
                // Unlink it, so that the handles of the replaced database keep it to themselves.
                return _sideFiles.Disk.TryDelete(_sideFiles.LockPath)
                    ? false
                    : throw _sideFiles.UntrustedSideFile(_sideFiles.LockPath);
            }

            return label is Label.Missing or Label.Ours;
        }
        finally
        {
            Release(LockSlot.Setup);
        }
    }

    private Label ReadLabel()
    {
        Span<byte> bytes = stackalloc byte[Size + 1];
        int length = _file.Read(bytes, 0);
        if (length <= Size && !bytes[(length == Size ? LabelAt : 0)..].ContainsAnyExcept((byte)0))
        {
            return Label.Missing;
        }

        return length != Size || !bytes[LabelAt..].StartsWith(Magic) ? Label.Foreign
            : BinaryPrimitives.ReadUInt64LittleEndian(bytes[InodeAt..]) == _sideFiles.DatabaseId ? Label.Ours
            : Label.OfReplacedDatabase;
    }

    private void Close()
    {
        // Closing alone would leave the lock with any child that has been forked since.
        Release(LockSlot.Presence);
        _file.Dispose();
    }
}
