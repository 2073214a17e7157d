namespace BerkeleyAccess.Tests.Crashes;

internal sealed class LoggedTests
{
    private static readonly byte[] First = Noise.Of(40_000, 1);

    private SimulatedDisk _disk;
    private List<string> _syncs;

    private byte[] Contents => _disk.Find(SimulatedDisk.Database)!.Bytes.ToArray();

    [SetUp]
    public void SetUp()
    {
        (_disk, _syncs) = (new SimulatedDisk { BatchSize = 1 << 20 }, []);
        _disk.Put(SimulatedDisk.Database, First);
        _disk.BeforeStep = step => _syncs.AddRange(step.Operation == Operation.Sync ? [step.Path] : []);
    }

    [Test]
    public void A_small_commit_syncs_only_the_journal_and_leaves_the_file_complete()
    {
        using Store store = OpenAndSettle();
        for (int round = 0; round < 20; round++)
        {
            Assert.That(Contents, Is.EqualTo(store.ReadAll()));
            store.Overwrite(round * 1500, round);
        }

        Assert.That(_syncs, Is.EqualTo(Enumerable.Repeat(SimulatedDisk.Journal, 20)));
    }

    [Test]
    public void The_log_is_bounded_and_a_close_leaves_a_durable_file_alone()
    {
        Store store = OpenAndSettle();
        for (int round = 0; round < 600; round++)
        {
            store.Overwrite(0, round);
            Assert.That(_disk.Find(SimulatedDisk.Journal)!.Length, Is.LessThan(1.3 * _disk.BatchSize));
        }

        Assert.That(_syncs, Has.Count.InRange(601, 612));
        store.Dispose();
        Assert.That(_disk.Files, Is.EqualTo(new[] { SimulatedDisk.Database }));
        foreach (int seed in Cases.Seeds(10))
        {
            Assert.That(_disk.AfterPowerCut(new Random(seed)).Find(SimulatedDisk.Database)!.Bytes.SequenceEqual(Contents));
        }
    }

