namespace BerkeleyAccess.Tests.Crashes;

internal sealed class CrashTests
{
    private static IEnumerable<Subject> Subjects => Subject.All;

    [Test]
    public void A_crash_at_any_step_leaves_a_synced_state(
        [ValueSource(nameof(Subjects))] Subject subject,
        [Values(Durability.PowerCut, Durability.Logged)] Durability durability,
        [Values] bool keepsSnapshots)
    {
        foreach (int seed in Cases.Seeds(subject == Subject.RawBytes ? 3 : 1))
        {
            Trial trial = new(subject, seed, durability) { KeepsSnapshots = keepsSnapshots };
            Assert.That(Run(trial).CrashesInRecovery, Is.GreaterThan(50));
        }
    }

    [Test]
    public void The_trials_of_a_hash_that_converts_cross_the_conversion()
    {
        Trial trial = new(Subjects.Single(subject => subject.Name == "hash that converts"), 1);
        HashSet<bool> isLarge = [];
        trial.Disk.BeforeStep = step =>
        {
            if (step is { Operation: Operation.Sync, Path: SimulatedDisk.Database })
            {
                isLarge.Add(step.Node!.Bytes.StartsWith("BALH"u8));
            }
        };
        trial.Live();
        Assert.That(isLarge, Has.Count.EqualTo(2));
    }

    [Test]
    public void Without_syncs_a_kill_at_any_step_leaves_a_synced_state()
    {
        foreach (int seed in Cases.Seeds(1))
        {
            Trial trial = new(Subject.RawBytes, seed, Durability.ProcessKill);
            trial.Disk.BeforeStep = step =>
            {
                Assert.That(step.Operation, Is.Not.AnyOf(Operation.Sync, Operation.SyncDirectory));
                trial.CrashAt(step);
            };
            trial.Live();
        }
    }

    [Test]
    public void Taking_out_any_sync_loses_a_write([Values] SyncPoint omitted) => Assert.Throws<LostWriteException>(() =>
    {
        foreach (int seed in Cases.Seeds(20))
        {
            Run(new Trial(Subject.RawBytes, seed) { Omitted = omitted });
        }
    });

    [Test]
    public void A_small_commit_makes_two_syncs_and_a_bulk_load_writes_its_bytes_once()
    {
        SimulatedDisk disk = new() { BatchSize = 128 << 10 };
        using Store store = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite | OpenFlags.Create, disk.Options);
        store.Save(Noise.Of(8192, 1));
        (int syncs, int largestJournal) = (0, 0);
        disk.BeforeStep = step =>
        {
            syncs += step.Operation is Operation.Sync or Operation.SyncDirectory ? 1 : 0;
            largestJournal = Math.Max(largestJournal, disk.Find(SimulatedDisk.Journal)?.Length ?? 0);
        };

        store.Save(Noise.Of(8192, 2));
        Assert.That(syncs, Is.EqualTo(2));

        syncs = 0;
        store.Save(Noise.Of(4 << 20, 3));
        Assert.That(syncs, Is.LessThanOrEqualTo(5));
        Assert.That(largestJournal, Is.AtMost(3 * Blocks.Size));
    }

    [Test]
    public void A_new_file_that_stays_empty_survives_a_power_cut()
    {
        SimulatedDisk disk = new();
        using Store store = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite | OpenFlags.Create, disk.Options);
        store.Save([]);
        Assert.That(
            Cases.Seeds(20).Select(seed => disk.AfterPowerCut(new Random(seed)).Find(SimulatedDisk.Database)), Has.None.Null);
    }

    private static Trial Run(Trial trial)
    {
        trial.Disk.BeforeStep = trial.CrashAt;
        trial.Live();
        return trial;
    }
}
