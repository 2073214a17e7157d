using System.Diagnostics;

namespace BerkeleyAccess.Collections;

/// <summary>Lets one call at a time through to a handle, and reserves the handle for a transaction or a lock scope.</summary>
/// <remarks>
/// A reservation belongs to a flow of execution, not to a thread: it follows <c>await</c>, and passes to the tasks that the flow
/// starts. Reservations nest, and only the innermost one's flow is admitted, so sibling tasks can exclude each other too.
/// </remarks>
internal sealed class FlowGate(string file, TimeSpan busyTimeout)
{
    private readonly object _monitor = new();
    private readonly AsyncLocal<Reservation?> _ofThisFlow = new();

    // Written inside the gate, and read anywhere.
    private volatile Reservation? _innermost;

    // Guarded by the gate. Null while nobody waits.
    private TaskCompletionSource? _wakeUp;

    public bool IsEntered => Monitor.IsEntered(_monitor);

    public bool IsReserved => _innermost is not null;

    /// <summary>Whether this flow has a reservation, be it the innermost or not.</summary>
    public bool IsReservedByThisFlow => IsReserved && Live(_ofThisFlow.Value) is not null;

    /// <summary>Whether this flow may use the handle, once it has entered.</summary>
    public bool AdmitsThisFlow => _innermost is not { } innermost || innermost == Live(_ofThisFlow.Value);

    /// <summary>Ends at the next <see cref="WakeAll"/>. Ask inside the gate, and wait outside.</summary>
    public Task NextWakeUp => (_wakeUp ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;

    /// <summary>What remains of a timeout that began at a timestamp.</summary>
    public static int MillisecondsLeft(TimeSpan timeout, long since) => timeout == Timeout.InfiniteTimeSpan
        ? int.MaxValue
        : (int)Math.Clamp(Math.Ceiling((timeout - Stopwatch.GetElapsedTime(since)).TotalMilliseconds), 0, int.MaxValue);

    /// <summary>Waits for the running call, but not for a reservation. A thread may enter more than once.</summary>
    public void Enter() => Monitor.Enter(_monitor);

    public bool TryEnter() => Monitor.TryEnter(_monitor);

    public bool TryEnter(int milliseconds) => Monitor.TryEnter(_monitor, milliseconds);

    public void Exit() => Monitor.Exit(_monitor);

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
    }
}
