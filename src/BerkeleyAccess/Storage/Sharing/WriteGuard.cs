using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Surrounds a writer's work on the file: takes the locks, and tells readers where the old blocks are.</summary>
/// <remarks>The caller holds the write lock throughout.</remarks>
internal sealed class WriteGuard(
    SideFiles sideFiles,
    LockManager locks,
    NameClaim claim,
    JournalWriter journal,
    JournalSpace space,
    CommitLog log,
    Repairer repairer,
    Durability durability,
    bool hasJournal,
    FileStatus atOpen) : IWriteGuard
{
    private readonly ReaderBarrier _barrier = new(sideFiles, locks);
    private readonly SideFileUpkeep _upkeep = new(sideFiles, locks, journal, atOpen);
    private Stage _stage;

    // Of the present commit.
    private bool _hasGivenUpOldContents, _hasOtherNames;

    // Since the last one.
    private bool _hasSeenOverwrite;

    private enum Stage
    {
        Idle,

        /// <summary>Holds <see cref="LockSlot.Contents"/>.</summary>
        Admitted,

        /// <summary>The shared state also says that the file is being written.</summary>
        Writing,
    }

    /// <summary>Once admitted: whether a small commit may go through the log. The first makes the file durable instead.</summary>
    public bool MayLog => durability == Durability.Logged && hasJournal && !_hasOtherNames && locks.Shared.State.IsDurable;

    public bool IsAdmitted => _stage != Stage.Idle;

    /// <summary>Waits for shared scopes, and keeps new ones out. From here on only a stopped process can make it busy.</summary>
    public void Admit()
    {
        if (_stage != Stage.Idle)
        {
            return;
        }

        locks.Acquire(LockSlot.Contents, LockMode.Exclusive, Backoff.Reading);
        try
        {
            _stage = Stage.Admitted;
            Prepare();
        }
        catch
        {
            EndWrites(length: 0, changes: null);
            throw;
        }
    }

    public (long Commit, long Position) BeginWrites()
    {
        if (_stage == Stage.Idle)
        {
            // A spill, which may last. The file may get another name meanwhile.
            Admit();
            _barrier.KeepOutOtherNames(waits: false);
        }

        if (_stage == Stage.Admitted)
        {
            log.Close();
            if (locks.Shared.State.HasRecords)
            {
                // A snapshot that is ending may be doing the same.
                using HeldLock held = locks.Take(LockSlot.Journal, LockMode.Exclusive);
                space.TryEmpty(FreedSpace.Returned);
            }

            _stage = Stage.Writing;
            locks.Publish(locks.Shared.State with { Phase = hasJournal ? WritePhase.Journaled : WritePhase.Unjournaled });
        }

        FileState state = locks.Shared.State;
        return (state.Last.Number + 1, state.End);
    }

    public bool TryGiveUpOldContents()
    {
        // Every open pins a commit for a moment.
        for (Backoff backoff = locks.StartWaitForHousekeeping(); backoff.MayYield; backoff.Pause())
        {
            if (_barrier.TryKeepAllOut(otherwise: WritePhase.Journaled))
            {
                return _hasGivenUpOldContents = true;
            }
        }

        return false;
    }

    public void OnOldBlocksSaved(long end) => locks.Publish(locks.Shared.State with { End = end });

    /// <summary>Publishes a commit, or with no changes a rollback, and lets shared scopes in again.</summary>
    public void EndWrites(long length, ChangedBlocks? changes)
    {
        if (_stage == Stage.Idle)
        {
            return;
        }

        try
        {
            if (_stage == Stage.Writing)
            {
                FileState state = locks.Shared.State;
                CommitMark last = state.Last with { Number = state.Last.Number + 1, JournalEnd = state.End };
                if (changes is not null || _hasGivenUpOldContents)
                {
                    FileVersion version = locks.Shared.Ring.Add(last.Version, changes?.Listed);
                    last = last with { Updates = last.Updates + 1, Version = version, Length = length };
                }

                bool isDurable = changes is not null && durability != Durability.ProcessKill;
                state = state with { Last = last, Modified = ModifiedNow(), Phase = WritePhase.None, IsDurable = isDurable };
                locks.Publish(state);
                space.Trim(FreedSpace.Wiped);
            }
            else if (_barrier.KeepsAllOut)
            {
                _barrier.SetPhase(WritePhase.None);
            }
        }
        finally
        {
            Leave();
        }
    }

    /// <summary>Releases the locks. Unless the writes have ended, that leaves the file as a crash would.</summary>
    public void Leave()
    {
        if (!hasJournal || _hasOtherNames)
        {
            locks.AlertReaders();
        }

        _barrier.Lift();
        locks.Release(LockSlot.Contents);
        (_stage, _hasGivenUpOldContents) = (Stage.Idle, false);
    }

    /// <summary>
    /// If a program that takes no locks has written the file, gives its contents a version. Returns the last commit.
    /// </summary>
    public CommitMark NoticeOverwrite()
    {
        FileStatus database = sideFiles.Database.Status;
        _upkeep.FollowUnlink(database);
        if (database.Stamp != locks.Shared.State.Stamp)
        {
            _hasSeenOverwrite = true;

            // The log's blocks no longer match the file, so recovery would reject all later commits along with them.
            log.Close();
            using HeldLock held = locks.Take(LockSlot.Journal, LockMode.Exclusive);
            FileState state = locks.Shared.State;
            (long Length, long Modified) stamp = sideFiles.Database.Status.Stamp;
            if (stamp != state.Stamp)
            {
                // A file with other names has most likely been written by a handle, whose commit counts as any other does.
                bool isCommit = database.Links > 1 || locks.Board.HasSeenOtherHomes || !sideFiles.BelongToDatabase;
                state = state.WithOverwrite(stamp);
                locks.Publish(state with { Last = state.Last with { Updates = state.Last.Updates + (isCommit ? 1 : 0) } });
            }
        }

        return locks.Shared.State.Last;
    }

    private void Prepare()
    {
        bool isFirst = !locks.IsLiveWriter;
        if (isFirst)
        {
            repairer.RepairIfNeeded();
        }

        FileStatus database = sideFiles.Database.Status;
        bool isMoved = !sideFiles.BelongToDatabase;
        _hasOtherNames = isMoved || sideFiles.HaveMoved || database.Links > 1;
        if (_hasOtherNames)
        {
            GuardOtherNames(database, isMoved);
        }

        if (hasJournal)
        {
            OpenJournal(isFirst);
            _upkeep.FollowAccess(database);
        }
        else
        {
            log.Close();
            _barrier.KeepAllOut();
        }

        // Handles of another name, and without a journal this process's own readers, have only the file's time to go by.
        if (isFirst || _hasSeenOverwrite || (!hasJournal && sideFiles.HasSeveralUsers))
        {
            ReadersWithoutLockFile.Warn(sideFiles, locks);
            locks.BecomeLiveWriter();
            _hasSeenOverwrite = false;
        }
    }

    /// <summary>Handles that have come by another name find neither this lock file nor this journal.</summary>
    private void GuardOtherNames(FileStatus database, bool isMoved)
    {
        log.Close();
        FileState state = locks.Shared.State;
        if (!claim.Extend(database) && state.Modified != FileState.UnknownTime && sideFiles.Database.Status.Stamp != state.Stamp)
        {
            throw new DatabaseException(
                DbError.Conflict, $"{sideFiles.DatabasePath}: it has been written under another name since the first change.");
        }

        _barrier.KeepOutOtherNames(waits: isMoved || sideFiles.HaveMoved);
        if (isMoved)
        {
            _upkeep.FollowUnlink(database);
            _upkeep.FollowRename();
        }
    }

    private void OpenJournal(bool isFirst)
    {
        FileState state = locks.Shared.State;
        journal.Reopen(isInUse: state.HasRecords || state.HasLog);
        if (!journal.IsChecked && (state.HasRecords || state.HasLog) && journal.File.Status.Length < state.End)
        {
            // Somebody has removed the journal, unless it has just been trimmed. Snapshots that need it fail from now on.
            log.Close();
            using HeldLock held = locks.Take(LockSlot.Journal, LockMode.Exclusive);
            locks.Publish(locks.Shared.State.WithoutRecords());
        }
        else if (isFirst && !state.HasLog)
        {
            // Readers of earlier releases cannot use the lock file. This header, and the file's new time, make them refuse.
            JournalHeader.Idle.WriteTo(journal.File);
        }

        journal.IsChecked = true;
    }

    // The commit is durable by now, so nothing may fail it. An unknown time only makes other handles read everything again.
    private long ModifiedNow()
    {
        try
        {
            return sideFiles.Database.Status.Modified;
        }
        catch (DatabaseException)
        {
            return FileState.UnknownTime;
        }
    }
}
