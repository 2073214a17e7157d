using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Takes the write lock, and brings the handle to the commit that it is to build on.</summary>
internal sealed class WriteLock(
    SideFiles sideFiles,
    LockManager locks,
    NameClaim claim,
    CommitReader reader,
    Repairer repairer,
    CommitLog log,
    WriteGuard guard)
{
    /// <param name="waited">The part of the timeout that is used up. With null, it waits for a moment and returns false.</param>
    public bool Acquire(TimeSpan? waited)
    {
        if (locks.TryJoin() && !locks.IsWritable)
        {
            throw sideFiles.Lock.InTheWay();
        }

        if (waited is { } spent)
        {
            locks.Acquire(LockSlot.Write, LockMode.Exclusive, "another handle has changes that it has not synced", spent);
        }
        else if (!locks.TryAcquireInTurn(LockSlot.Write, LockMode.Exclusive, Backoff.ForAMoment(sideFiles)))
        {
            return false;
        }

        try
        {
            claim.Take();
            return true;
        }
        catch
        {
            Release();
            throw;
        }
    }

    /// <summary>For the child of a writer that has exited. False if another writer has got in between.</summary>
    public bool TryAdopt()
    {
        if (!locks.TryAdopt(withContents: guard.IsAdmitted))
        {
            return false;
        }

        LogTail tail = locks.Shared.Tail;
        FileState state = locks.Shared.State;
        return (tail.IsAheadOf(state) ? tail.Last : state.Last).Number == reader.Commit.Number;
    }

    /// <summary>
    /// With the lock just taken, or after a rollback: repairs the file, and moves to the last commit, logged or not.
    /// </summary>
    public void MoveToBase()
    {
        CommitMark last;
        do
        {
            repairer.BeforeBuilding(reader.IsReadingOrphan);
        }
        while (!log.TryFindBase(out last));

        // While logged commits are on their way into the file, its length and time tell nothing.
        reader.MoveTo(last == locks.Shared.State.Last ? guard.NoticeOverwrite() : last);
    }

    public void Release()
    {
        ReleaseToOwnName();
        claim.Release();
    }

    /// <summary>Lets in only the writers of this lock file, who can build on a commit that is still in the log.</summary>
    public void ReleaseToOwnName()
    {
        guard.EndWrites(length: 0, changes: null);
        locks.Release(LockSlot.Write);
        reader.Recheck();
    }

    /// <summary>Lets go of everything, as if the process had died. The handle then reads what a repair will find.</summary>
    public void Abandon()
    {
        guard.Leave();
        locks.ResignAsWriter();
        locks.Release(LockSlot.Write);
        claim.Release();
        repairer.ForgetExamination();
        reader.Recheck();
    }

    /// <summary>At a close: makes a checkpoint, unless a handle that is writing will do so at its own.</summary>
    public void CloseLog()
    {
        if (locks.Shared.State.HasLog && locks.TryAcquire(LockSlot.Write, LockMode.Exclusive))
        {
            using HeldLock write = new(locks, LockSlot.Write);
            MoveToBase();
            log.Close();
        }
    }
}
