namespace BerkeleyAccess.Tests.Crashes;

/// <summary>The crash trials and the interleavings again, with fewer seeds, under the rules of the other systems.</summary>
[TestFixtureSource(nameof(Systems))]
internal sealed class OtherSystemTests(SystemRules rules)
{
    private static IEnumerable<SystemRules> Systems => [SystemRules.Windows, SystemRules.MacOS];

    [Test]
    public void A_crash_at_any_step_leaves_a_synced_state([Values] Durability durability, [Values] bool keepsSnapshots)
    {
        foreach (int seed in Cases.Seeds(1))
        {
            Trial trial = new(Subject.RawBytes, seed, durability) { KeepsSnapshots = keepsSnapshots, Disk = { Rules = rules } };
            trial.Disk.BeforeStep = trial.CrashAt;
            trial.Live();
            Assert.That(trial.CrashesInRecovery, Is.GreaterThan(50));
        }
    }

    [Test]
    public void A_new_file_that_stays_empty_survives_a_power_cut()
    {
        SimulatedDisk disk = new() { Rules = rules };
        using Store store = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite | OpenFlags.Create, disk.Options);
        store.Save([]);
        Assert.That(
            Cases.Seeds(20).Select(seed => disk.AfterPowerCut(new Random(seed)).Find(SimulatedDisk.Database)), Has.None.Null);
    }

    [Test]
    public void Every_read_sees_a_recent_commit_and_no_update_is_lost() =>
        ForSeeds(25, seed => new Scenario(new BTreeInfo { PageSize = 512 }, seed) { Disk = { Rules = rules } }.Run());

    [Test]
    public void Snapshots_keep_their_commits_and_no_acknowledged_write_is_lost([Values] Hazard hazard) =>
        ForSeeds(hazard == Hazard.PowerCuts ? 8 : 25, seed => new PagerScenario(hazard, seed) { Disk = { Rules = rules } }.Run());

    private static void ForSeeds(int count, Action<int> run)
    {
        foreach (int seed in Cases.Seeds(count))
        {
            Assert.DoesNotThrow(() => run(seed), $"The seed is {seed}.");
        }
    }
}
