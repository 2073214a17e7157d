using static BerkeleyAccess.Tests.Collections.Flows;

namespace BerkeleyAccess.Tests.Collections;

public class WriteAsyncTests
{
    private Scratch _scratch;
    private DbDictionary<string, int> _stock;

    [SetUp]
    public void Open()
    {
        _scratch = new Scratch();
        _stock = OpenAnother(Patient);
    }

    [TearDown]
    public void Check()
    {
        Assert.That(_stock.Verify(), Is.Empty);
        _stock.Dispose();
        _scratch.Dispose();
    }

    [Test]
    public async Task Writers_wait_without_a_thread_and_run_in_their_order()
    {
        TaskCompletionSource release = new();
        Task first = _stock.WriteAsync(() => release.Task);

        // One thread starts them all, which it could not if any of them blocked.
        Task<int>[] writers = [.. Enumerable.Range(0, 200).Select(_ => _stock.WriteAsync(async () =>
        {
            int before = _stock.GetValueOrDefault("nails");
            await Task.Yield();
            return _stock["nails"] = before + 1;
        }))];
        Assert.That(writers.Select(writer => writer.IsCompleted), Is.All.False);

        release.SetResult();
        await first;
        Assert.That(await Task.WhenAll(writers), Is.EqualTo(Enumerable.Range(1, 200)));
        using DbDictionary<string, int> other = OpenAnother(Impatient);
        Assert.That(other["nails"], Is.EqualTo(200));
    }

    [Test]
    public async Task Plain_changes_that_wait_for_it_do_not_use_up_the_thread_pool()
    {
        const int Blocked = 30;
        TaskCompletionSource release = new();
        Task holder = _stock.WriteAsync(() => release.Task);
        Task[] plain = [.. Enumerable.Range(0, Blocked).Select(number => Task.Run(() => _stock.Add($"{number}", number)))];
        Until(() => FewestThreads() >= Environment.ProcessorCount + Blocked);

        release.SetResult();
        await Task.WhenAll([holder, .. plain]);
        Assert.That(_stock, Has.Count.EqualTo(Blocked));
        Until(() => FewestThreads() < Environment.ProcessorCount + Blocked);

        static int FewestThreads()
        {
            ThreadPool.GetMinThreads(out int workers, out _);
            return workers;
        }
    }

    [Test]
    public async Task An_exception_rolls_back_its_own_transaction_alone()
    {
        _stock["unsynced"] = 1;
        Task failing = _stock.WriteAsync(async () =>
        {
            _stock["lost"] = 1;
            await Task.Yield();
            throw new FormatException();
        });
        await _stock.WriteAsync(() => _stock.Add("later", 1));
        Assert.ThrowsAsync<FormatException>(() => failing);
        Assert.That(_stock.Keys, Is.EqualTo(new[] { "later", "unsynced" }));
    }

    [Test]
    public async Task A_task_that_outlives_its_failed_transaction_stores_nothing()
    {
        TaskCompletionSource release = new();
        Task straggler = null;
        Assert.ThrowsAsync<TimeoutException>(
            () => _stock.WriteAsync(() => (straggler = StoreLateAsync()).WaitAsync(TimeSpan.Zero)));
        release.SetResult();
        Assert.That(Assert.ThrowsAsync<DatabaseException>(() => straggler).Error, Is.EqualTo(DbError.RolledBack));
        _stock["plain"] = 1;
        await _stock.WriteAsync(() => _stock.Add("again", 1));
        Assert.That(_stock.Keys, Is.EqualTo(new[] { "again", "plain" }));

        async Task StoreLateAsync()
        {
            _stock["first half"] = 1;
            await release.Task;
            _stock["second half"] = 1;
        }
    }

    [Test]
    public async Task A_plain_change_waits_for_two_transactions_at_most()
    {
        TaskCompletionSource release = new();
        Task holder = _stock.WriteAsync(() => release.Task);
        Task[] queue = [.. Enumerable.Range(0, 20).Select(number => _stock.WriteAsync(() => _stock.Add($"{number}", 0)))];
        Task<int> plain = Stranger(() => _stock.AddOrUpdate("plain", _ => _stock.Count, (_, count) => count));
        Until(HasBlockedThread);
        release.SetResult();
        await Task.WhenAll([holder, .. queue]);
        Assert.That(await plain, Is.LessThanOrEqualTo(1));

        bool HasBlockedThread()
        {
            _stock.Dispatcher.Gate.Enter();
            bool hasOne = _stock.Dispatcher.Gate.HasWaiterFrom(long.MaxValue);
            _stock.Dispatcher.Gate.Exit();
            return hasOne;
        }
    }

    [Test]
    public async Task The_caller_is_outside_the_transaction_until_it_ends()
    {
        TaskCompletionSource release = new();
        Task writer = _stock.WriteAsync(async () =>
        {
            _stock["nails"] = 1;
            await release.Task;
        });
        Assert.That(_stock.ContainsKey("nails"), Is.False);
        release.SetResult();
        await writer;
        Assert.That(_stock["nails"], Is.EqualTo(1));
    }

