using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>
/// An open <c>NAME-lock</c>. It carries the <see cref="LockSlot"/>s and holds the <see cref="SharedState"/>. It is mapped, so it
/// is never shortened.
/// </summary>
internal sealed unsafe class LockFile(SideFiles sideFiles, IFile file, bool isWritable) : IDisposable
{
    private Mapping _mapping;
    private int _process = sideFiles.Disk.ProcessId;

    public IFile File { get; private set; } = file;

    public bool IsWritable => isWritable;

    /// <summary>Whether this is a forked child that could not open the file again, and so shares its parent's.</summary>
    public bool SharesOpenFile { get; private set; }

    public SharedState Shared => new((byte*)_mapping.Address);

    /// <summary>False once a database that has taken this one's name has taken the names of the side files too.</summary>
    public bool HasItsName => sideFiles.Lock.Is(File);

    private bool IsInherited => _process != sideFiles.Disk.ProcessId;

    public bool TryLock(LockSlot slot, LockMode mode) => File.TryLock((long)slot, mode);

    public bool IsHeldByOthers(LockSlot slot, long count = 1) => File.IsLockedByOthers((long)slot, count);

    public void Map() => _mapping = File.Map(SharedState.Size, IsWritable);

    /// <summary>Gives a forked child locks of its own. False if the file has been removed, so that another is needed.</summary>
    public bool TryRejoin()
    {
        if (TryOpenAgain())
        {
            return true;
        }

        if (!HasItsName && sideFiles.BelongToDatabase)
        {
            return false;
        }

        // The child has given up the right to open it, or the database has lost its name.
        File.SeparateLocks();
        SharesOpenFile = true;
        return TryAdopt() && (HasItsName || !sideFiles.BelongToDatabase);
    }

    /// <summary>Makes the open file this process's, with whatever locks it has.</summary>
    public bool TryAdopt()
    {
        _process = sideFiles.Disk.ProcessId;
        return TryLock(LockSlot.Presence, LockMode.Shared);
    }

    /// <inheritdoc cref="IFile.DropInheritedLocks"/>
    public void DropInheritedLocks()
    {
        File.DropInheritedLocks();
        SharesOpenFile = false;
    }

    public bool IsLastToLeave()
    {
        // Release first, so that if two handles leave at once, one of them gets the exclusive lock.
        TryLock(LockSlot.Presence, LockMode.None);
        return IsWritable && TryLock(LockSlot.Presence, LockMode.Exclusive) && (HasItsName || sideFiles.TryFollowRename(File));
    }

    /// <summary>Removes both side files. The caller knows that they have their names, and keeps others from doing this.</summary>
    public bool TryUnlink(bool keepsJournalInUse)
    {
        if (keepsJournalInUse)
        {
            Leftovers.RemoveIdleJournal(sideFiles);
        }
        else
        {
            sideFiles.Journal.TryDelete();
        }

        return sideFiles.Lock.TryDelete();
    }

    /// <summary>Leaves. The last handle to leave removes the side files.</summary>
    public void Dispose()
    {
        try
        {
            // Children that may need the side files share this open file. Only another one shows whether any are left.
            if (sideFiles.Disk.Host is { HasForked: true } && IsWritable && !TryOpenAgain() && HasItsName)
            {
                LeaveToChildren();
            }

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

        Close();
    }

    /// <summary>Closes the file, and leaves it where it is.</summary>
    public void Close()
    {
        _mapping.Owner?.Dispose();

        // Closing alone would leave the lock with a process that is just being started.
        if (!IsInherited)
        {
            TryLock(LockSlot.Presence, LockMode.None);
        }

        File.Dispose();
    }

    // From here on the locks count as another process's, so they last as long as any child has the file open.
    private void LeaveToChildren() => _process = 0;

    private bool TryOpenAgain()
    {
        IFile? own = sideFiles.Lock.TryOpen(IsWritable, out _);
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
        (File, _process, SharesOpenFile) = (own, sideFiles.Disk.ProcessId, false);
        return true;
    }

    /// <summary>Whether a snapshot that is older than this file has yet to find it, and the old blocks in the journal.</summary>
    private bool IsAwaited() => Shared.Sequence > 1 && DirectoryLock.IsHeld(sideFiles, DirectorySlot.Pin);
}
