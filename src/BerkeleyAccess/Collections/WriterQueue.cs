using System.Diagnostics;

namespace BerkeleyAccess.Collections;

/// <summary>Runs asynchronous transactions in the order of their arrival. No thread is held for those that wait.</summary>
/// <remarks>
/// Each writer waits for the one before it to begin, so only the first competes for the handle. The timeout counts from the last
/// such progress: a long queue that moves is not busy.
/// </remarks>
internal sealed class WriterQueue(Dispatcher dispatcher, string file, TimeSpan busyTimeout)
{
    /// <summary>Neither a running call nor another process tells when it is done.</summary>
    private const int PollMilliseconds = 1;

    // Ends when the writer that came last, and all before it, have begun or given up.
    private Task _last = Task.CompletedTask;
    private long _lastProgress;

    public async Task<T> RunAsync<T>(Func<Task<T>> work, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        long arrival = Stopwatch.GetTimestamp();
        TaskCompletionSource left = new(TaskCreationOptions.RunContinuationsAsynchronously);

        // Those in the queue are waiting for this flow's scope to end.
        Task ahead = dispatcher.Gate.IsReservedByThisFlow ? Task.CompletedTask : Interlocked.Exchange(ref _last, left.Task);
        DbCollectionTransaction? transaction = null;
        try
        {
            // A reservation does not pass from an async method to its caller, so it is made here. The caller's context is kept
            // for its work.
            for (Task? change = ahead;
                !ahead.IsCompleted || !dispatcher.TryBeginTransaction(WaitingSince(arrival), out transaction, out change);)
            {
                await WaitAsync(change, WaitingSince(arrival), cancellation).ConfigureAwait(continueOnCapturedContext: true);
            }

            Volatile.Write(ref _lastProgress, Stopwatch.GetTimestamp());
        }
        finally
        {
            _ = ahead.ContinueWith(
                _ => left.SetResult(), default, TaskContinuationOptions.ExecuteSynchronously, TaskScheduler.Default);
        }

        try
        {
            T result = await work().ConfigureAwait(false);
            cancellation.ThrowIfCancellationRequested();
            transaction.Commit();
            return result;
        }
        catch
        {
            transaction.Abandon();
            throw;
        }
        finally
        {
            transaction.Dispose();
        }
    }

    private long WaitingSince(long arrival) => Math.Max(arrival, Volatile.Read(ref _lastProgress));

    private async Task WaitAsync(Task? change, long since, CancellationToken cancellation)
    {
        int left = FlowGate.MillisecondsLeft(busyTimeout, since);
        if (left == 0)
        {
            throw new DatabaseException(DbError.Busy, FormattableString.Invariant(
                $"{file}: busy: another task or process is still writing after {busyTimeout.TotalSeconds:0.###} s. ")
                + "Try again, or raise BusyTimeout.");
        }

        Task wait = change?.WaitAsync(TimeSpan.FromMilliseconds(left), cancellation)
            ?? Task.Delay(PollMilliseconds, cancellation);
        await wait.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        cancellation.ThrowIfCancellationRequested();
    }
}
