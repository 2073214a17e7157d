using System.Diagnostics;
using System.Runtime.CompilerServices;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>
/// One handle's locks, and the state that it shares with the others. Without a lock file every lock is granted, and the state is
/// the handle's own.
/// </summary>
internal sealed unsafe class LockManager(SideFiles sideFiles, bool isWriter, TimeSpan busyTimeout) : IDisposable
{
    private static readonly byte[] Unshared = NewPrivateState();

    private byte[]? _privateState;
    private long? _pin;
    private bool _mayHaveEarlyPins;
    private int _process = sideFiles.Disk.ProcessId;

    public SharedState Shared { get; private set; } = StateIn(Unshared);

    public Noticeboard Board { get; } = new(sideFiles);

    public LockFile? LockFile { get; private set; }

    public bool HasLockFile => LockFile is not null;

    /// <summary>
    /// Advances when the handle gets another lock file, or loses its own. What it knew of the last is void then.
    /// </summary>
    public int Incarnation { get; private set; }

    public bool IsWritable => LockFile?.IsWritable ?? isWriter;

    /// <summary>Whether the journal's name still belongs to this database, or to the name that it had.</summary>
    public bool HasItsSideFiles => LockFile?.HasItsName ?? true;

    /// <summary>Whether this handle holds <see cref="LockSlot.LiveWriter"/>.</summary>
    public bool IsLiveWriter { get; private set; }

    /// <summary>True in a forked child, where the locks are still the parent's.</summary>
    public bool IsInherited => _process != sideFiles.Disk.ProcessId;

    /// <summary>Looks for a lock file, unless there is one already. Returns whether there is one now.</summary>
    public bool TryJoin(bool mayCreate = false)
    {
        if (LockFile is null)
        {
            JoinAs role = mayCreate ? JoinAs.Maker : isWriter ? JoinAs.LateWriter : JoinAs.Reader;
            LockFile = new LockFileEntrance(sideFiles, Board, role).TryJoin(busyTimeout);
            Shared = LockFile?.Shared ?? StateIn(isWriter ? _privateState ??= NewPrivateState() : Unshared);
            (_mayHaveEarlyPins, IsLiveWriter) = (true, IsLiveWriter && LockFile is null);
            Incarnation += LockFile is null ? 0 : 1;
            if (mayCreate)
            {
                AlertReaders();
            }

            if (LockFile is not null && !isWriter)
            {
                // By the time that it is needed, the journal may have lost its name, or the process its rights.
                sideFiles.KeptJournal.TryOpenForReader(() => HasItsSideFiles, out _);
            }
        }

        return LockFile is not null;
    }

    /// <summary>Makes both side files, or opens them. False if commits cannot be made safe from crashes here.</summary>
    public bool TryJoinAsWriter()
    {
        if (!TryJoin(mayCreate: true))
        {
            Board.EnterWithoutLockFile();
            return false;
        }

        KeptJournal journal = sideFiles.KeptJournal;
        if (!journal.TryOpenForWriter())
        {
            return false;
        }

        // A journal that another user has left, and no handle needs.
        return journal.Current is not null || IsHeldByOthers(LockSlot.Presence) || Leftovers.RemoveIdleJournal(sideFiles) switch
        {
            Clearance.TryAgain => journal.TryOpenForWriter(),
            Clearance.Stuck => false,
            _ => true,
        };
    }

    /// <summary>Gives a forked child locks of its own.</summary>
    public void Rejoin()
    {
        Board.Rejoin();
        bool hasRejoined = LockFile?.TryRejoin() == true;
        (IsLiveWriter, _pin, _process) = (false, null, sideFiles.Disk.ProcessId);
        if (hasRejoined)
        {
            Shared = LockFile!.Shared;
            return;
        }

        Leave();
        Incarnation++;
        _ = isWriter ? TryJoinAsWriter() : TryJoin();
    }

    /// <summary>Makes the locks of a parent that has exited this process's own, in so far as they have outlived it.</summary>
    public bool TryAdopt(bool withContents)
    {
        _process = sideFiles.Disk.ProcessId;
        return LockFile?.TryAdopt() != false && TryAcquire(LockSlot.Write, LockMode.Exclusive)
            && (!withContents || TryAcquire(LockSlot.Contents, LockMode.Exclusive))
            && (!IsLiveWriter || TryAcquire(LockSlot.LiveWriter, LockMode.Shared));
    }

    /// <summary>Makes this process's readers without a lock file look at the database now, and not at their next poll.</summary>
    public void AlertReaders() => Interlocked.Increment(ref sideFiles.Disk.Alerts.Value);

    /// <summary>Replaces the shared state, and returns the new one.</summary>
    public FileState Publish(in FileState state)
    {
        Shared.Publish(state);
        return state;
    }

    public Backoff StartWait() => new(sideFiles.Disk, sideFiles.DatabasePath, busyTimeout);

