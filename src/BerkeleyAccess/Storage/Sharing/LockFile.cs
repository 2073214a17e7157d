using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>What a handle wants of a lock file.</summary>
internal enum JoinAs
{
    Reader,

    /// <summary>A writer that has done without one so far.</summary>
    LateWriter,

    /// <summary>Makes one if there is none, and fails if it may not use the one that is there.</summary>
    Maker,
}

/// <summary>
/// <c>NAME-lock</c>, from its creation to its removal. It carries the <see cref="LockSlot"/>s and holds the
/// <see cref="SharedState"/>. It is mapped, so it is never shortened.
/// </summary>
internal sealed unsafe class LockFile : IDisposable
{
    private const int MaxRefusals = 20;

    private readonly SideFiles _sideFiles;
    private Mapping _mapping;
    private int _process;

    private LockFile(SideFiles sideFiles, IFile file, bool isWritable) =>
        (_sideFiles, File, IsWritable, _process) = (sideFiles, file, isWritable, sideFiles.Disk.ProcessId);

    private enum Entry
    {
        Joined,
        Unusable,
        TryAgain,
        InUseByEarlierRelease,
        Foreign,
    }

    public IFile File { get; private set; }

    public bool IsWritable { get; }

    /// <summary>Whether this is a forked child that could not open the file again, and so still has its parent's open.</summary>
    public bool SharesOpenFile { get; private set; }

    public SharedState Shared => new((byte*)_mapping.Address);

    /// <summary>False once a database that has taken this one's name has taken the names of the side files too.</summary>
    public bool HasItsName => _sideFiles.Lock.Is(File);

    private bool IsInherited => _process != _sideFiles.Disk.ProcessId;

    /// <summary>Opens a database's lock file. Null if there is none to use.</summary>
    public static LockFile? TryJoin(SideFiles sideFiles, Noticeboard board, JoinAs role, TimeSpan timeout)
    {
        Backoff housekeeping = Backoff.ForHousekeeping(sideFiles, timeout);
        Backoff turn = new(sideFiles.Disk, sideFiles.DatabasePath, timeout);
        for (int refusals = 0; ;)
        {
            Entry entry = Entry.TryAgain;
            if (Open(sideFiles, role == JoinAs.Maker, out bool isWritable, out int errno) is { } file)
            {
                LockFile candidate = new(sideFiles, file, isWritable);
                if ((entry = candidate.EnterOrClose(board, role)) is Entry.Joined or Entry.Unusable)
                {
                    return entry == Entry.Joined ? candidate : null;
                }
            }
            else if (errno == 0 || role != JoinAs.Maker)
            {
                return null;
            }
            else if (errno is not (Errno.Exists or Errno.AccessDenied))
            {
                throw errno == Errno.IsLink ? sideFiles.Lock.InTheWay() : Errno.Failure(sideFiles.Lock.Path, "open", errno);
            }

            // A refusal may pass, because a new file is private until its maker has set its permissions.
            if (entry == Entry.Foreign || (errno == Errno.AccessDenied && ++refusals > MaxRefusals))
            {
                switch (Leftovers.Clear(sideFiles, board))
                {
                    case Clearance.Stuck:
                        return null;
                    case Clearance.Refused:
                        throw sideFiles.Lock.InTheWay();
                }

                refusals = 0;
            }

            if (entry == Entry.InUseByEarlierRelease)
            {
                turn.PauseOrGiveUp("an earlier release of this library has the file open");
                housekeeping = Backoff.ForHousekeeping(sideFiles, timeout);
            }
            else
            {
                housekeeping.PauseOrGiveUp("another handle is making or removing the lock file");
            }
        }
    }

    /// <summary>
    /// For a handle that cannot join: whether the side files belong to a live writer of a database that was replaced.
    /// </summary>
    public static bool IsOfReplacedWriter(SideFiles sideFiles)
    {
        using IFile? file = sideFiles.Lock.TryOpen(writable: false, out _);
        return file is not null && LockLabel.Read(sideFiles, file, file.Status) == Label.OfReplacedDatabase
            && file.IsLockedByOthers((long)LockSlot.LiveWriter);
    }

