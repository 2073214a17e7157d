using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Tests.Crashes;

/// <summary>A call that fails as busy has changed nothing, has lost nothing, and can be repeated.</summary>
internal sealed class BusyTests
{
    private const OpenFlags Writable = OpenFlags.ReadWrite | OpenFlags.Create;

    private static readonly byte[] Large = Noise.Of(3 << 20, 1);

    private static IEnumerable<Subject> Subjects => Subject.All.Where(subject => subject != Subject.RawBytes);

    private static IEnumerable<DbInfo> Paged =>
    [
        new BTreeInfo(),
        new HashInfo { Format = HashFormat.Classic },
        new HashInfo { Format = HashFormat.Large, Seed = 1 },
        new HashInfo { ConvertAbove = 1 << 20, Seed = 1 },
        new RecnoInfo { PathIsTree = true },
    ];

    [Test]
    public void Random_changes_survive_a_shared_scope_that_comes_and_goes([ValueSource(nameof(Subjects))] Subject subject)
    {
        int refusals = 0;
        foreach (int seed in Cases.Seeds(4))
        {
            (SimulatedDisk disk, Random random) = (new(), new(seed));
            using ISubject handle = subject.Open(Writable, disk.Options);
            using Store reader = Store.Open(SimulatedDisk.Database, OpenFlags.ReadOnly, disk.Options);
            handle.Load();
            for (int round = 0; round < 6; round++)
            {
                reader.LockShared();
                for (int tries = 0; tries < 3; tries++)
                {
                    refusals += IsBusy(() => handle.Change(random, 10)) ? 1 : 0;
                    Assert.That(handle.Expected, Is.EqualTo(handle.Load()));
                }

                Fails.With(DbError.Busy, handle.Sync);
                reader.Unlock();
                handle.Change(random, round % 2);
                handle.Sync();
                using ISubject synced = subject.Open(OpenFlags.ReadOnly, disk.Options);
                Assert.That(synced.Load(), Is.EqualTo(handle.Expected));
            }
        }

        // A flat file is not written before its sync.
        Assert.That(refusals, subject.Name is "text lines" or "fixed-length records" ? Is.Zero : Is.Positive);
    }

    [Test]
    public void A_change_far_larger_than_the_cache_is_finished_in_little_memory(
        [ValueSource(nameof(Paged))] DbInfo info, [Values] bool hasJournal)
    {
        using Scratch scratch = new();
        DbOptions options = hasJournal ? new SimulatedDisk().Options : new() { BusyTimeout = TimeSpan.Zero };
        string path = hasJournal ? SimulatedDisk.Database : scratch[new string('n', 249)];
        using Db db = Db.Open(path, Writable, info with { CacheSize = 1 }, options);
        using Db reader = Db.Open(path, OpenFlags.ReadOnly, info, options);
        PageCache cache = db.Session.Method.Context.Cache;
        Assert.That(db.IsCrashSafe, Is.EqualTo(hasJournal));

        ChangeBesideReader(() => db.Put(Records.Key(2), Large), [[1], Large]);
        ChangeBesideReader(() => db.Delete(Records.Key(2)), [[1]]);
        ChangeBesideReader(
            () => db.Atomically(() =>
            {
                db.Put(Records.Key(2), Large);
                db.Clear();
                db.Put(Records.Key(1), [3]);
                db.Put(Records.Key(2), Large.AsSpan(1));
            }),
            [[3], Large[1..]]);

        void ChangeBesideReader(Action change, byte[][] expected)
        {
            using (hasJournal ? reader.LockShared() : reader.PinCommit())
            {
                db.Put(Records.Key(1), [1]);
                change();
                Fails.With(DbError.Busy, () => db.Put(Records.Key(1), [2]));
                Fails.With(DbError.Busy, () => db.Sync());
                AssertHolds(db, expected);
                Assert.That(cache.Footprint, Is.LessThan(256 << 10));
            }

            db.Sync();
            AssertHolds(reader, expected);
        }
    }

    [Test]
    public void A_rollback_drops_what_was_waiting_for_a_reader()
    {
        SimulatedDisk disk = new();
        using Db db = Db.Open(SimulatedDisk.Database, Writable, new BTreeInfo { CacheSize = 1 }, disk.Options);
        using Db reader = Db.Open(SimulatedDisk.Database, options: disk.Options);
        using (reader.LockShared())
        using (db.BeginTransaction())
        {
            db.Put(Records.Key(1), Large);
        }

        db.Put(Records.Key(1), [1]);
        db.Sync();
        AssertHolds(reader, [[1]]);
    }

    [Test]
    public void A_reader_of_the_tree_file_costs_a_sync_no_change([Values(DbFlag.None, R_RECNOSYNC)] DbFlag flag)
    {
        const string Tree = "/simulated/tree";
        SimulatedDisk disk = new();
        using Db db = Db.Open(SimulatedDisk.Database, Writable, new RecnoInfo { TreeFile = Tree }, disk.Options);
        using Store reader = Store.Open(Tree, OpenFlags.ReadOnly, disk.Options);
        reader.LockShared();
        db.Put(1, "kept"u8);
        Fails.With(DbError.Busy, () => db.Sync(flag));
        reader.Unlock();
        db.Sync();
        Assert.That(disk.Find(SimulatedDisk.Database)!.Bytes.ToArray(), Is.EqualTo("kept\n".Bytes()));
        db.AssertSound();
    }

    private static bool IsBusy(Action action)
    {
        try
        {
            action();
            return false;
        }
        catch (DatabaseException failure) when (failure.Error == DbError.Busy)
        {
            return true;
        }
    }

    private static void AssertHolds(Db db, byte[][] values)
    {
        Assert.That(db.Count(), Is.EqualTo(values.Length));
        for (int index = 0; index < values.Length; index++)
        {
            Assert.That(db.TryGet(Records.Key(index + 1), out ReadOnlySpan<byte> value) && value.SequenceEqual(values[index]));
        }

        db.AssertSound();
    }
}
