namespace BerkeleyAccess.Tests.Support;

/// <summary>The seeds of random tests. They are fixed, so a run repeats; <c>CASES=10</c> runs ten times as many.</summary>
internal static class Cases
{
    private static readonly int Scale = int.TryParse(Environment.GetEnvironmentVariable("CASES"), out int scale) ? scale : 1;

    public static IEnumerable<int> Seeds(int count) => Enumerable.Range(1, count * Scale);

    /// <summary>Checks values of a generator, each from a fixed seed. A failure prints the value and its seed.</summary>
    public static void Check<T>(this CsCheck.Gen<T> generator, int count, Action<T> assert)
    {
        foreach (int seed in Seeds(count))
        {
            string state = new CsCheck.PCG(1, (ulong)seed * 0x9E3779B97F4A7C15).ToString();
            CsCheck.Check.Sample(generator, assert, seed: state, iter: 1, threads: 1);
        }
    }
}
