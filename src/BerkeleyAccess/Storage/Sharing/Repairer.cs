using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Repairs the file of a writer that has died, while readers and snapshots go on.</summary>
internal sealed class Repairer(SideFiles sideFiles, LockManager locks, CrashDetector crashes, Durability durability)
{
    /// <summary>Waits for the contents lock and repairs, unless another handle makes that needless meanwhile.</summary>
    public void RunIf(Func<bool> isNeeded)
    {
        for (Backoff backoff = locks.StartWait(); isNeeded(); backoff.PauseOrGiveUp(Backoff.Reading))
        {
            if (locks.TryAcquire(LockSlot.Contents, LockMode.Exclusive))
            {
                using HeldLock contents = new(locks, LockSlot.Contents);
                RunIfNeeded();
                return;
            }
        }
    }

    /// <summary>The caller holds the contents lock.</summary>
    public void RunIfNeeded()
    {
        if (!IsNeeded())
        {
            return;
        }

        ReadersWithoutLockFile.Warn(sideFiles, locks);
        using HeldLock held = locks.Take(LockSlot.Journal, LockMode.Exclusive);

        // A writer that was giving up the log may have finished.
        if (IsNeeded())
        {
            Repair();
            FileState state = locks.Shared.State;
            bool isPinned = locks.HasPinIn(0, state.Last.Number);
            locks.Publish(isPinned ? state : state.WithoutRecords());
            Recovery.Retire(sideFiles, isKept: isPinned);
        }
    }

    private bool IsNeeded() => crashes.HasWriterDied() || crashes.IsJournalOrphaned();

    private void Repair()
    {
        LogTail tail = locks.Shared.Tail;
        FileState state = locks.Shared.State;
        long number = crashes.NumberAfterRepair(out bool hasWriterDied);
        bool isOverwritten = sideFiles.Database.Status.Stamp != state.Stamp;
        using Recovery? recovery = Recovery.TryOpen(sideFiles, forWriter: true);
        long recoveredEnd = recovery is { Applies: true } ? recovery.End : 0;
        if (hasWriterDied && state.HasLog && recoveredEnd > state.End)
        {
            state = locks.Publish(state with { End = recoveredEnd });
        }

        recovery?.Repair(durability);
        if (tail.IsAheadOf(state) && recoveredEnd < tail.Last.JournalEnd)
        {
            state = state.WithLogFailure();
        }

        // Without a death the commit stays the same, or a handle with unsynced changes would have to drop them.
        (long Length, long Modified) stamp = sideFiles.Database.Status.Stamp;
        FileVersion version = state.Last.Version;
        long updates = Math.Max(state.Last.Updates, state.HasLog ? tail.Last.Updates : 0) + (hasWriterDied ? 1 : 0);
        version = hasWriterDied ? version.NextEra() : isOverwritten ? version.Overwritten(stamp) : version;
        locks.Publish(state.WithLogClosed() with
        {
            Last = new CommitMark(number, updates, version, stamp.Length, state.End),
            Modified = stamp.Modified,
        });
    }
}
