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

/// <summary>Finds or makes a database's <see cref="LockFile"/>, while other handles may be making or removing it.</summary>
internal readonly struct LockFileEntrance(SideFiles sideFiles, Noticeboard board, JoinAs role)
{
    private const int MaxRefusals = 20;

    private enum Entry
    {
        Joined,
        Unusable,
        TryAgain,
        InUseByEarlierRelease,
        Refused,
        InTheWay,
    }

    private bool IsMaker => role == JoinAs.Maker;

    /// <summary>
    /// For a handle that cannot join: whether the side files belong to a live writer of a database that was replaced.
    /// </summary>
    public static bool IsOfReplacedWriter(SideFiles sideFiles)
    {
        using IFile? file = sideFiles.Lock.TryOpen(writable: false, out _);
        return file is not null && LockLabel.Read(sideFiles, file, file.Status) == Label.OfReplacedDatabase
            && file.IsLockedByOthers((long)LockSlot.LiveWriter);
    }

    /// <summary>Null if there is none to use.</summary>
    public LockFile? TryJoin(TimeSpan timeout)
    {
        Backoff housekeeping = Backoff.ForHousekeeping(sideFiles, timeout);
        Backoff turn = new(sideFiles.Disk, sideFiles.DatabasePath, timeout);
        for (int refusals = 0; ;)
        {
            Entry entry = TryOnce(out LockFile? joined);

            // A refusal may pass, because a new file is private until its maker has set its permissions.
            refusals = entry == Entry.Refused ? refusals + 1 : 0;
            if (entry == Entry.InTheWay || refusals > MaxRefusals)
            {
                entry = ClearLeftovers();
            }

            if (entry is Entry.Joined or Entry.Unusable)
            {
                return joined;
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

    // A live writer of a replaced database goes on with its journal, which is not for the new file.
    private static Entry Replace(LockFile file) =>
        file.TryUnlink(keepsJournalInUse: !file.IsHeldByOthers(LockSlot.LiveWriter)) ? Entry.TryAgain : Entry.InTheWay;

    private Entry TryOnce(out LockFile? joined)
    {
        joined = null;
        if (Open(out int errno) is not { } candidate)
        {
            return errno switch
            {
                _ when errno == 0 || !IsMaker => Entry.Unusable,
                Errno.Exists => Entry.TryAgain,
                Errno.AccessDenied => Entry.Refused,
                _ when errno == Errno.IsLink => throw sideFiles.Lock.InTheWay(),
                _ => throw Errno.Failure(sideFiles.Lock.Path, "open", errno),
            };
        }

        try
        {
            Entry entry = Enter(candidate);
            joined = entry == Entry.Joined ? candidate : null;
            return entry;
        }
        finally
        {
            if (joined is null)
            {
                candidate.Close();
            }
        }
    }

    /// <summary>Gives null and no error where there is no file and none can be made.</summary>
    private LockFile? Open(out int errno)
    {
        bool isWritable = true;
        IFile? file = sideFiles.Lock.TryOpen(isWritable, out errno);
        if (errno == Errno.NoEntry || errno == Errno.NameTooLong)
        {
            file = IsMaker && sideFiles.BelongToDatabase ? sideFiles.Lock.TryCreate(out errno) : null;
            errno = SideFile.CannotCreateHere(errno) ? 0 : errno;
        }
        else if (file is null && !IsMaker)
        {
            file = sideFiles.Lock.TryOpen(isWritable = false, out errno);
        }

        return file is null ? null : new LockFile(sideFiles, file, isWritable);
    }

    private Entry ClearLeftovers() => Leftovers.Clear(sideFiles, board) switch
    {
        Clearance.TryAgain => Entry.TryAgain,
        Clearance.Stuck => Entry.Unusable,
        _ => throw sideFiles.Lock.InTheWay(),
    };

    private Entry Enter(LockFile file)
    {
        FileStatus status = file.File.Status;
        Label label = LockLabel.Read(sideFiles, file.File, status);
        if (label == Label.Foreign)
        {
            return IsMaker ? Entry.InTheWay : Entry.Unusable;
        }

        if (label == Label.OfEarlierRelease)
        {
            // Its handles share their state differently, so the two releases take turns with the whole file.
            return file.IsHeldByOthers(LockSlot.Presence) ? Entry.InUseByEarlierRelease : ReplaceIfAlone(file);
        }

        if (role == JoinAs.LateWriter && !file.IsWritable && !file.IsHeldByOthers(LockSlot.Presence))
        {
            return Entry.Unusable;
        }

        // The last handle may be removing the file, or may have since it was opened.
        if (!file.TryLock(LockSlot.Presence, LockMode.Shared) || !file.HasItsName)
        {
            return Entry.TryAgain;
        }

        Entry entry = label == Label.Ours ? Entry.Joined : IsMaker && sideFiles.BelongToDatabase ? SetUp(file) : Entry.Unusable;
        if (entry != Entry.Joined)
        {
            return entry;
        }

        bool mustPost = role != JoinAs.Reader || SideFiles.IsPrivate(status);
        return mustPost && !(board.TryEnter(status.Id) && file.HasItsName) ? Entry.TryAgain : Map(file);
    }

    private Entry Map(LockFile file)
    {
        try
        {
            file.Map();
        }
        catch (DatabaseException failure)
        {
            if (file.IsLastToLeave())
            {
                file.TryUnlink(keepsJournalInUse: true);
            }

            return IsMaker ? throw failure.With("Writers need a file system that can share a mapped file.") : Entry.Unusable;
        }

        bool isPlausible = file.Shared.State is { IsPlausible: true } state && (!state.HasLog || file.Shared.Tail.IsPlausible);
        return isPlausible ? Entry.Joined : ReplaceIfAlone(file);
    }

    private Entry ReplaceIfAlone(LockFile file) =>
        !IsMaker || !sideFiles.BelongToDatabase ? Entry.Unusable : file.IsLastToLeave() ? Replace(file) : Entry.TryAgain;

    private Entry SetUp(LockFile file)
    {
        if (!file.TryLock(LockSlot.Setup, LockMode.Exclusive))
        {
            return Entry.TryAgain;
        }

        try
        {
            Label label = LockLabel.Read(sideFiles, file.File, file.File.Status);
            if (label == Label.Missing)
            {
                WriteContents(file.File);
            }

            // The handles of a replaced database keep theirs to themselves.
            return label is Label.Missing or Label.Ours ? Entry.Joined
                : label == Label.OfReplacedDatabase && file.HasItsName ? Replace(file)
                : Entry.TryAgain;
        }
        finally
        {
            file.TryLock(LockSlot.Setup, LockMode.None);
        }
    }

    private unsafe void WriteContents(IFile file)
    {
        byte* start = stackalloc byte[SharedState.Size];
        Span<byte> bytes = new(start, SharedState.Size);
        bytes.Clear();
        LockLabel.Write(bytes, sideFiles.DatabaseId);
        new SharedState(start).Publish(FileState.Initial(sideFiles.Database.Status.Stamp));
        file.Write(bytes, 0);
    }
}
