using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Brings a reader to the last commit and keeps it there, by a pin or by the shared lock.</summary>
internal sealed class ReadLocks(
    SideFiles sideFiles, LockManager locks, CommitReader reader, CrashDetector crashes, Repairer repairer, bool isWriter)
{
    private DirectoryLock? _directoryLock;
    private bool _holdsContents;

    /// <summary>Whether this handle has looked at the journal. Until then it cannot know whether the power was cut.</summary>
    public bool HasExaminedJournal { get; set; }

    /// <summary>False if the shared lock could be taken neither on a lock file nor on the directory.</summary>
    public bool HoldsWritersBack => locks.HasLockFile || _directoryLock is not null;

    private bool MayRepair => isWriter && locks.IsWritable;

    public void Pin()
    {
        if (EnterWithoutLockFile(DirectorySlot.Pin))
        {
            return;
        }

        while (!TryPinLast(waitsForUnjournaled: true))
        {
            if (locks.Shared.State.Phase == WritePhase.Unjournaled)
            {
                // Such a writer holds the contents lock. Whoever gets that, and still finds the phase, has only the file to read.
                locks.Acquire(LockSlot.Contents, LockMode.Shared, Backoff.Writing);
                using HeldLock contents = new(locks, LockSlot.Contents);
                if (TryPinLast(waitsForUnjournaled: false))
                {
                    return;
                }
            }
        }
    }

    public void LockShared()
    {
        if (EnterWithoutLockFile(DirectorySlot.Shared))
        {
            return;
        }

        bool hasWriterDied = LockContents();
        if (hasWriterDied && MayRepair)
        {
            // The caller may be about to copy the file.
            Release();
            TryRepair(crashes.HasWriterDied);
            hasWriterDied = LockContents();
        }

        if (!hasWriterDied)
        {
            FileState state;
            (long, long) stamp;
            long sequence;
            do
            {
                state = locks.Shared.Load(out sequence);
                stamp = sideFiles.Database.Status.Stamp;
            }
            while (locks.Shared.Sequence != sequence);
            reader.MoveTo(state, stamp);
            return;
        }

        // A dead writer's logged commit may yet be applied by one that built on it.
        while (!TryPinLast(waitsForUnjournaled: false))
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

    /// <summary>Waits for the contents lock, and for the commits that are in the log. Returns whether a writer has died.</summary>
    private bool LockContents()
    {
        locks.Acquire(LockSlot.Contents, LockMode.Shared, Backoff.Writing);
        _holdsContents = true;
        Backoff backoff = locks.StartWait();
        while (locks.Shared.State.HasLog && locks.IsHeldByOthers(LockSlot.Pending))
        {
            backoff.PauseOrGiveUp(Backoff.Writing);
        }

        return crashes.HasWriterDied();
    }

    private bool TryPinLast(bool waitsForUnjournaled)
    {
        long commit = reader.LastIn(locks.Shared.Load(out long sequence));
        locks.Pin(commit);
        (long, long) stamp = sideFiles.Database.Status.Stamp;
        FileState state = locks.Shared.Load(out long later);
        if (reader.LastIn(state) != commit || (later != sequence && state.IsQuiet)
            || (waitsForUnjournaled && state.Phase == WritePhase.Unjournaled))
        {
            locks.Unpin();
            return false;
        }

        reader.MoveTo(state, stamp);
        return true;
    }

    /// <summary>
    /// Examines the journal if need be. Then, if there is no lock file, locks the directory instead and moves the reader, and
    /// returns true.
    /// </summary>
    private bool EnterWithoutLockFile(DirectorySlot slot)
    {
        bool mayRepair = true;
        for (Backoff backoff = locks.StartWait(); ; Release())
        {
            (long, long) stamp = default;
            if (!locks.HasLockFile)
            {
                // If the stamp is the same before and after the look for a lock file, no writer has come or gone unseen.
                _directoryLock = DirectoryLock.TryTake(sideFiles, slot);
                stamp = sideFiles.Database.Status.Stamp;
                if (locks.TryJoin() || stamp != sideFiles.Database.Status.Stamp)
                {
                    continue;
                }

                if (_directoryLock?.IsHeldByOthers(DirectorySlot.Unjournaled) == true)
                {
                    Release();
                    backoff.PauseOrGiveUp(Backoff.Writing);
                    continue;
                }

                HasExaminedJournal &= stamp == reader.Stamp;
            }

            if (!HasExaminedJournal && crashes.IsJournalOrphaned())
            {
                if (mayRepair && MayRepair)
                {
                    Release();
                    TryRepair(crashes.IsJournalOrphaned);
                    mayRepair = false;
                    continue;
                }

                // Without a lock file, the journal may be that of a writer that has only just come.
                reader.Use(crashes.FindOrphan());
                if (!locks.HasLockFile && locks.TryJoin())
                {
                    continue;
                }
            }
            else if (!HasExaminedJournal)
            {
                reader.Use(null);
            }

            HasExaminedJournal = true;
            if (!locks.HasLockFile)
            {
                reader.MoveTo(locks.Shared.State, stamp);
            }

            return !locks.HasLockFile;
        }
    }

    private void TryRepair(Func<bool> isNeeded)
    {
        try
        {
            repairer.RunIf(isNeeded);
        }
        catch (DatabaseException failure) when (failure.Error == DbError.System)
        {
            // A disk that takes no writes can still be read. The next write lock tries again, and reports it.
        }
    }
}
