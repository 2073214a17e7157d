namespace BerkeleyAccess.Tests.Collections;

/// <summary>Runs work outside the test's flow of execution, and so outside its transactions and scopes.</summary>
internal static class Flows
{
    public static readonly DbOptions Patient = new() { BusyTimeout = Child.Timeout, Durability = Durability.ProcessKill };

    /// <summary>With these, a call that would wait for a transaction fails.</summary>
    public static readonly DbOptions Impatient = Patient with { BusyTimeout = TimeSpan.Zero };

    /// <summary>Starts work on a thread that has nothing of the caller's flow.</summary>
    public static Task<T> Stranger<T>(Func<T> work)
    {
        using AsyncFlowControl unrelated = ExecutionContext.SuppressFlow();
        return Task.Factory.StartNew(work, TaskCreationOptions.LongRunning);
    }

    public static Task Stranger(Action work) => Stranger(() =>
    {
        work();
        return 0;
    });

    /// <summary>Runs a stranger to its end.</summary>
    public static T Elsewhere<T>(Func<T> work) => Stranger(work).Finish();

    /// <summary>Starts a stranger, and returns once it is blocked or has ended.</summary>
    public static Task<T> Waiting<T>(Func<T> work)
    {
        TaskCompletionSource<Thread> started = new(TaskCreationOptions.RunContinuationsAsynchronously);
        Task<T> task = Stranger(() =>
        {
            started.SetResult(Thread.CurrentThread);
            return work();
        });
        Thread thread = started.Task.Result;
        Until(() => task.IsCompleted || thread.ThreadState.HasFlag(ThreadState.WaitSleepJoin));
        return task;
    }

    public static void Until(Func<bool> holds) => Assert.That(SpinWait.SpinUntil(holds, Child.Timeout), "It never happened.");

    public static T Finish<T>(this Task<T> task) => task.WaitAsync(Child.Timeout).GetAwaiter().GetResult();

    public static void Finish(this Task task) => task.WaitAsync(Child.Timeout).GetAwaiter().GetResult();
}
