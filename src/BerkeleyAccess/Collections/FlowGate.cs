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

    // Waking is dear even when nobody waits, because it inflates the monitor.
    private int _waiters;

    public bool IsEntered => Monitor.IsEntered(_monitor);

    public bool IsReserved => _innermost is not null;

    /// <summary>Whether this flow has a reservation, be it the innermost or not.</summary>
    public bool IsReservedByThisFlow => IsReserved && Live(_ofThisFlow.Value) is not null;

    /// <summary>Whether this flow may use the handle, once it has entered.</summary>
    public bool AdmitsThisFlow => _innermost is not { } innermost || innermost == Live(_ofThisFlow.Value);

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
        double left = busyTimeout == Timeout.InfiniteTimeSpan
            ? int.MaxValue
            : (busyTimeout - Stopwatch.GetElapsedTime(since)).TotalMilliseconds;
        if (left <= 0)
        {
            throw new DatabaseException(
                DbError.Busy,
                $"{file}: busy: another task has a transaction or a lock scope open on this collection. One that began "
                + "inside an async method does not pass to that method's caller. DbOptions.BusyTimeout sets the wait.");
        }

        Wait((int)Math.Min(Math.Ceiling(left), int.MaxValue));
    }

    /// <summary>Lets others enter until <see cref="WakeAll"/>. Returns false if the time ran out first.</summary>
    public bool Wait(int milliseconds)
    {
        _waiters++;
        try
        {
            return Monitor.Wait(_monitor, milliseconds);
        }
        finally
        {
            _waiters--;
        }
    }

    public void WakeAll()
    {
        if (_waiters > 0)
        {
            Monitor.PulseAll(_monitor);
        }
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