    public Backoff StartWaitForHousekeeping() => Backoff.ForHousekeeping(sideFiles, busyTimeout);

    /// <summary>Waits for a lock, or fails as busy.</summary>
    public void Acquire(LockSlot slot, LockMode mode, string reason, TimeSpan spent = default)
    {
        Backoff backoff = StartWait() with { Spent = spent };
        if (!TryAcquireInTurn(slot, mode, backoff))
        {
            throw backoff.Busy(reason);
        }
    }

    /// <summary>Waits for a lock. Earlier waiters go first, or a handle that commits in a loop would starve them.</summary>
    public bool TryAcquireInTurn(LockSlot slot, LockMode mode, Backoff backoff)
    {
        LockSlot queue = slot + 1;
        while (HasWaiters(slot) && backoff.MayYield)
        {
            backoff.Pause();
        }

        if (TryAcquire(slot, mode))
        {
            return true;
        }

        TryAcquire(queue, LockMode.Shared);
        try
        {
            do
            {
                if (slot == LockSlot.Write)
                {
                    Shared.MayWritersBeWaiting = true;
                }

                if (backoff.HasRunOut)
                {
                    return false;
                }

                backoff.Pause();
            }
            while (!TryAcquire(slot, mode));
            return true;
        }
        finally
        {
            Release(queue);
        }
    }

    /// <summary>Waits for a lock that others keep from this handle only for a moment, or for their housekeeping.</summary>
    public HeldLock Take(LockSlot slot, LockMode mode)
    {
        if (!TryAcquire(slot, mode))
        {
            Backoff backoff = StartWaitForHousekeeping();
            do
            {
                backoff.PauseOrGiveUp(Backoff.Housekeeping);
            }
            while (!TryAcquire(slot, mode));
        }

        return new HeldLock(this, slot);
    }

    public bool TryAcquire(LockSlot slot, LockMode mode)
    {
        Debug.Assert(!IsInherited && (IsWritable || mode == LockMode.Shared));
        return LockFile?.TryLock(slot, mode) ?? true;
    }

    public void Release(LockSlot slot)
    {
        if (!IsInherited)
        {
            LockFile?.TryLock(slot, LockMode.None);
        }
    }

    public bool IsHeldByOthers(LockSlot slot) => LockFile?.IsHeldByOthers(slot) ?? false;

    public void BecomeLiveWriter()
    {
        Take(LockSlot.LiveWriter, LockMode.Shared);
        IsLiveWriter = true;
    }

    public void ResignAsWriter()
    {
        if (IsLiveWriter)
        {
            Release(LockSlot.LiveWriter);
            IsLiveWriter = false;
        }
    }

    /// <summary>
    /// Asks writers to keep the old blocks of a commit. It needs no permission to write, and dies with the process.
    /// </summary>
    public void Pin(long commit)
    {
        Unpin();
        Take(PinOf(commit), LockMode.Shared);
        _pin = commit;
    }

    public void Unpin()
    {
        if (_pin is long commit)
        {
            Release(PinOf(commit));
            _pin = null;
        }
    }

    /// <summary>Whether another handle has pinned a commit from <paramref name="first"/> up to, but without, an end.</summary>
    public bool HasPinIn(long first, long end)
    {
        if (first >= end)
        {
            return false;
        }

        // The directory comes first: a snapshot that moves from there to the lock file holds both for a moment.
        if (first == 0 && _mayHaveEarlyPins && (_mayHaveEarlyPins = DirectoryLock.IsHeld(sideFiles, DirectorySlot.Pin)))
        {
            return true;
        }

        return LockFile?.IsHeldByOthers(PinOf(first), Math.Min(end - first, JournalHeader.MaxFileLength)) ?? false;
    }

    public void Dispose()
    {
        Unpin();
        ResignAsWriter();
        Leave();
        Board.Dispose();
    }

    private static LockSlot PinOf(long commit) => LockSlot.FirstPin + (commit & (JournalHeader.MaxFileLength - 1));

    private static byte[] NewPrivateState()
    {
        byte[] memory = GC.AllocateArray<byte>(SharedState.Size, pinned: true);
        StateIn(memory).Publish(FileState.Unshared);
        return memory;
    }

    private static SharedState StateIn(byte[] pinned) => new((byte*)Unsafe.AsPointer(ref pinned[0]));

    // Only writers can leave a hint, since a reader may be unable to write the lock file.
    private bool HasWaiters(LockSlot slot) => slot == LockSlot.Write
        ? Shared.MayWritersBeWaiting && (Shared.MayWritersBeWaiting = IsHeldByOthers(slot + 1))
        : IsHeldByOthers(slot + 1);

    private void Leave()
    {
        Shared = StateIn(Unshared);
        LockFile?.Dispose();
        LockFile = null;
    }
}

/// <summary>A lock that is released at the end of a scope.</summary>
internal readonly ref struct HeldLock(LockManager locks, LockSlot slot)
{
    public void Dispose() => locks.Release(slot);
}
