using System.Runtime.ExceptionServices;
using BerkeleyAccess.Handle;

namespace BerkeleyAccess.Collections;

/// <summary>Lets the threads that commit at once share one commit, and so its syncs.</summary>
/// <remarks>
/// Writers queue at the gate while a commit is under way. Then each makes its change and joins the open group, which commits
/// once that queue has been served. A thread alone finds no queue, and commits at once.
/// </remarks>
internal sealed class GroupCommit(Db db, FlowGate gate, Action commit)
{
    // A writer that is interrupted in the queue wakes nobody.
    private const int RecheckMilliseconds = 1000;

    // Guarded by the gate.
    private Group? _open;

    // How many writers have ever joined the queue, and left it.
    private long _arrivals, _departures;

    /// <summary>Whether threads are waiting for their changes to be committed.</summary>
    public bool IsOpen => _open is not null;

    public long Queued => Volatile.Read(ref _arrivals) - Volatile.Read(ref _departures);

    private bool IsDue => _open is not null && Volatile.Read(ref _departures) >= _open.LastArrival;

    public static DatabaseException Undone(Db db) =>
        new(DbError.RolledBack, $"{db.Name}: a call on another thread failed, and the changes since the last sync were undone.");

    /// <summary>Enters the gate as a writer that the open group waits for.</summary>
    public void Queue()
    {
        Interlocked.Increment(ref _arrivals);
        try
        {
            gate.Enter();
        }
        finally
        {
            Interlocked.Increment(ref _departures);
        }
    }

    /// <summary>
    /// Adds a call's changes to the open group. The caller leaves the gate, and then calls <see cref="Await"/>.
    /// </summary>
    public Group Join(UnsyncedChanges changes, bool mayWait)
    {
        if (_open?.Changes != changes)
        {
            Close();
        }

        Group group = _open ??= new Group(changes);
        group.LastArrival = Volatile.Read(ref _arrivals);
        if (IsDue || !mayWait)
        {
            Close();
        }

        return group;
    }

    /// <summary>
    /// Returns once a group's changes are durable, or throws. Members wait outside the gate, or the thread that commits for them
    /// would take it again before they had left, and go on alone.
    /// </summary>
    public void Await(Group group)
    {
        while (!group.TryAwaitEnd(RecheckMilliseconds))
        {
            gate.Enter();
            CloseIfDue();
            gate.Exit();
        }

        group.Failure?.Throw();
    }

    /// <summary>For a call that leaves without joining, and may be the last that the group was waiting for.</summary>
    public void CloseIfDue()
    {
        if (IsDue)
        {
            Close();
        }
    }

    /// <summary>Commits the open group now, if there is one. A failure is thrown to its members, not to the caller.</summary>
    public void Close()
    {
        if (_open is not { } group)
        {
            return;
        }

        try
        {
            if (group.Changes.AreUndone)
            {
                throw Undone(db);
            }

            // A callback may have synced them already.
            if (group.Changes == db.Session.Changes.Watch())
            {
                commit();
            }
        }
        catch (Exception failure)
        {
            group.Failure = ExceptionDispatchInfo.Capture(failure);
        }

        _open = null;
        group.End();
    }

    public sealed class Group(UnsyncedChanges changes)
    {
        private readonly TaskCompletionSource _end = new();

        public UnsyncedChanges Changes => changes;

        /// <summary>Only a member moves this on, and it then waits. So a stream of writers cannot put the commit off.</summary>
        public long LastArrival { get; set; }

        public ExceptionDispatchInfo? Failure { get; set; }

        public void End() => _end.SetResult();

        public bool TryAwaitEnd(int milliseconds) => _end.Task.Wait(milliseconds);
    }
}