    /// <summary>Gives a forked child locks of its own. False if the file has been removed, so that another is needed.</summary>
    public bool TryRejoin()
    {
        if (TryOpenAgain())
        {
            return true;
        }

        // The child has given up the right to open it, or the names are no longer this database's.
        if (HasItsName || !_sideFiles.BelongToDatabase)
        {
            File.SeparateLocks();
            SharesOpenFile = true;
            return TryAdopt() && (HasItsName || !_sideFiles.BelongToDatabase);
        }

        return false;
    }

    /// <summary>Makes the open file this process's, with whatever locks it has.</summary>
    public bool TryAdopt()
    {
        _process = _sideFiles.Disk.ProcessId;
        return File.TryLock((long)LockSlot.Presence, LockMode.Shared);
    }

    /// <inheritdoc cref="IFile.DropInheritedLocks"/>
    public void DropInheritedLocks()
    {
        File.DropInheritedLocks();
        SharesOpenFile = false;
    }

    /// <summary>For a database without a name, which nobody can open any more. Its handles have the side files open.</summary>
    public void RemoveNames()
    {
        if (File.TryLock((long)LockSlot.Setup, LockMode.Exclusive))
        {
            _ = HasItsName && TryUnlink(keepsJournalInUse: false);
            File.TryLock((long)LockSlot.Setup, LockMode.None);
        }
    }

