using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>
/// Decides when a handle repairs the file of a writer that has died, and does so while readers and snapshots go on.
/// </summary>
internal sealed class Repairer(SideFiles sideFiles, LockManager locks, Durability durability, bool isWriter)
{
    // The lock file, or without one the file's length and time, for which this handle has examined the journal.
    private (int Incarnation, (long, long) Stamp)? _examined;

    public CrashDetector Crashes { get; } = new(sideFiles, locks, isWriter);

    public bool MayRepair => isWriter && locks.IsWritable;

    /// <summary>
    /// Whether the handle has yet to examine the journal. Once is enough for each lock file, since the handle would not survive a
    /// power cut, and the shared state shows every other death.
    /// </summary>
    public bool MustExamine((long, long) stamp) => _examined != KeyOf(stamp);

    public void NoteExamined((long, long) stamp) => _examined = KeyOf(stamp);

    public void ForgetExamination() => _examined = null;

    /// <summary>
    /// Before a read: a disk that takes no writes can still be read. The next write lock tries again, and reports it.
    /// </summary>
    public void TryRepairWhile(Func<bool> isNeeded)
    {
        try
        {
            RepairWhile(isNeeded);
        }
        catch (DatabaseException failure) when (failure.Error == DbError.System)
        {
            // The reader goes through the journal.
        }
    }

    /// <summary>Under the write lock, before the file is read.</summary>
    /// <param name="isKnownOrphaned">Whether the handle has been reading through an orphaned journal.</param>
    public void BeforeBuilding(bool isKnownOrphaned)
    {
        // Only a live writer may touch a log, or a reader could take that log for an orphan meanwhile.
        bool hasLog = locks.Shared.State.HasLog;
        if (hasLog && !locks.IsLiveWriter && locks.IsHeldByOthers(LockSlot.LiveWriter))
        {
            locks.BecomeLiveWriter();
            if (!locks.IsHeldByOthers(LockSlot.LiveWriter))
            {
                locks.ResignAsWriter();
            }
        }

        if (hasLog || isKnownOrphaned || !locks.HasLockFile || MustExamine(default))
        {
            RepairWhile(Crashes.IsJournalOrphaned);
            NoteExamined(default);
        }

        RepairWhile(Crashes.HasWriterDied);
    }

    /// <summary>The caller holds the contents lock.</summary>
    public void RepairIfNeeded()
    {
        if (!IsNeeded())
        {
            return;
        }

        ReadersWithoutLockFile.Warn(sideFiles, locks);
        using HeldLock held = locks.Take(LockSlot.Journal, LockMode.Exclusive);

        // A writer that was ending the log may have finished.
        if (IsNeeded())
        {
            FileState state = locks.Publish(Repair());
            bool isPinned = locks.HasPinIn(0, state.Last.Number);
            locks.Publish(isPinned ? state : state.WithoutRecords());
            sideFiles.KeptJournal.Retire(keepsRecords: isPinned, isAlone: !locks.IsHeldByOthers(LockSlot.Presence));
        }
    }

    private (int, (long, long)) KeyOf((long, long) stamp) => (locks.Incarnation, locks.HasLockFile ? default : stamp);

    private bool IsNeeded() => Crashes.HasWriterDied() || Crashes.IsJournalOrphaned();

    /// <summary>Waits for the contents lock and repairs, unless another handle makes that needless meanwhile.</summary>
    private void RepairWhile(Func<bool> isNeeded)
    {
        for (Backoff backoff = locks.StartWait(); isNeeded(); backoff.PauseOrGiveUp(Backoff.Reading))
        {
            if (locks.TryAcquire(LockSlot.Contents, LockMode.Exclusive))
            {
                using HeldLock contents = new(locks, LockSlot.Contents);
                RepairIfNeeded();
                return;
            }
        }
    }

    /// <summary>Brings the file to its last commit, and returns the state that says so.</summary>
    private FileState Repair()
    {
        LogTail tail = locks.Shared.Tail;
        FileState state = locks.Shared.State;
        long number = Crashes.NumberAfterRepair(out bool hasWriterDied);
        bool isOverwritten = sideFiles.Database.Status.Stamp != state.Stamp;
        using Recovery? recovery = Recovery.TryOpen(sideFiles, forWriter: true);

        // Readers must know of the old blocks of logged commits before those are redone.
        long recoveredEnd = recovery is { Applies: true } ? recovery.End : 0;
        long end = hasWriterDied && state.HasLog ? Math.Max(state.End, recoveredEnd) : state.End;
        state = locks.Publish(state with { End = end, Modified = FileState.UnknownTime });
        recovery?.Repair(durability);
        if (tail.IsAheadOf(state) && recoveredEnd < tail.Last.JournalEnd)
        {
            state = state.WithLogFailure();
        }

        // Without a death the commit stays the same, or a handle with unsynced changes would have to drop them.
        (long Length, long Modified) stamp = sideFiles.Database.Status.Stamp;
        FileVersion version = state.Last.Version;
        version = hasWriterDied ? version.NextEra() : isOverwritten ? version.Overwritten(stamp) : version;
        long updates = Math.Max(state.Last.Updates, state.HasLog ? tail.Last.Updates : 0) + (hasWriterDied ? 1 : 0);
        return state.WithLogClosed() with
        {
            Last = new CommitMark(number, updates, version, stamp.Length, end),
            Modified = stamp.Modified,
            IsDurable = false,
            Repairs = state.Repairs + 1,
        };
    }
}
