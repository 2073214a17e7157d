using System.Diagnostics;

namespace BerkeleyAccess.Collections;

/// <summary>Lets one call at a time through to a handle, and reserves the handle for a transaction or a lock scope.</summary>
/// <remarks>
/// A reservation belongs to a flow of execution, not to a thread: it follows <c>await</c>, and passes to the tasks that the flow
/// starts. Reservations nest, and only the innermost one's flow may enter, so sibling tasks can exclude each other too.
/// </remarks>
internal sealed class FlowGate(string file, TimeSpan busyTimeout)
{
    private readonly object _monitor = new();
    private readonly AsyncLocal<Reservation?> _ofThisFlow = new();
    private Reservation? _innermost;

    /// <summary>Waits until no other call runs and no other flow has a reservation.</summary>
    public Pass Enter()
    {
        Pass pass = EnterIgnoringReservations();
        if (_innermost is not null)
        {
            try
            {
                WaitForReservation();
            }
            catch
            {
                pass.Dispose();
                throw;
            }
        }

        return pass;
    }

    /// <summary>Waits for the running call only. This is for ending things, which any flow may do.</summary>
    public Pass EnterIgnoringReservations()
    {
        Monitor.Enter(_monitor);
        return new Pass(_monitor);
    }

    /// <summary>Keeps other flows out until <see cref="End"/>. The caller has entered.</summary>
    public Reservation Reserve() => _ofThisFlow.Value = _innermost = new Reservation(_innermost);

    /// <summary>Does the last work of a reservation, and ends it even if that fails.</summary>
    public void End(Reservation reservation, Action lastWork)
    {
        using Pass pass = EnterIgnoringReservations();
        try
        {
            lastWork();
        }
        finally
        {
            reservation.HasEnded = true;
            _innermost = Live(_innermost);
            _ofThisFlow.Value = Live(_ofThisFlow.Value);
            Monitor.PulseAll(_monitor);
        }
    }

    /// <summary>Ends every reservation, so that those who wait learn that the handle is closed. The caller has a pass.</summary>
    public void EndAll()
    {
        _innermost = null;
        Monitor.PulseAll(_monitor);
    }

    private static Reservation? Live(Reservation? reservation)
    {
        while (reservation is { HasEnded: true })
        {
            reservation = reservation.Outer;
        }

        return reservation;
    }

    private void WaitForReservation()
    {
        long start = Stopwatch.GetTimestamp();
        while (_innermost is not null && _innermost != Live(_ofThisFlow.Value))
        {
            double left = busyTimeout == Timeout.InfiniteTimeSpan
                ? int.MaxValue
                : (busyTimeout - Stopwatch.GetElapsedTime(start)).TotalMilliseconds;
            if (left <= 0)
            {
                throw new DatabaseException(
                    DbError.Busy,
                    $"{file}: busy: another task has a transaction or a lock scope open on this collection. One that began "
                    + "inside an async method does not pass to that method's caller. DbOptions.BusyTimeout sets the wait.");
            }

            Monitor.Wait(_monitor, (int)Math.Min(Math.Ceiling(left), int.MaxValue));
        }
    }

    /// <summary>The right to use the handle, until it is disposed.</summary>
    public readonly ref struct Pass(object monitor)
    {
        public void Dispose() => Monitor.Exit(monitor);
    }

    public sealed class Reservation(Reservation? outer)
    {
        public Reservation? Outer { get; } = outer;

        public bool HasEnded { get; set; }
    }
}
