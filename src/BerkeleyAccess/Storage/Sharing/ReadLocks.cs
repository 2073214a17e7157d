using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Brings a reader to the last commit and keeps it there, by a pin or by the shared lock.</summary>
internal sealed class ReadLocks(SideFiles sideFiles, LockManager locks, CommitReader reader, Repairer repairer)
{
    private readonly CrashDetector _crashes = repairer.Crashes;
    private DirectoryLock? _directoryLock;
    private bool _holdsContents;

    /// <summary>False if the shared lock could be taken neither on a lock file nor on the directory.</summary>
    public bool HoldsWritersBack => locks.HasLockFile || _directoryLock is not null;

    /// <summary>False while the only pin has been the brief one of an open, which is spared some precautions.</summary>
    public bool PinsForLong { get; set; }

    /// <inheritdoc cref="Store.AllowAppends"/>
    public bool IsFlat { get; set; }

    public void Pin()
    {
        PinsForLong |= reader.Commit != default;
        PinLast();
        if (IsFlat)
        {
            reader.AllowAppends();
        }
    }

    public void LockShared()
    {
        if (TryLockWithoutLockFile(DirectorySlot.Shared))
        {
            return;
        }

        ExamineJournal();
        bool hasWriterDied = LockContents();
        if (hasWriterDied && repairer.MayRepair)
        {
            // The caller may be about to copy the file.
            Release();
            repairer.TryRepairWhile(_crashes.HasWriterDied);
            hasWriterDied = LockContents();
        }

        FindUnjournaledOrphan();

        // A dead writer's logged commit may yet be applied by one that built on it, so that takes a pin as well.
        while (!TryMoveToLast(pins: hasWriterDied, waitsForUnjournaled: false))
        {
        }
    }

    public void Release()
    {
        locks.Unpin();
        if (_holdsContents)
        {
            locks.Release(LockSlot.Contents);
        }

        _directoryLock?.Dispose();
        (_directoryLock, _holdsContents) = (null, false);
    }

    /// <summary>At a close: writers that came and went during a pin have left the side files for this handle to remove.</summary>
    public void RemoveLeftovers()
    {
        if (PinsForLong && !locks.HasLockFile && sideFiles.Database.Status.Stamp != reader.Stamp)
        {
            new LockFileEntrance(sideFiles, locks.Board, JoinAs.Reader).TryJoin(TimeSpan.Zero)?.Dispose();
        }
    }

    private void PinLast()
    {
        if (TryLockWithoutLockFile(DirectorySlot.Pin))
        {
            return;
        }

        AwaitWriterOfOtherName();
        ExamineJournal();
        while (!TryMoveToLast(pins: true, waitsForUnjournaled: true))
        {
            if (locks.Shared.State.Phase == WritePhase.Unjournaled)
            {
                // Such a writer holds the contents lock. Whoever gets that, and still finds the phase, knows that it has died.
                locks.Acquire(LockSlot.Contents, LockMode.Shared, Backoff.Writing);
                using HeldLock contents = new(locks, LockSlot.Contents);
                FindUnjournaledOrphan();
                if (TryMoveToLast(pins: true, waitsForUnjournaled: false))
                {
                    return;
                }
            }
        }
    }

    /// <summary>Its old blocks are in a journal that this handle cannot find.</summary>
    private void AwaitWriterOfOtherName()
    {
        Backoff backoff = locks.StartWait();
        while (locks.Board.IsClaimedByOtherHome && DirectoryLock.IsHeld(sideFiles, DirectorySlot.Unjournaled))
        {
            backoff.PauseOrGiveUp(Backoff.Writing);
        }
    }

    /// <summary>
    /// Waits for the contents lock, and for the commits that are in the log. Returns whether a writer has died.
    /// </summary>
    private bool LockContents()
    {
        locks.Acquire(LockSlot.Contents, LockMode.Shared, Backoff.Writing);
        _holdsContents = true;
        Backoff backoff = locks.StartWait();
        while (locks.Shared.State.HasLog && locks.IsHeldByOthers(LockSlot.Pending))
        {
            backoff.PauseOrGiveUp(Backoff.Writing);
        }

        return _crashes.HasWriterDied();
    }