    /// <summary>Leaves. The last handle to leave removes the side files.</summary>
    public void Dispose()
    {
        try
        {
            // Children that may need the side files share this open file. Only another one shows whether any are left.
            _ = _sideFiles.Disk.Host is not null && IsWritable && TryOpenAgain();
            if (!IsInherited && IsLastToLeave() && !IsAwaited())
            {
                // A forked child may still have the state mapped. This makes it stale, so that it finds the next lock file.
                FileState state = Shared.State;
                Shared.Publish(state with { Last = state.Last with { Version = state.Last.Version.NextEra() } });
                TryUnlink(keepsJournalInUse: true);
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
    private static IFile? Open(SideFiles sideFiles, bool mayCreate, out bool isWritable, out int errno)
    {
        IFile? file = sideFiles.Lock.TryOpen(isWritable = true, out errno);
        if (errno == Errno.NoEntry || errno == Errno.NameTooLong)
        {
            file = mayCreate && sideFiles.BelongToDatabase ? sideFiles.Lock.TryCreate(out errno) : null;
            errno = SideFile.CannotCreateHere(errno) ? 0 : errno;
        }
        else if (file is null && !mayCreate)
        {
            file = sideFiles.Lock.TryOpen(isWritable = false, out errno);
        }

        return file;
    }

    private bool TryOpenAgain()
    {
        IFile? own = _sideFiles.Lock.TryOpen(IsWritable, out _);
        if (own is null || !own.TryLock((long)LockSlot.Presence, LockMode.Shared) || !HasItsName)
        {
            own?.Dispose();
            return false;
        }

        // A mapping keeps its open file alive, and with it the locks of a parent that has died.
        Mapping inherited = _mapping;
        _mapping = own.Map(SharedState.Size, IsWritable);
        inherited.Owner.Dispose();
        File.Dispose();
        (File, _process, SharesOpenFile) = (own, _sideFiles.Disk.ProcessId, false);
        return true;
    }

    private bool IsLastToLeave()
    {
        // Release first, so that if two handles leave at once, one of them gets the exclusive lock.
        File.TryLock((long)LockSlot.Presence, LockMode.None);
        return IsWritable && File.TryLock((long)LockSlot.Presence, LockMode.Exclusive) && HasItsName;
    }

    /// <summary>Whether a snapshot that is older than this file has yet to find it, and the old blocks in the journal.</summary>
    private bool IsAwaited() => Shared.Sequence > 1 && DirectoryLock.IsHeld(_sideFiles, DirectorySlot.Pin);

    private Entry EnterOrClose(Noticeboard board, JoinAs role)
    {
        try
        {
            return Enter(board, role);
        }
        finally
        {
            if (_mapping.Owner is null)
            {
                Close();
            }
        }
    }

    private Entry Enter(Noticeboard board, JoinAs role)
    {
        FileStatus status = File.Status;
        Label label = LockLabel.Read(_sideFiles, File, status);
        bool isMaker = role == JoinAs.Maker;
        if (label == Label.Foreign)
        {
            return isMaker ? Entry.Foreign : Entry.Unusable;
        }

        if (label == Label.OfEarlierRelease)
        {
            return MeetEarlierRelease(isMaker);
        }

        if (role == JoinAs.LateWriter && !IsWritable && !File.IsLockedByOthers((long)LockSlot.Presence))
        {
            return Entry.Unusable;
        }

        // The last handle may be removing the file, or may have since it was opened.
        if (!File.TryLock((long)LockSlot.Presence, LockMode.Shared) || !HasItsName)
        {
            return Entry.TryAgain;
        }

        if (label != Label.Ours && !(isMaker && _sideFiles.BelongToDatabase))
        {
            return Entry.Unusable;
        }

        bool isPosted = role != JoinAs.Reader || SideFiles.IsPrivate(status);
        return (label != Label.Ours && !TrySetUp()) || (isPosted && !(board.TryEnter(status.Id) && HasItsName))
            ? Entry.TryAgain
            : Map(isMaker);
    }

    private Entry Map(bool isMaker)
    {
        try
        {
            _mapping = File.Map(SharedState.Size, IsWritable);
        }
        catch (DatabaseException failure)
        {
            _ = IsLastToLeave() && TryUnlink(keepsJournalInUse: true);
            return isMaker ? throw failure.With("Writers need a file system that can share a mapped file.") : Entry.Unusable;
        }

        if (Shared.State is { IsPlausible: true } state && (!state.HasLog || Shared.Tail.IsPlausible))
        {
            return Entry.Joined;
        }

        _mapping.Owner.Dispose();
        _mapping = default;
        return !isMaker ? Entry.Unusable : IsLastToLeave() ? Replace() : Entry.TryAgain;
    }

    /// <summary>Its handles keep no old blocks for these readers, so the two releases take turns with the whole file.</summary>
    private Entry MeetEarlierRelease(bool isMaker)
    {
        if (File.IsLockedByOthers((long)LockSlot.Presence))
        {
            return Entry.InUseByEarlierRelease;
        }

        if (!isMaker || !_sideFiles.BelongToDatabase)
        {
            return Entry.Unusable;
        }

        return IsLastToLeave() ? Replace() : Entry.TryAgain;
    }

    // A live writer of a replaced database goes on with its journal, which is not for the new file.
    private Entry Replace() =>
        TryUnlink(keepsJournalInUse: !File.IsLockedByOthers((long)LockSlot.LiveWriter)) ? Entry.TryAgain : Entry.Foreign;

    private bool TryUnlink(bool keepsJournalInUse)
    {
        _ = keepsJournalInUse ? Leftovers.RemoveIdleJournal(_sideFiles) == default : _sideFiles.Journal.TryDelete();
        return _sideFiles.Lock.TryDelete();
    }

    private bool TrySetUp()
    {
        if (!File.TryLock((long)LockSlot.Setup, LockMode.Exclusive))
        {
            return false;
        }

        try
        {
            Label label = LockLabel.Read(_sideFiles, File, File.Status);
            if (label == Label.Missing)
            {
                WriteContents();
            }
            else if (label == Label.OfReplacedDatabase && HasItsName && Replace() == Entry.Foreign)
            {
                // The handles of the replaced database keep it to themselves.
                throw _sideFiles.Lock.InTheWay();
            }

            return label is Label.Missing or Label.Ours;
        }
        finally
        {
            File.TryLock((long)LockSlot.Setup, LockMode.None);
        }
    }

    private void WriteContents()
    {
        byte* start = stackalloc byte[SharedState.Size];
        Span<byte> bytes = new(start, SharedState.Size);
        bytes.Clear();
        LockLabel.Write(bytes, _sideFiles.DatabaseId);
        new SharedState(start).Publish(FileState.Initial(_sideFiles.Database.Status.Stamp));
        File.Write(bytes, 0);
    }

    private void Close()
    {
        // Closing alone would leave the lock with a process that is just being started.
        if (!IsInherited)
        {
            File.TryLock((long)LockSlot.Presence, LockMode.None);
        }

        File.Dispose();
    }
}
