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
        using Store store = Open();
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
        Store store = Open();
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
        using Store first = Open(), second = Open(), reader = Open();
        _disk.BeforeStep = step =>
        {
            if (step.Operation == Operation.Sync)
            {
                _disk.BeforeStep = null;
                step.Errno = fails ? Errno.InputOutput : 0;
                reader.Refresh();
                Assert.That(reader.ReadAll(), Is.EqualTo(First));
                second.AcquireWriteLock();
                second.Refresh();
                Assert.That(second.ReadAll(), Is.Not.EqualTo(First));
                second.Write([1], 30_000);
            }
        };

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
        using Store store = Open();
        store.Overwrite(0, 1);
        Node file = _disk.Find(SimulatedDisk.Database)!;
        file.Write(Noise.Of(600, 2), 0);
        file.Sync(fails: false);
        store.Overwrite(20_000, 3);
        AssertSurvivesPowerCuts();
    }

    [Test]
    public void Commits_after_the_journal_was_removed_survive_a_power_cut()
    {
        using Store store = Open();
        store.Overwrite(0, 1);
        _disk.TryDelete(SimulatedDisk.Journal);
        store.Overwrite(20_000, 3);
        AssertSurvivesPowerCuts();
    }

    [Test]
    public void A_log_is_not_replayed_into_a_file_that_was_replaced([Values(100, 40_000)] int length)
    {
        using Store store = Open();
        store.Overwrite(0, 1);
        SimulatedDisk image = _disk.AfterKill();
        image.Put(SimulatedDisk.Database, Noise.Of(length, 2));
        using Store next = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, image.Options);
        Assert.That(next.ReadAll(), Is.EqualTo(Noise.Of(length, 2)));
    }

    [Test]
    public void The_first_commits_of_an_ended_log_never_come_back_to_undo_its_later_ones()
    {
        using Store store = Open();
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
    public void A_log_of_version_2_recovers()
    {
        using Scratch scratch = new();
        scratch.CopyOf(Repository.Fixture("logged-v2.bin-journal"));
        string path = scratch.CopyOf(Repository.Fixture("logged-v2.bin"));
        Assert.That(File.ReadAllText(path), Is.EqualTo("one\n"));
        Store.Open(path, OpenFlags.ReadWrite, new DbOptions()).Dispose();
        Assert.That(File.ReadAllText(path), Is.EqualTo("one\ntwo\nthree\n"));
    }

    private void AssertSurvivesPowerCuts()
    {
        foreach (int seed in Cases.Seeds(30))
        {
            using Store next = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, _disk.AfterPowerCut(new Random(seed)).Options);
            Assert.That(next.ReadAll().SequenceEqual(Contents));
        }
    }

    private Store Open() =>
        Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, _disk.Options with { Durability = Durability.Logged });
}
