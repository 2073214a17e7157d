using System.Diagnostics;

namespace BerkeleyAccess.Collections;

/// <summary>Lets one call at a time through to a handle, and reserves the handle for a transaction or a lock scope.</summary>
/// <remarks>
/// A reservation belongs to a flow of execution, not to a thread: it follows <c>await</c>, and passes to the tasks that the flow
/// starts. Reservations nest, and only the innermost one's flow is admitted, so sibling tasks can exclude each other too.
/// </remarks>
internal sealed class FlowGate(string file, TimeSpan busyTimeout)
{
    private const int UsualCallMilliseconds = 20;

    private readonly object _monitor = new();
    private readonly AsyncLocal<Reservation?> _ofThisFlow = new();

    // Written inside the gate, and read anywhere.
    private volatile Reservation? _innermost;

    // Guarded by the gate: when each blocked thread began to wait, and what wakes those who wait.
    private readonly List<long> _blockedSince = [];
    private TaskCompletionSource? _wakeUp;

    // Spares a change the look-up of its flow, until there is something to find.
    private volatile bool _hasAbandoned;

    public bool IsEntered => Monitor.IsEntered(_monitor);

    public bool IsReserved => _innermost is not null;

    /// <summary>Whether this flow has a reservation, be it the innermost or not.</summary>
    public bool IsReservedByThisFlow => IsReserved && Live(_ofThisFlow.Value) is not null;

    /// <summary>Whether this flow may use the handle, once it has entered.</summary>
    public bool AdmitsThisFlow => _innermost is not { } innermost || innermost == Live(_ofThisFlow.Value);

    /// <summary>Whether this flow is a task that a failed <c>WriteAsync</c> has left running.</summary>
    public bool IsFlowAbandoned => _hasAbandoned && _ofThisFlow.Value is { IsAbandoned: true };

    /// <summary>Ends at the next <see cref="WakeAll"/>. Ask inside the gate, and wait outside.</summary>
    public Task NextWakeUp => (_wakeUp ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;

    /// <summary>What remains of a timeout that began at a timestamp.</summary>
    public static int MillisecondsLeft(TimeSpan timeout, long since) => timeout == Timeout.InfiniteTimeSpan
        ? int.MaxValue
        : (int)Math.Clamp(Math.Ceiling((timeout - Stopwatch.GetElapsedTime(since)).TotalMilliseconds), 0, int.MaxValue);

    /// <summary>Waits for the running call, but not for a reservation. A thread may enter more than once.</summary>
    public void Enter()
    {
        // That call may itself be waiting for another process.
        if (!TryEnter(UsualCallMilliseconds))
        {
            using SpareThread spare = SpareThread.WhileBlocked();
            Monitor.Enter(_monitor);
        }
    }

    public bool TryEnter() => Monitor.TryEnter(_monitor);

    public bool TryEnter(int milliseconds) => Monitor.TryEnter(_monitor, milliseconds);

    public void Exit() => Monitor.Exit(_monitor);

    /// <summary>Tells the tasks that a reservation has started that their work has failed.</summary>
    public void Abandon(Reservation reservation) => _hasAbandoned = reservation.IsAbandoned = true;

    /// <summary>Keeps other flows out until <see cref="End"/>. This and all that follows is called inside the gate.</summary>
    public Reservation Reserve() => _ofThisFlow.Value = _innermost = new Reservation(_innermost);

    public void End(Reservation reservation)
    {
        reservation.HasEnded = true;
        _innermost = Live(_innermost);
        _ofThisFlow.Value = Live(_ofThisFlow.Value);
        WakeAll();
    }

    /// <summary>Ends every reservation, so that those who wait learn that the handle is closed.</summary>
    public void EndAll()
    {
        _innermost = null;
        WakeAll();
    }

    /// <summary>Whether a thread that began to wait before a timestamp has yet to get its turn.</summary>
    public bool HasWaiterFrom(long timestamp) => _blockedSince.Count > 0 && _blockedSince.Min() < timestamp;

    /// <summary>Waits once for a reservation to end. Fails as busy if the timeout has passed since a timestamp.</summary>
    public void WaitForReservation(long since)
    {
        int left = MillisecondsLeft(busyTimeout, since);
        if (left == 0)
        {
            throw new DatabaseException(
                DbError.Busy,
                $"{file}: busy: another task has a transaction or a lock scope open on this collection. One that began "
                + "inside an async method does not pass to that method's caller. WriteAsync waits without holding a thread, and "
                + "DbOptions.BusyTimeout sets the wait.");
        }

        Task wakeUp = NextWakeUp;
        _blockedSince.Add(since);
        int depth = 0;
        for (; IsEntered; depth++)
        {
            Exit();
        }

        try
        {
            using SpareThread spare = SpareThread.WhileBlocked();
            wakeUp.Wait(left);
        }
        finally
        {
            for (; depth > 0; depth--)
            {
                Enter();
            }

            _blockedSince.Remove(since);
        }
    }

    public void WakeAll()
    {
        _wakeUp?.SetResult();
        _wakeUp = null;
    }

    private static Reservation? Live(Reservation? reservation)
    {
        while (reservation is { HasEnded: true })
        {
            reservation = reservation.Outer;
        }

        return reservation;
    }

    public sealed class Reservation(Reservation? outer)
    {
        public Reservation? Outer { get; } = outer;

        public bool HasEnded { get; set; }

        public bool IsAbandoned { get; set; }
    }
}
