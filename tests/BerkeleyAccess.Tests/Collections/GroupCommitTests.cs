using static BerkeleyAccess.Tests.Collections.Flows;

namespace BerkeleyAccess.Tests.Collections;

public class GroupCommitTests
{
    private Scratch _scratch;
    private WatchedDisk _disk;
    private DbDictionary<int, int> _numbers;

    [SetUp]
    public void MakeFolder() => (_scratch, _disk) = (new Scratch(), new WatchedDisk());

    [TearDown]
    public void CheckAndClose()
    {
        using (_scratch)
        using (_numbers)
        {
            Assert.That(_numbers.Verify(), Is.Empty);
        }
    }

    [Test]
    public void Changes_that_arrive_during_a_commit_share_the_next([Values(2, 5)] int threads)
    {
        Open(autoCommit: true);
        int before = _disk.Syncs;
        _numbers[0] = 1;
        int perCommit = _disk.Syncs - before;

        before = _disk.Syncs;
        Task.WhenAll(QueueBehindACommit(threads, key =>
        {
            _numbers[key] = key;
            Assert.That(_disk.Syncs - before, Is.EqualTo(2 * perCommit).And.Positive);
        })).Finish();

        Assert.That(Committed(), Is.EqualTo(Enumerable.Range(0, 1 + threads)));
    }

    [Test]
    public void Syncs_that_arrive_together_make_one_commit_with_the_changes_in_the_queue()
    {
        Open(autoCommit: false);
        int before = _disk.Syncs;
        Store(0, 1);
        int perCommit = _disk.Syncs - before;

        before = _disk.Syncs;
        Task[] calls = [];
        _numbers.AddOrUpdate(0, 0, (_, _) =>
        {
            calls = [Queue(_numbers.Sync), Queue(() => _numbers[1] = 1), Queue(_numbers.Sync), Queue(() => _numbers[2] = 2)];
            return 2;
        });
        Task.WhenAll(calls).Finish();

        Assert.That(_disk.Syncs - before, Is.EqualTo(perCommit));
        Assert.That(Committed(), Is.EqualTo(new[] { 0, 1, 2 }));
    }

    [Test]
    public void A_failed_commit_fails_every_call_in_it()
    {
        Open(autoCommit: true);
        Task[] calls = QueueBehindACommit(4, key => _numbers.AddOrUpdate(key, FailLater, (_, old) => old));

        Array.ForEach(calls, call => Fails.With(DbError.System, call.Finish));
        Assert.That(_numbers.Keys, Is.EqualTo(new[] { 0 }));
        Store(9, 9);
        Assert.That(Committed(), Is.EqualTo(new[] { 0, 9 }));

        int FailLater(int key)
        {
            _disk.DuringNextSync(FailSync);
            return key;
        }
    }

    [Test]
    public void A_sync_fails_if_another_threads_sync_loses_its_change()
    {
        Open(autoCommit: false);
        _numbers[1] = 1;
        Task second = null;
        _disk.DuringNextSync(() =>
        {
            second = Queue(_numbers.Sync);
            FailSync();
        });

        Fails.With(DbError.System, _numbers.Sync);
        Fails.With(DbError.RolledBack, second.Finish);
        Assert.That(Committed(), Is.EqualTo(new[] { 0 }));
    }

    [Test]
    public void A_change_that_a_later_call_undoes_fails()
    {
        Open(autoCommit: true);
        Task first = AheadOf(() => Assert.Throws<IOException>(() =>
        {
            using var lease = _numbers.Dispatcher.Write();
            Db db = lease.Db;
            db.Atomically(() =>
            {
                db.Put("half"u8, "done"u8);
                throw new IOException();
            });
        }));

        Fails.With(DbError.RolledBack, first.Finish);
        Assert.That(Committed(), Is.EqualTo(new[] { 0 }));
    }

    [Test]
    public void A_call_that_is_refused_harms_no_other()
    {
        Open(autoCommit: true);
        AheadOf(() => Assert.Throws<IOException>(() => _numbers.AddOrUpdate(0, 0, (_, _) => throw new IOException()))).Finish();
        Assert.That(Committed(), Is.EqualTo(new[] { 0, 1 }));
    }

    [Test]
    public void A_transaction_or_a_scope_first_commits_the_change_that_waits([Values] bool isInScope)
    {
        Open(autoCommit: true);
        AheadOf(() =>
        {
            using IDisposable scope = isInScope ? _numbers.LockExclusive() : null;
            using DbCollectionTransaction transaction = isInScope ? null : _numbers.BeginTransaction();
            Assert.That(Committed(), Does.Contain(1));
            _numbers[2] = 2;
        }).Finish();
        Assert.That(Committed(), Is.EqualTo(isInScope ? [0, 1, 2] : new[] { 0, 1 }));
    }

    [Test]
    public void A_change_is_hidden_until_its_group_commits()
    {
        Open(autoCommit: true);
        bool? wasSeen = null;
        AheadOf(() => _numbers.AddOrUpdate(0, 0, (_, _) =>
        {
            wasSeen = Elsewhere(() => _numbers.ContainsKey(1));
            return 0;
        })).Finish();
        Assert.That((wasSeen, _numbers.ContainsKey(1)), Is.EqualTo((false, true)));
    }

    private static void FailSync() => throw new DatabaseException(DbError.System, 5, "the disk has failed.");

    private void Open(bool autoCommit)
    {
        DbOptions options = new() { Disk = _disk, AutoCommit = autoCommit, BusyTimeout = Child.Timeout };
        _numbers = DbDictionary.Open<int, int>(_scratch["a"], options: options);
        Store(0, 0);
    }

    private void Store(int key, int value)
    {
        _numbers[key] = value;
        _numbers.Sync();
    }

    private int[] Committed()
    {
        using DbDictionary<int, int> other = DbDictionary.Open<int, int>(_scratch["a"], OpenFlags.ReadOnly);
        return [.. other.All().Select(pair => pair.Key)];
    }

    /// <summary>From inside a call: starts another, and returns once that waits for the handle.</summary>
    private Task Queue(Action call)
    {
        long ahead = _numbers.Dispatcher.Commits.Queued;
        Task task = Stranger(call);
        Until(() => _numbers.Dispatcher.Commits.Queued > ahead);
        return task;
    }

    /// <summary>Starts calls during a commit, and lets that end once they all wait for it.</summary>
    private Task[] QueueBehindACommit(int threads, Action<int> call)
    {
        Task[] tasks = [];
        _disk.DuringNextSync(() => tasks = [.. Enumerable.Range(1, threads).Select(key => Queue(() => call(key)))]);
        _numbers[0] = -1;
        return tasks;
    }

    /// <summary>Stores key 1, and runs another call between that change and its commit.</summary>
    private Task AheadOf(Action second)
    {
        TaskCompletionSource<Task> later = new(TaskCreationOptions.RunContinuationsAsynchronously);
        Task first = Stranger(() => _numbers.GetOrAdd(1, _ =>
        {
            later.SetResult(Queue(second));
            return 1;
        }));
        later.Task.Finish().Finish();
        return first;
    }
}
