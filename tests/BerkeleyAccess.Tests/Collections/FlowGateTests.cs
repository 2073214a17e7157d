namespace BerkeleyAccess.Tests.Collections;

/// <summary>
/// A waiter that is not woken gets in all the same when its timeout ends, and from outside that looks like a slow machine. So
/// these tests ask the gate itself.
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
        using DbDictionary<int, int> numbers = DbDictionary.Open<int, int>(null);
        using DbCollectionTransaction transaction = numbers.BeginTransaction();
        Task[] waits = [numbers.Dispatcher.Gate.NextWakeUp, numbers.Dispatcher.Gate.NextWakeUp];
        Assert.That(waits.Select(wait => wait.IsCompleted), Is.All.False);
        end(numbers, transaction);
        Assert.That(waits.Select(wait => wait.IsCompleted), Is.All.True);
    }
}