    private bool TryMoveToLast(bool pins, bool waitsForUnjournaled)
    {
        long commit = reader.LastIn(locks.Shared.Load(out long sequence));
        if (pins)
        {
            locks.Pin(commit);
        }

        (long, long) stamp = sideFiles.Database.Status.Stamp;
        FileState state = locks.Shared.Load(out long later);
        if (reader.LastIn(state) != commit || (later != sequence && state.IsQuiet)
            || (waitsForUnjournaled && state.Phase == WritePhase.Unjournaled))
        {
            locks.Unpin();
            return false;
        }

        reader.MoveToLast(state, stamp);
        return true;
    }

    /// <summary>Takes the directory's lock in place of a lock file's. False if there is a lock file after all.</summary>
    private bool TryLockWithoutLockFile(DirectorySlot slot)
    {
        bool mayRepair = repairer.MayRepair;
        for (Backoff backoff = locks.StartWait(); !locks.HasLockFile;)
        {
            _directoryLock = DirectoryLock.TryTake(sideFiles, slot);
            if (_directoryLock?.IsHeldByOthers(DirectorySlot.Unjournaled) == true && !locks.TryJoin())
            {
                Release();
                backoff.PauseOrGiveUp(Backoff.Writing);
                continue;
            }

            // A writer that comes after the look for a lock file changes the stamp. One that is leaving keeps the lock file for
            // a pin, but not for a shared lock.
            reader.StartPoll();
            (long, long) stamp = sideFiles.Database.Status.Stamp;
            bool isAwaited = slot == DirectorySlot.Pin && _directoryLock is not null;
            bool isAlone = !locks.TryJoin() && (isAwaited || stamp == sideFiles.Database.Status.Stamp);
            if (isAlone && mayRepair && repairer.MustExamine(stamp) && _crashes.IsJournalOrphaned())
            {
                Release();
                repairer.TryRepairWhile(_crashes.IsJournalOrphaned);
                mayRepair = false;
                continue;
            }

            // A journal in use may also be that of a writer that has only just come.
            if (isAlone && !(FindOrphan(stamp) && (locks.TryJoin() || repairer.MustExamine(stamp))))
            {
                reader.MoveToLast(locks.Shared.State, stamp);
                return true;
            }

            Release();
        }

        return false;
    }

    private void ExamineJournal()
    {
        if (!repairer.MustExamine(default))
        {
            return;
        }

        bool isOrphaned = _crashes.IsJournalOrphaned();
        if (isOrphaned && repairer.MayRepair)
        {
            repairer.TryRepairWhile(_crashes.IsJournalOrphaned);
        }

        reader.Use(isOrphaned ? _crashes.FindOrphan() : null);
        repairer.NoteExamined(default);
    }

    /// <summary>Returns whether it has found a journal in use just now.</summary>
    private bool FindOrphan((long, long) stamp)
    {
        if (!repairer.MustExamine(stamp))
        {
            return false;
        }

        try
        {
            reader.Use(_crashes.FindOrphan());
        }
        catch (DatabaseException failure) when (failure.Error == DbError.Damaged)
        {
            // A journal that a writer is changing looks damaged too.
            if (!locks.TryJoin() && stamp == sideFiles.Database.Status.Stamp)
            {
                throw;
            }

            return true;
        }

        repairer.NoteExamined(stamp);
        return reader.IsReadingOrphan;
    }

    /// <summary>Under the contents lock. The shared state cannot say what a writer has left that kept readers out.</summary>
    private void FindUnjournaledOrphan()
    {
        if (locks.Shared.State.Phase == WritePhase.Unjournaled)
        {
            reader.Use(_crashes.DescribeOrphan());
        }
    }
}
