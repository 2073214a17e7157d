namespace BerkeleyAccess.Tests.Crashes;

internal sealed class PagerModelTests
{
    [Test]
    public void Snapshots_keep_their_commits_and_no_acknowledged_write_is_lost([Values] Hazard hazard)
    {
        HashSet<PagerSighting> sightings =
            [.. Cases.Seeds(hazard == Hazard.PowerCuts ? 25 : 80).SelectMany(seed => Run(hazard, seed))];
        PagerSighting[] impossible = hazard == Hazard.None ? [PagerSighting.Mishap] : [];
        Assert.That(sightings, Is.EquivalentTo(Enum.GetValues<PagerSighting>().Except(impossible)));
    }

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
