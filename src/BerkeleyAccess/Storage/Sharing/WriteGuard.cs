using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Surrounds a writer's work on the file: takes the locks, and tells readers where the old blocks are.</summary>
/// <remarks>The caller holds the write lock throughout.</remarks>
internal sealed class WriteGuard(
    SideFiles sideFiles,
    LockManager locks,
    JournalWriter journal,
    JournalSpace space,
    CommitLog log,
    Repairer repairer,
    Durability durability,
    bool hasJournal) : IWriteGuard
{
    private const string NoJournal = "a snapshot is open, and there is no journal to keep its old blocks in";

    private Stage _stage;
    private DirectoryLock? _announcement;
    private bool _isKeepingReadersOut;

    private enum Stage
    {
        Idle,

        /// <summary>Holds <see cref="LockSlot.Contents"/>.</summary>
        Admitted,

        /// <summary>The shared state also says that the file is being written.</summary>
        Writing,
    }

    /// <summary>Once admitted: whether a small commit may go through the log. The first makes the file durable instead.</summary>
    public bool MayLog => durability == Durability.Logged && IsJournaled && locks.Shared.State.IsDurable;

    // Once admitted: whether readers and recovery can find this commit's journal.
    private bool IsJournaled { get; set; }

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
        Admit();
        if (_stage == Stage.Admitted)
        {
            log.Close();
            if (hasJournal && !IsJournaled)
            {
                journal.OpenTemporary();
            }

            if (locks.Shared.State.HasRecords)
            {
                // A snapshot that is ending may be doing the same.
                using HeldLock held = locks.Take(LockSlot.Journal, LockMode.Exclusive);
                space.TryEmpty(FreedSpace.Returned);
            }

            _stage = Stage.Writing;

            locks.Publish(locks.Shared.State with { Phase = IsJournaled ? WritePhase.Journaled : WritePhase.Unjournaled });
        }

        FileState state = locks.Shared.State;
        return (state.Last.Number + 1, state.End);
    }

    public void OnOldBlocksSaved(long end)
    {
        if (IsJournaled)
        {
            locks.Publish(locks.Shared.State with { End = end });
        }
    }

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
                if (changes is not null)
                {
                    FileVersion version = locks.Shared.Ring.Add(last.Version, changes.Listed);
                    last = last with { Updates = last.Updates + 1, Version = version, Length = length };
                }

                bool isDurable = changes is not null && durability != Durability.ProcessKill;
                state = state with { Last = last, Modified = ModifiedNow(), Phase = WritePhase.None, IsDurable = isDurable };
                locks.Publish(state);
                space.Trim(FreedSpace.Wiped);
            }
            else if (_isKeepingReadersOut)
            {
                Announce(WritePhase.None);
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
        if (!IsJournaled)
        {
            locks.AlertReaders();
        }

        _announcement?.Dispose();
        locks.Release(LockSlot.Contents);
        (_stage, _announcement, _isKeepingReadersOut) = (Stage.Idle, null, false);
    }

    /// <summary>
    /// If a program that takes no locks has written the file, gives its contents a version. Returns the last commit.
    /// </summary>
    public CommitMark NoticeOverwrite()
    {
        if (sideFiles.Database.Status.Stamp != locks.Shared.State.Stamp)
        {
            // The log's blocks no longer match the file, so recovery would reject all later commits along with them.
            log.Close();
            using HeldLock held = locks.Take(LockSlot.Journal, LockMode.Exclusive);
            FileState state = locks.Shared.State;
            (long Length, long Modified) stamp = sideFiles.Database.Status.Stamp;
            if (stamp != state.Stamp)
            {
                locks.Publish(state.WithOverwrite(stamp));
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

        IsJournaled = hasJournal && sideFiles.BelongToDatabase;
        if (IsJournaled)
        {
            OpenJournal(isFirst);
        }
        else
        {
            log.Close();
            KeepReadersOut();
        }

        // Without a journal, this process's own readers may have nothing but the file's time to go by.
        if (isFirst || (!IsJournaled && sideFiles.HasSeveralUsers))
        {
            ReadersWithoutLockFile.Warn(sideFiles, locks);
            locks.BecomeLiveWriter();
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

    private void KeepReadersOut()
    {
        for (Backoff backoff = locks.StartWait(); ; backoff.PauseOrGiveUp(NoJournal))
        {
            _announcement = DirectoryLock.TryTake(sideFiles, DirectorySlot.Unjournaled);
            if (!locks.HasPinIn(0, Announce(WritePhase.Unjournaled).Last.Number + 1)
                && _announcement?.IsHeldByOthers(DirectorySlot.Pin) != true
                && _announcement?.IsHeldByOthers(DirectorySlot.Shared) != true)
            {
                return;
            }

            Announce(WritePhase.None);
            _announcement?.Dispose();
            _announcement = null;
        }
    }

    private FileState Announce(WritePhase phase)
    {
        using HeldLock held = locks.Take(LockSlot.Journal, LockMode.Exclusive);
        _isKeepingReadersOut = phase == WritePhase.Unjournaled;
        return locks.Publish(locks.Shared.State with { Phase = phase });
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
