namespace BerkeleyAccess.Tests.Crashes;

/// <summary>The crash trials and the interleavings again, with fewer seeds, under the rules of the other systems.</summary>
internal sealed class OtherSystemTests
{
    private static readonly SystemRules Windows = SystemRules.Windows;

    private static IEnumerable<SystemRules> Systems => [Windows, SystemRules.MacOS];

    [Test]
    public void A_crash_at_any_step_leaves_a_synced_state(
        [ValueSource(nameof(Systems))] SystemRules rules, [Values] Durability durability, [Values] bool keepsSnapshots)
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
    public void A_new_file_that_stays_empty_keeps_its_name([ValueSource(nameof(Systems))] SystemRules rules)
    {
        SimulatedDisk disk = new() { Rules = rules };
        using Store store = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite | OpenFlags.Create, disk.Options);
        store.Save([]);
        ForSeeds(20, seed => Assert.That(disk.AfterPowerCut(new Random(seed)).Files, Does.Contain(SimulatedDisk.Database)));
    }

    [Test]
    public void On_Windows_every_read_sees_a_recent_commit_and_no_update_is_lost() =>
        ForSeeds(20, seed => new Scenario(new BTreeInfo { PageSize = 512 }, seed) { Disk = { Rules = Windows } }.Run());

    [Test]
    public void On_Windows_snapshots_keep_their_commits_and_no_acknowledged_write_is_lost([Values] Hazard hazard) => ForSeeds(
        hazard == Hazard.PowerCuts ? 6 : 25, seed => new PagerScenario(hazard, seed) { Disk = { Rules = Windows } }.Run());

    private static void ForSeeds(int count, Action<int> run)
    {
        foreach (int seed in Cases.Seeds(count))
        {
            Assert.DoesNotThrow(() => run(seed), $"The seed is {seed}.");
        }
    }
}