    [Test]
    public void Writers_that_commit_at_once_share_syncs()
    {
        const int Writers = 8, Rounds = 20;
        Scheduler scheduler = new(seed: 1, preemptionChance: 0);
        _disk.BeforeStep += step => scheduler.Sleep(TimeSpan.FromMilliseconds(step.Operation == Operation.Sync ? 5 : 0));
        scheduler.Run([.. Enumerable.Repeat(AddToCounter, Writers)]);
        Assert.That(BitConverter.ToInt32(Contents), Is.EqualTo(BitConverter.ToInt32(First) + (Writers * Rounds)));
        Assert.That(_syncs, Has.Count.LessThan(Writers * Rounds / 2));

        void AddToCounter()
        {
            DbOptions options = new() { Disk = new ScheduledDisk(_disk, scheduler), Durability = Durability.Logged };
            using Store store = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, options);
            for (int round = 0; round < Rounds; round++)
            {
                store.AcquireWriteLock();
                store.Refresh();
                store.Write(BitConverter.GetBytes(BitConverter.ToInt32(store.ReadAll()) + 1), 0);
                store.CommitAndUnlock();
            }
        }
    }

    [Test]
    public void Nobody_reads_a_commit_before_it_is_durable_and_one_that_builds_on_a_failed_one_fails_too([Values] bool fails)
    {
        using Store first = OpenAndSettle(), second = Open(), reader = Open();
        DuringSync(step =>
        {
            step.Errno = fails ? Errno.InputOutput : 0;
            reader.Refresh();
            Assert.That(reader.ReadAll(), Is.EqualTo(First));
            second.AcquireWriteLock();
            second.Refresh();
            Assert.That(second.ReadAll(), Is.Not.EqualTo(First));
            second.Write([1], 30_000);
        });

        Assert.That(() => first.Overwrite(0, 1), fails ? Throws.TypeOf<DatabaseException>() : Throws.Nothing);
        byte[] both = second.ReadAll();
        Assert.That(second.Commit, fails ? Throws.TypeOf<DatabaseException>() : Throws.Nothing);
        second.Rollback();
        second.Refresh();
        Assert.That(new[] { Contents, second.ReadAll() }, Has.All.EqualTo(fails ? First : both));
    }

    [Test]
    public void Commits_after_another_programs_edit_survive_a_power_cut()
    {
        using Store store = OpenAndSettle();
        store.Overwrite(0, 1);
        Node file = _disk.Find(SimulatedDisk.Database)!;
        file.Write(Noise.Of(600, 2), 0);
        file.Sync(fails: false);
        store.Overwrite(20_000, 3);
        store.Overwrite(30_000, 4);
        AssertSurvivesPowerCuts();
    }

    [Test]
    public void A_transaction_that_only_read_a_commit_which_then_fails_does_not_succeed()
    {
        using Db second = OpenDb(), first = OpenDb();
        DatabaseTransaction? transaction = null;
        first.Put("key"u8, "first"u8);
        DuringSync(step =>
        {
            (step.Errno, transaction) = (Errno.InputOutput, second.BeginTransaction());
            Assert.That(second.Put("key"u8, "second"u8, DbFlag.R_NOOVERWRITE), Is.EqualTo(DbStatus.KeyExists));
        });

        Fails.With(DbError.System, () => first.Sync());
        Fails.With(DbError.System, transaction!.Commit);
        Assert.That(second.ContainsKey("key"u8), Is.False);
        second.AssertSound();
    }

    [Test]
    public void A_scope_in_which_the_file_may_be_copied_waits_for_logged_commits([Values] bool isExclusive)
    {
        using Db second = OpenDb(), first = OpenDb();
        first.Put("key"u8, "first"u8);
        DuringSync(_ => Fails.With(DbError.Busy, () => (isExclusive ? second.LockExclusive() : second.LockShared()).Dispose()));
        first.Sync();
        Assert.That(second.ContainsKey("key"u8));
        second.AssertSound();
    }

    [Test]
    public void Commits_after_one_that_was_not_synced_survive_a_power_cut()
    {
        using Store store = OpenAndSettle(), careless = Open(Durability.ProcessKill);
        careless.Overwrite(1000, 1);
        store.Overwrite(0, 2);
        store.Overwrite(9000, 3);
        AssertSurvivesPowerCuts();
    }

    [Test]
    public void Commits_after_a_writer_was_killed_in_a_checkpoint_survive_a_power_cut()
    {
        Store dying = OpenAndSettle();
        IFile locksOfDying = _disk.OnlyLockHolder;
        using Store survivor = Open();
        survivor.Overwrite(0, 1);
        DuringSync(_ =>
        {
            locksOfDying.Dispose();
            throw new OperationCanceledException();
        });

        Assert.Throws<OperationCanceledException>(dying.Dispose);
        survivor.Overwrite(20_000, 3);
        AssertSurvivesPowerCuts();
    }

    [Test]
    public void A_snapshot_stays_when_a_dead_writers_commit_is_finished_by_one_that_built_on_it()
    {
        Store dying = OpenAndSettle();
        IFile locksOfDying = _disk.OnlyLockHolder;
        using Store next = Open();
        Store? snapshot = null;
        byte[] seen = [];
        DuringSync(_ =>
        {
            next.AcquireWriteLock();
            locksOfDying.Dispose();
            seen = (snapshot = next.OpenPinned()).ReadAll();
            next.Unlock();
            throw new OperationCanceledException();
        });

        Assert.Throws<OperationCanceledException>(() => dying.Overwrite(0, 1));
        next.Overwrite(20_000, 2);
        Assert.That(snapshot!.ReadAll(), Is.EqualTo(seen));
    }

    [Test]
    public void The_log_of_an_open_file_is_not_replayed_into_a_backup_that_is_moved_over_it([Values] bool writes)
    {
        using Store store = OpenAndSettle();
        store.Overwrite(0, 1);
        _disk.Put(SimulatedDisk.Database, First);
        using Store next = Store.Open(SimulatedDisk.Database, writes ? OpenFlags.ReadWrite : OpenFlags.ReadOnly, _disk.Options);
        Assert.That(next.ReadAll(), Is.EqualTo(First));
    }

    [Test]
    public void A_database_that_is_removed_after_a_crash_does_not_come_back_into_a_new_file()
    {
        using Store store = OpenAndSettle();
        store.Save([]);
        store.Save([1, 2, 3]);
        store.Save([4, 5, 6]);
        SimulatedDisk image = _disk.AfterKill();
        image.TryDelete(SimulatedDisk.Database);
        using Store next = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite | OpenFlags.Create, image.Options);
        Assert.That(next.Length, Is.Zero);
    }

    [Test]
    public void Commits_after_the_journal_was_removed_survive_a_power_cut()
    {
        using Store store = OpenAndSettle();
        store.Overwrite(0, 1);
        _disk.TryDelete(SimulatedDisk.Journal);
        store.Overwrite(20_000, 3);
        AssertSurvivesPowerCuts();
    }

    [Test]
    public void A_log_is_not_replayed_into_a_file_that_was_replaced([Values(100, 40_000)] int length)
    {
        using Store store = OpenAndSettle();
        store.Overwrite(0, 1);
        SimulatedDisk image = _disk.AfterKill();
        image.Put(SimulatedDisk.Database, Noise.Of(length, 2));
        using Store next = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, image.Options);
        Assert.That(next.ReadAll(), Is.EqualTo(Noise.Of(length, 2)));
    }

    [Test]
    public void The_first_commits_of_an_ended_log_never_come_back_to_undo_its_later_ones()
    {
        using Store store = OpenAndSettle();
        store.Overwrite(0, 1);
        store.Overwrite(0, 2);
        store.Overwrite(0, 1);
        byte[] last = Contents;
        List<SimulatedDisk> images = [];
        _disk.BeforeStep = _ => images.AddRange(Cases.Seeds(100).Select(seed => _disk.AfterPowerCut(new Random(seed))));
        store.Dispose();
        foreach (SimulatedDisk image in images)
        {
            using Store next = Store.Open(SimulatedDisk.Database, OpenFlags.ReadOnly, image.Options);
            Assert.That(next.ReadAll().SequenceEqual(last));
        }
    }

    [Test]
    public void A_log_of_each_version_recovers([Values(2, 3)] int version)
    {
        using Scratch scratch = new();
        scratch.CopyOf(Repository.Fixture($"logged-v{version}.bin-journal"));
        string path = scratch.CopyOf(Repository.Fixture($"logged-v{version}.bin"));
        Assert.That(File.ReadAllText(path), Is.EqualTo("one\n"));
        Store.Open(path, OpenFlags.ReadWrite, new DbOptions()).Dispose();
        Assert.That(File.ReadAllText(path), Is.EqualTo("one\ntwo\nthree\n"));
    }

    private void AssertSurvivesPowerCuts()
    {
        foreach (int seed in Cases.Seeds(30))
        {
            using Store next =
                Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, _disk.AfterPowerCut(new Random(seed)).Options);
            Assert.That(next.ReadAll().SequenceEqual(Contents));
        }
    }

    /// <summary>Runs an action in the middle of the next sync of the journal.</summary>
    private void DuringSync(Action<Step> action) => _disk.BeforeStep = step =>
    {
        if (step is { Operation: Operation.Sync, Path: SimulatedDisk.Journal })
        {
            _disk.BeforeStep = null;
            action(step);
        }
    };

    private Store Open(Durability durability = Durability.Logged) =>
        Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, _disk.Options with { Durability = durability });

    /// <summary>A handle that has made the first commit, which does not go through the log.</summary>
    private Store OpenAndSettle()
    {
        Store store = Open();
        store.Save(First);
        _syncs.Clear();
        return store;
    }

    private Db OpenDb() => Db.Open(
        SimulatedDisk.Database,
        OpenFlags.ReadWrite | OpenFlags.Truncate,
        options: _disk.Options with { Durability = Durability.Logged });
}
