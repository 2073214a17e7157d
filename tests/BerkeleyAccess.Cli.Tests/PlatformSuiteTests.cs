namespace BerkeleyAccess.Cli.Tests;

/// <summary>Keeps the suite that <c>.ci/platforms</c> runs on other systems working.</summary>
public class PlatformSuiteTests
{
    [Test]
    public void The_suite_for_other_systems_passes_on_this_one() => Assert.That(
        Child.Run("dotnet", [Repository.Built("tests/Platforms", "Platforms")]).Succeeded().Output, Does.Contain(" 0 failed"));
}
