using System.Diagnostics;
using System.Runtime.CompilerServices;
using BerkeleyAccess.Collections;

namespace BerkeleyAccess.Tests.Collections;

/// <summary>
/// A waiter that is not woken gets in all the same when its timeout ends, and from outside that looks like a slow machine. So
/// these tests wait on the gate's own monitor, which says whether it was pulsed.
/// </summary>
public class FlowGateTests
{
    [Test]
    public void Ending_a_reservation_wakes_all_who_wait() => AssertWakes((gate, reservation) => gate.End(reservation, () => { }));

    [Test]
    public void Ending_a_reservation_wakes_them_when_its_last_work_fails() => AssertWakes((gate, reservation) =>
        Assert.Throws<IOException>(() => gate.End(reservation, () => throw new IOException())));

    [Test]
    public void Ending_all_reservations_wakes_all_who_wait() => AssertWakes((gate, _) =>
    {
        using FlowGate.Pass pass = gate.EnterIgnoringReservations();
        gate.EndAll();
    });

    private static void AssertWakes(Action<FlowGate, FlowGate.Reservation> end)
    {
        // A round counts only if the end came well before any wait could run out. A slow machine costs rounds, not a failure.
        for (TimeSpan limit = TimeSpan.FromSeconds(1); ; limit *= 2)
        {
            FlowGate gate = new("test", Timeout.InfiniteTimeSpan);
            FlowGate.Reservation reservation;
            using (gate.Enter())
            {
                reservation = gate.Reserve();
            }

            long start = Stopwatch.GetTimestamp();
            Task<bool>[] waiters = [StartWaiter(gate, limit), StartWaiter(gate, limit)];
            end(gate, reservation);
            if (Stopwatch.GetElapsedTime(start) < limit / 2)
            {
                Assert.That(waiters.Select(waiter => waiter.Result), Is.All.True, "A waiter was not woken.");
                return;
            }
        }
    }

    /// <summary>Returns once the waiter has the monitor, which it lets go of only by waiting.</summary>
    private static Task<bool> StartWaiter(FlowGate gate, TimeSpan limit)
    {
        TaskCompletionSource entered = new();
        Task<bool> waiter = Task.Factory.StartNew(
            () =>
            {
                using FlowGate.Pass pass = gate.EnterIgnoringReservations();
                entered.SetResult();
                return Monitor.Wait(MonitorOf(gate), limit);
            },
            TaskCreationOptions.LongRunning);
        entered.Task.Wait();
        return waiter;
    }

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_monitor")]
    private static extern ref object MonitorOf(FlowGate gate);
}
