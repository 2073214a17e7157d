using System.Diagnostics;
using BerkeleyAccess.Collections;

namespace BerkeleyAccess.Tests.Collections;

/// <summary>
/// A waiter that is not woken gets in all the same when its timeout ends, and from outside that looks like a slow machine. So
/// these tests wait in the gate itself, which says whether they were woken.
/// </summary>
public class FlowGateTests
{
    [Test]
    public void Ending_a_transaction_wakes_all_who_wait() => AssertWakes((_, transaction) => transaction.Commit());

    [Test]
    public void Ending_a_reservation_wakes_them_when_its_last_work_fails() => AssertWakes((numbers, _) =>
        Assert.Throws<IOException>(() => numbers.Dispatcher.End(new(null), () => throw new IOException())));

    [Test]
    public void Closing_wakes_all_who_wait() => AssertWakes((numbers, _) => numbers.Dispose());

    private static void AssertWakes(Action<DbCollection, DbCollectionTransaction> end)
    {
        // A round counts only if the end came well before any wait could run out. A slow machine costs rounds, not a failure.
        for (TimeSpan limit = TimeSpan.FromSeconds(1); ; limit *= 2)
        {
            using DbDictionary<int, int> numbers = DbDictionary.Open<int, int>(null);
            using DbCollectionTransaction transaction = numbers.BeginTransaction();
            FlowGate gate = numbers.Dispatcher.Gate;
            long start = Stopwatch.GetTimestamp();
            Task<bool>[] waiters = [StartWaiter(gate, limit), StartWaiter(gate, limit)];
            end(numbers, transaction);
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
                gate.Enter();
                entered.SetResult();
                bool wasWoken = gate.Wait((int)limit.TotalMilliseconds);
                gate.Exit();
                return wasWoken;
            },
            TaskCreationOptions.LongRunning);
        entered.Task.Wait();
        return waiter;
    }
}
