using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>What becomes of the space of records that nobody needs.</summary>
internal enum FreedSpace
{
    /// <summary>It is cut off.</summary>
    Returned,

    /// <summary>It is zeroed, and kept for the next commit if it is small.</summary>
    Wiped,

    /// <summary>It stays as it is, because a log is about to fill it again.</summary>
    Reused,
}

/// <summary>Keeps the journal no larger than snapshots need. The caller may replace the <see cref="FileState"/>.</summary>
/// <remarks>
/// A snapshot pins its commit and then checks that it is still the last. A writer publishes a commit and then looks for pins. So
/// no writer drops old blocks that a snapshot relies on.
/// </remarks>
internal sealed class JournalSpace(SideFiles sideFiles, LockManager locks, JournalWriter journal)
{
    /// <summary>So much is not worth compacting.</summary>
    public long Slack => sideFiles.Disk.BatchSize / 4;

    /// <summary>Drops all records if no snapshot needs any. Returns whether it did.</summary>
    public bool TryEmpty(FreedSpace freed)
    {
        FileState state = locks.Shared.State;
        if (locks.HasPinIn(0, state.Last.Number))
        {
            return false;
        }

        // No reader is in the records any more. A writer that finds none does not wait for the lock, so they go first.
        try
        {
            if (freed != FreedSpace.Reused && journal.IsOpen)
            {
                journal.Wipe(state.End, shrinks: freed == FreedSpace.Returned);
            }
        }
        catch (DatabaseException)
        {
            if (sideFiles.Journal.Is(journal.File))
            {
                sideFiles.Journal.TryDelete();
            }
        }

        locks.Publish(state.WithoutRecords());
        return true;
    }

    /// <summary>After a commit or a rollback. It needs no sync and may fail, since recovery would now change nothing.</summary>
    public void Trim(FreedSpace freed)
    {
        try
        {
            if (!TryEmpty(freed) && journal.IsOpen)
            {
                JournalHeader.Idle.WriteTo(journal.File);
                CompactIfWasteful(locks.Shared.State);
            }
        }
        catch (DatabaseException)
        {
            // The records stay where they are, and the next commit tries again.
        }
        finally
        {
            journal.End();
        }
    }

    /// <summary>At the end of a snapshot, with no lock held: drops its old blocks, unless a writer is there to do so.</summary>
    public void Tidy(CrashDetector crashes)
    {
        if (locks.Shared.State is { HasRecords: true, HasLog: false } && locks.TryAcquire(LockSlot.Journal, LockMode.Exclusive))
        {
            using HeldLock held = new(locks, LockSlot.Journal);
            if (locks.Shared.State is { IsQuiet: true, HasRecords: true, HasLog: false }
                && !locks.IsHeldByOthers(LockSlot.Write) && !crashes.IsJournalOrphaned())
            {
                journal.Reopen(isInUse: true);
                TryEmpty(FreedSpace.Returned);
                journal.End();
            }
        }
    }

    // Measuring only once the journal has doubled keeps the cost for each commit constant.
    private void CompactIfWasteful(FileState state)
    {
        long size = state.End - JournalHeader.Size;
        if (size <= Slack || (size <= (2 * state.NeededBytes) + Slack && locks.HasPinIn(0, state.NeededAt)))
        {
            return;
        }

        JournalCompactor compactor = new(sideFiles, journal);
        compactor.FindNeeded(state.Start, state.End, locks.HasPinIn);
        state = locks.Publish(state with { NeededBytes = compactor.Size, NeededAt = state.Last.Number });
        if (2 * compactor.Size > size)
        {
            return;
        }

        // In two moves, so that at each moment readers have a whole copy that nobody is writing.
        long spare = state.End;
        compactor.CopyTo(spare);
        state = locks.Publish(state.WithRecordsAt(spare, spare + compactor.Size));
        compactor.CopyToFront(spare);
        state = locks.Publish(state.WithRecordsAt(JournalHeader.Size, JournalHeader.Size + compactor.Size));
        journal.File.SetLength(state.End);
    }
}
