namespace BerkeleyAccess.Tests.Crashes;

internal sealed class PagerModelTests
{
    [Test]
    public void Snapshots_keep_their_commits_and_no_acknowledged_write_is_lost([Values] Hazard hazard)
    {
        HashSet<PagerSighting> sightings = [.. Cases.Seeds(hazard == Hazard.PowerCuts ? 25 : 80).SelectMany(seed => Run(hazard, seed))];
        PagerSighting[] impossible = hazard == Hazard.None ? [PagerSighting.Mishap] : [];
        Assert.That(sightings, Is.EquivalentTo(Enum.GetValues<PagerSighting>().Except(impossible)));
    }

    [TestCase(Hazard.None, 871)]
    [TestCase(Hazard.DiskErrors, 621)]
    public void A_reader_does_not_take_the_log_of_a_writer_that_is_leaving_for_a_crash(Hazard hazard, int seed) =>
        Assert.That(Run(hazard, seed), Does.Contain(PagerSighting.SnapshotOfOldCommit));

    private static HashSet<PagerSighting> Run(Hazard hazard, int seed)
    {
        PagerScenario scenario = new(hazard, seed);
        try
        {
            scenario.Run();
            return scenario.Sightings;
        }
        catch
        {
            TestContext.Out.WriteLine($"The seed is {seed}.");
            throw;
        }
    }
}
