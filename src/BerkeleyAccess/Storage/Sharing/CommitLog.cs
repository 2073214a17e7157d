using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Commits with one sync: <see cref="Durability.Logged"/>.</summary>
/// <remarks>
/// <list type="number">
/// <item>A writer appends its old and new blocks to the journal, and may then let the next writer in, who builds on them.</item>
/// <item>Any writer that waits for its commit syncs the journal, for all commits so far, and then writes them to the file. Only
/// then do readers see them.</item>
/// <item>A checkpoint syncs the file, and ends the log. It comes before any other kind of write.</item>
/// </list>
/// </remarks>
internal sealed class CommitLog(
    SideFiles sideFiles, LockManager locks, JournalWriter journal, LoggedBlocks logged, JournalSpace space)
{
    private static readonly byte[] Zeros = new byte[4 * Blocks.Size];

    // The last commit that this handle has made or builds on, and the count of failures that it dates from.
    private long _awaited, _failures;

    // The journal's length when it was last looked at. It shrinks only in a new generation.
    private (long Generation, long Length) _allocated;

    /// <summary>On taking the write lock: finds the commit to build on. False if the file must be repaired first.</summary>
    public bool TryFindBase(out CommitMark last)
    {
        LogTail tail = locks.Shared.Tail;
        FileState state = locks.Shared.State;
        last = tail.IsAheadOf(state) ? tail.Last : state.Last;
        (_awaited, _failures) = (last.Number, state.LogFailures);
        logged.Clear();
        if (!tail.IsAheadOf(state))
        {
            return state.Phase == WritePhase.None;
        }

        journal.Reopen(isInUse: true);
        bool isLoaded = logged.TryLoad(journal.File, state.Last.JournalEnd, tail.Last.JournalEnd);
        bool isUnmoved = locks.Shared.State.Generation == state.Generation;
        return isUnmoved && !isLoaded ? throw sideFiles.JournalCutShort() : isUnmoved;
    }

    /// <summary>
    /// Adds a commit to the log. The caller holds the contents lock, and goes on to <see cref="AwaitDurable"/>.
    /// </summary>
    public CommitMark Append(AtomicWriter writer, IReadOnlyCollection<long> changedBlocks)
    {
        FileState state = locks.Shared.State;
        if (!state.HasLog || state.LogFailures != _failures || IsFull(state))
        {
            Restart();
        }

        journal.SyncName();
        LogTail tail = locks.Shared.Tail;
        CommitMark last = tail.Last;
        CommitMark next = last with { Number = last.Number + 1, Updates = last.Updates + 1, Length = writer.Length };
        locks.Take(LockSlot.Pending, LockMode.Shared);
        locks.Shared.Publish(tail with { IsAppending = true });
        try
        {
            journal.MoveTo(last.JournalEnd, tail.Salt);
            writer.AppendToLog(next.Number, syncedEnd: locks.Shared.State.Last.JournalEnd, tail.HeaderSalt);
            next = next with { Version = locks.Shared.Ring.Add(last.Version, changedBlocks), JournalEnd = journal.Position };
            (tail, _awaited) = (tail with { Last = next, Salt = journal.Salt }, next.Number);
            Preallocate(next.JournalEnd);
            return next;
        }
        catch
        {
            locks.Release(LockSlot.Pending);
            throw;
        }
        finally
        {
            locks.Shared.Publish(tail);
            journal.End();
        }
    }

    /// <summary>Returns once this handle's commit, or the one that it builds on, is durable and in the file.</summary>
    /// <param name="isOwn">Whether it is this handle's. That cannot be taken back, so the wait for it has no limit.</param>
    public void AwaitDurable(bool isOwn = false)
    {
        Backoff backoff =
            isOwn ? new(sideFiles.Disk, sideFiles.DatabasePath, Timeout.InfiniteTimeSpan) : locks.StartWaitForHousekeeping();
        while (!IsDurable())
        {
            if (!locks.TryAcquire(LockSlot.Journal, LockMode.Exclusive))
            {
                backoff.PauseOrGiveUp(Backoff.Housekeeping);
                continue;
            }

            using HeldLock held = new(locks, LockSlot.Journal);
            if (!IsDurable())
            {
                SyncAndApply();
            }
        }

        logged.Clear();
    }

    /// <summary>Makes a checkpoint, if there is a log. The caller holds the write lock.</summary>
    public void Close()
    {
        AwaitDurable();
        if (locks.Shared.State.HasLog)
        {
            using HeldLock held = locks.Take(LockSlot.Journal, LockMode.Exclusive);
            Checkpoint(FreedSpace.Returned);
        }
    }

    // Old blocks of snapshots that have ended count too, or they would stay for as long as the log takes to fill.
    private bool IsFull(in FileState state) => locks.Shared.Tail.Last.JournalEnd - state.LogStart >= sideFiles.Disk.BatchSize
        || (state.LogStart > space.Slack && !locks.HasPinIn(0, state.Last.Number));

    private bool IsDurable()
    {
        FileState state = locks.Shared.State;
        if (state.LogFailures == _failures)
        {
            return state.Last.Number >= _awaited;
        }

        return state.LogFailures == _failures + 1 && _awaited <= state.LastBeforeFailure
            ? true
            : throw Errno.Failure(sideFiles.Journal.Path, "sync it together with another handle", Errno.InputOutput);
    }

    private void Restart()
    {
        AwaitDurable();
        using HeldLock held = locks.Take(LockSlot.Journal, LockMode.Exclusive);
        FileState state = locks.Shared.State;
        if (state.HasLog)
        {
            Checkpoint(state.LogStart > space.Slack ? FreedSpace.Returned : FreedSpace.Reused);
        }
        else if (state.HasRecords)
        {
            space.TryEmpty(FreedSpace.Returned);
        }

        state = locks.Shared.State;
        _failures = state.LogFailures;
        journal.Begin(JournalKind.Log, state.Last.Length, state.End);
        locks.Shared.Publish(new LogTail(state.Last, journal.Salt, journal.Salt, state.LogFailures, IsAppending: false));
        locks.Publish(state with { LogStart = state.End });
    }

    private void SyncAndApply()
    {
        CommitMark last = locks.Shared.Tail.Last;
        FileState state = locks.Shared.State;
        try
        {
            journal.File.Sync();
            if (!logged.TryLoad(journal.File, state.Last.JournalEnd, last.JournalEnd))
            {
                throw sideFiles.JournalCutShort();
            }

            // A writer that died here may have left the file at any length.
            long oldLength = state.IsQuiet ? state.Last.Length : sideFiles.Database.Status.Length;
            state = locks.Publish(state with { End = Math.Max(state.End, last.JournalEnd) });
            logged.WriteToFile(oldLength, last.Length);
            locks.Publish(state with { Last = last, Modified = sideFiles.Database.Status.Modified });
        }
        catch (DatabaseException)
        {
            GiveUp(state, last.Number);
            throw;
        }
    }

    /// <summary>Fails every commit that is not in the file yet, and ends the log, so that recovery does not find them.</summary>
    private void GiveUp(FileState state, long lastNumber)
    {
        state = locks.Publish(state.WithLogFailure() with { Phase = WritePhase.Journaled });
        try
        {
            BlockOverlay old = new();
            OldBlockWalk walk = new(state.Last.JournalEnd);
            while (walk.TryNext(journal.File, state.End, out OldRun run))
            {
                old.TryShorten(walk.OldLength);
                old.AddOld(run);
            }

            Recovery.Apply(sideFiles, journal.File, old, state.Last.Length);
            Invalidate();
            CommitMark last = state.Last with { Number = lastNumber, Version = state.Last.Version.NextEra() };
            locks.Publish((state with { Last = last, Modified = sideFiles.Database.Status.Modified }).WithLogClosed());
        }
        catch (DatabaseException)
        {
            // The file is left as a crash would leave it.
        }
    }

    private void Checkpoint(FreedSpace freed)
    {
        FileState state = locks.Shared.State;
        if (!state.HasLog)
        {
            return;
        }

        journal.Reopen(isInUse: true);

        // If this fails or the process dies, the next writer must repair. It could neither trust a second sync nor add to this
        // log.
        locks.Publish(state with { Phase = WritePhase.Journaled });
        sideFiles.Database.Sync();
        Invalidate();
        locks.Publish(state.WithLogClosed());
        space.Trim(freed);
    }

    // Synced, because a log that came back with only its first commits would undo the others.
    private void Invalidate()
    {
        JournalHeader.Idle.WriteTo(journal.File);
        journal.File.Sync();
    }

    /// <summary>Grows the journal in steps, because a sync that changes a file's length has its metadata to write too.</summary>
    private void Preallocate(long end)
    {
        long generation = locks.Shared.State.Generation;
        if (_allocated.Generation == generation && _allocated.Length > end)
        {
            return;
        }

        try
        {
            _allocated = (generation, journal.File.Status.Length);
            long wanted = _allocated.Length > end ? end : end + Math.Min(end, space.Slack);
            for (long at = end; at < wanted; at += Zeros.Length - (at % Blocks.Size))
            {
                // In whole blocks, or the length might look idle.
                journal.File.Write(Zeros.AsSpan((int)(at % Blocks.Size)), at);
            }
        }
        catch (DatabaseException)
        {
            // The commit itself did fit.
        }
    }
}
