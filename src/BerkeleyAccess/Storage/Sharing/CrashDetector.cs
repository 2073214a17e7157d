using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Tells whether a file waits for a repair.</summary>
internal sealed class CrashDetector(SideFiles sideFiles, LockManager locks, bool isWriter)
{
    /// <summary>
    /// Whether a writer stopped halfway. Ask only under the write lock or the contents lock: a live writer would hold both.
    /// </summary>
    public bool HasWriterDied()
    {
        LogTail tail = locks.Shared.Tail;
        FileState state = locks.Shared.State;
        return state.Phase != WritePhase.None
            || (state.HasLog && tail.IsAppending)
            || (tail.IsAheadOf(state) && !locks.IsHeldByOthers(LockSlot.Pending) && tail.IsAheadOf(locks.Shared.State));
    }

    /// <summary>
    /// Whether the journal is in use though no writer is alive. The power may then have been cut, which leaves the shared state
    /// meaningless, so only the journal itself can tell what the last commit is.
    /// </summary>
    public bool IsJournalOrphaned() => !locks.IsLiveWriter
        && (locks.Shared.State is { IsQuiet: false } or { HasLog: true } || Recovery.IsNeeded(sideFiles, isWriter))
        && !(locks.HasLockFile ? locks.IsHeldByOthers(LockSlot.LiveWriter) : LockFileEntrance.IsOfReplacedWriter(sideFiles));

    /// <summary>
    /// The number that a repair gives the last commit. It is a new one if the repair may find a commit complete.
    /// </summary>
    public long NumberAfterRepair(out bool hasWriterDied)
    {
        FileState state = locks.Shared.State;
        hasWriterDied = HasWriterDied() || !state.IsQuiet;
        long lastLogged = state.HasLog ? locks.Shared.Tail.Last.Number : 0;
        return hasWriterDied ? Math.Max(state.Last.Number, lastLogged) + 1 : state.Last.Number;
    }

    /// <summary>For a handle that does not repair: what a repair will find. Null unless the journal is orphaned.</summary>
    public Orphan? FindOrphan()
    {
        for (Backoff backoff = locks.StartWait(); IsJournalOrphaned(); backoff.PauseOrGiveUp(Backoff.Housekeeping))
        {
            if (locks.TryAcquire(LockSlot.Contents, LockMode.Shared))
            {
                // No writer can come now, but the last one may be leaving. So first see it gone, and then what it has left.
                using HeldLock contents = new(locks, LockSlot.Contents);
                return !locks.IsHeldByOthers(LockSlot.LiveWriter) && IsJournalOrphaned() ? DescribeOrphan() : null;
            }
        }

        return null;
    }

    /// <summary>The caller holds the contents lock, and knows that the writer is dead.</summary>
    public Orphan DescribeOrphan() =>
        new(locks.Shared.State.Repairs, NumberAfterRepair(out _), Recovery.TryOpen(sideFiles, forWriter: false));
}

/// <summary>A crashed file, as a handle reads it until another has repaired it. No writer begins before that.</summary>
/// <param name="Repairs">How many repairs the shared state has counted so far.</param>
/// <param name="Commit">The number that the repair gives these contents.</param>
/// <param name="Recovery">The journal, if it is in use.</param>
internal sealed record Orphan(long Repairs, long Commit, Recovery? Recovery);