    [Test]
    public async Task A_cancelled_wait_runs_nothing_and_holds_nobody_up([Values(0, 1)] int cancelled)
    {
        TaskCompletionSource release = new();
        using CancellationTokenSource cancellation = new();
        Task first = _stock.WriteAsync(() => release.Task);
        Task[] waiting = [.. Enumerable.Range(0, 3).Select(number => _stock.WriteAsync(
            () => _stock.Add($"{number}", _stock.Count), number == cancelled ? cancellation.Token : default))];
        await cancellation.CancelAsync();
        Assert.CatchAsync<OperationCanceledException>(() => waiting[cancelled]);

        release.SetResult();
        await Task.WhenAll(first, waiting[1 - cancelled], waiting[2]);
        Assert.That(_stock.All().Select(pair => $"{pair.Key}={pair.Value}"), Is.EqualTo(new[] { $"{1 - cancelled}=0", "2=1" }));
    }

    [Test]
    public void Cancelling_during_the_work_prevents_the_commit()
    {
        using CancellationTokenSource cancellation = new();
        Assert.CatchAsync<OperationCanceledException>(() => _stock.WriteAsync(
            () =>
            {
                _stock["lost"] = 1;
                cancellation.Cancel();
            },
            cancellation.Token));
        Assert.That(_stock, Is.Empty);
    }

    [Test]
    public async Task The_wait_for_another_handle_holds_no_thread_and_can_be_cancelled()
    {
        using DbDictionary<string, int> other = OpenAnother(Patient);
        using CancellationTokenSource cancellation = new();
        other["nails"] = 5;
        Task cancelled = _stock.WriteAsync(() => _stock.Add("lost", 1), cancellation.Token);
        Task<int> writer = _stock.WriteAsync(() => _stock["nails"] += 1);
        await cancellation.CancelAsync();
        Assert.CatchAsync<OperationCanceledException>(() => cancelled);
        Assert.That(writer.IsCompleted, Is.False);

        other.Sync();
        Assert.That(await writer, Is.EqualTo(6));
        Assert.That(other.Keys, Is.EqualTo(new[] { "nails" }));
    }

    [Test]
    public async Task A_writer_that_cannot_begin_in_time_is_busy([Values] bool isHolderAnotherHandle)
    {
        using DbDictionary<string, int> hasty = OpenAnother(Patient with { BusyTimeout = TimeSpan.FromMilliseconds(20) });
        TaskCompletionSource release = new();
        Task holder = (isHolderAnotherHandle ? _stock : hasty).WriteAsync(() => release.Task);
        foreach (Task writer in new[] { hasty.WriteAsync(hasty.Clear), hasty.WriteAsync(hasty.Clear) })
        {
            Assert.That(Assert.ThrowsAsync<DatabaseException>(() => writer).Error, Is.EqualTo(DbError.Busy));
        }

        release.SetResult();
        await holder;
        await _stock.WriteAsync(() => _stock.Add("nails", 1));
        Assert.That(hasty["nails"], Is.EqualTo(1));
    }

    [Test]
    public async Task A_flow_that_has_a_lock_scope_goes_before_those_who_wait_for_it()
    {
        Task<int> stranger;
        using (_stock.LockExclusive())
        {
            stranger = Elsewhere(() => _stock.WriteAsync(() => _stock["nails"] *= 2));
            await _stock.WriteAsync(() => _stock["nails"] = 3);
        }

        Assert.That(await stranger, Is.EqualTo(6));
    }

    [Test]
    public async Task Nesting_is_refused_and_the_outer_transaction_goes_on()
    {
        await _stock.WriteAsync(() =>
        {
            _stock["outer"] = 1;
            Task inner = _stock.WriteAsync(_stock.Clear);
            Assert.That(inner.Exception?.InnerException?.Message, Does.Contain("inside a transaction"));
        });
        Assert.That(_stock["outer"], Is.EqualTo(1));
    }

    [Test]
    public void Work_that_the_commit_would_not_wait_for_is_refused()
    {
        Assert.Throws<ArgumentException>(() => _stock.WriteAsync(() => ValueTask.CompletedTask));
        Assert.Throws<ArgumentException>(() => _stock.WriteAsync(() => ValueTask.FromResult(1)));
        Assert.Throws<ArgumentException>(() => _stock.WriteAsync(() => Task.CompletedTask.ConfigureAwait(false)));
    }

    [Test]
    public void Closing_fails_the_writer_and_those_who_wait()
    {
        DbDictionary<string, int> closing = OpenAnother(Patient);
        TaskCompletionSource release = new();
        Task writer = closing.WriteAsync(async () =>
        {
            closing["lost"] = 1;
            await release.Task;
        });
        Task[] waiting = [closing.WriteAsync(closing.Clear), closing.WriteAsync(closing.Clear)];
        closing.Dispose();
        release.SetResult();
        Array.ForEach([writer, .. waiting], task => Assert.ThrowsAsync<ObjectDisposedException>(() => task));
        Assert.That(_stock, Is.Empty);
    }

    [Test]
    public async Task Lists_and_text_files_have_it_too([Values] bool isText)
    {
        using DbList<string> list = isText
            ? LineFile.Open(_scratch["lines"], options: Patient)
            : DbList.Open<string>(_scratch["list"], options: Patient);
        await Task.WhenAll(Enumerable.Range(0, 20).Select(_ => list.WriteAsync(async () =>
        {
            int count = list.Count;
            await Task.Yield();
            list.Add($"{count}");
        })));
        Assert.That(list, Is.EqualTo(Enumerable.Range(0, 20).Select(number => $"{number}")));
        Assert.That(list.Verify(), Is.Empty);
    }

    private DbDictionary<string, int> OpenAnother(DbOptions options) =>
        DbDictionary.Open<string, int>(_scratch["stock.db"], options: options);
}
