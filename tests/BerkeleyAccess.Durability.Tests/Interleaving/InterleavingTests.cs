namespace BerkeleyAccess.Tests.Crashes;

/// <summary>Writers and readers of one database, interleaved by a seeded scheduler and judged by a history of commits.</summary>
internal sealed class InterleavingTests
{
    private static readonly Dictionary<string, DbInfo> Methods = new()
    {
        ["btree"] = new BTreeInfo { PageSize = 512 },
        ["classic hash"] = new HashInfo { BucketSize = 512, Format = HashFormat.Classic },
        ["large hash"] = new HashInfo { BucketSize = 512, Format = HashFormat.Large, Seed = 1 },
        ["hash that converts"] = new HashInfo { BucketSize = 512, ConvertAbove = 30_000, Seed = 1 },
        ["Sleepycat hash"] = new HashInfo { BucketSize = 512, Sleepycat = new() { Checksums = true } },
        ["text lines"] = new RecnoInfo { PageSize = 512 },
    };

    private static IEnumerable<string> MethodNames => Methods.Keys;

    private static IEnumerable<int> FewSeeds => Cases.Seeds(3);

    [Test]
    public void Every_read_sees_a_recent_commit_and_no_update_is_lost([ValueSource(nameof(MethodNames))] string method)
    {
        HashSet<Sighting> sightings = [.. Cases.Seeds(40).SelectMany(seed => Run(method, seed).Sightings)];

        // Recno keeps its edits in a temporary file until the sync.
        Sighting[] impossible = Methods[method] is RecnoInfo ? [Sighting.RollbackOfSpill] : [];
        Assert.That(sightings, Is.EquivalentTo(Enum.GetValues<Sighting>().Except(impossible)));
    }

    [Test]
    public void The_seed_alone_decides_the_schedule([ValueSource(nameof(MethodNames))] string method)
    {
        foreach (int seed in FewSeeds)
        {
            List<(int, int, TimeSpan)> schedule = Run(method, seed).Scheduler.Schedule;
            Assert.That(Run(method, seed + 1).Scheduler.Schedule.SequenceEqual(schedule), Is.False);
            Assert.That(Run(method, seed).Scheduler.Schedule.SequenceEqual(schedule), $"Seed {seed} gave two schedules.");
        }
    }

    [Test]
    public void Handles_that_come_and_go_never_share_the_write_lock([ValueSource(nameof(FewSeeds))] int seed)
    {
        SimulatedDisk disk = new();
        disk.Put(SimulatedDisk.Database, new byte[4]);
        Scheduler scheduler = new(seed, preemptionChance: 0.05);
        scheduler.Run(AddOneHundred, AddOneHundred, AddOneHundred, AddOneHundred);

        Assert.That(BitConverter.ToInt32(disk.Find(SimulatedDisk.Database)!.Bytes), Is.EqualTo(400));
        Assert.That(disk.Files, Is.EqualTo(new[] { SimulatedDisk.Database }));

        void AddOneHundred()
        {
            Random pauses = new(seed);
            for (int round = 0; round < 100; round++)
            {
                // With pauses of this length, a handle often opens while the last one is closing.
                scheduler.Sleep(TimeSpan.FromMicroseconds(pauses.Next(100_000)));
                DbOptions options = new() { Disk = new ScheduledDisk(disk, scheduler) };
                using Store store = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, options);
                store.AcquireWriteLock();
                store.Refresh();
                store.Save(BitConverter.GetBytes(BitConverter.ToInt32(store.ReadAll()) + 1));
            }
        }
    }

    [Test]
    public void A_deadlock_ends_as_busy_when_the_timeout_has_passed_in_virtual_time()
    {
        Scheduler scheduler = new(seed: 1, preemptionChance: 0);
        DbOptions options = new() { Disk = new ScheduledDisk(new SimulatedDisk(), scheduler) };
        Fails.With(DbError.Busy, () => scheduler.Run(() => Lock("/a", "/b"), () => Lock("/b", "/a")));
        Assert.That(scheduler.Now, Is.EqualTo(options.BusyTimeout).Within(TimeSpan.FromMilliseconds(10)));

        void Lock(string first, string second)
        {
            using Store one = Store.Open(first, OpenFlags.ReadWrite | OpenFlags.Create, options);
            using Store other = Store.Open(second, OpenFlags.ReadWrite | OpenFlags.Create, options);
            one.AcquireWriteLock();
            scheduler.Sleep(TimeSpan.FromMilliseconds(1));
            other.AcquireWriteLock();
        }
    }

    private static Scenario Run(string method, int seed)
    {
        Scenario scenario = new(Methods[method], seed);
        try
        {
            scenario.Run();
            return scenario;
        }
        catch
        {
            TestContext.Out.WriteLine($"The seed is {seed}.");
            throw;
        }
    }
}
