namespace BerkeleyAccess.Tests.Hash;

/// <summary>Random calls, with scans under way and a second handle at work, judged by a dictionary.</summary>
public sealed class HashModelTests : HashTest
{
    private static IEnumerable<int> Seeds => Cases.Seeds(8);

    [TestCaseSource(nameof(Seeds))]
    public void A_classic_table_does_as_a_dictionary(int seed) => Run(seed, new HashInfo
    {
        Format = HashFormat.Classic,
        BucketSize = 64 << (seed % 4),
        FillFactor = seed % 3 * 2,
        ByteOrder = seed / 4 % 2 == 0 ? ByteOrder.LittleEndian : ByteOrder.BigEndian,
    });

    [TestCaseSource(nameof(Seeds))]
    public void A_large_table_does_as_a_dictionary(int seed) =>
        Run(seed, new HashInfo { Format = HashFormat.Large, BucketSize = 512 << (seed % 2) });

    [TestCaseSource(nameof(Seeds))]
    public void A_table_that_converts_does_as_a_dictionary(int seed) =>
        Assert.That(Run(seed, new HashInfo { BucketSize = 256, ConvertAbove = 12_000 }), Does.Contain(DbFormat.LargeHash));

    [Test]
    public void A_poor_hash_function_is_never_wrong([Values] HashFormat format, [Values(1u, 5u)] uint values) =>
        Run(3, new HashInfo
        {
            Format = format,
            BucketSize = 512,
            ConvertAbove = 20_000,
            Hash = key => (uint)key.Length % values,
        }, steps: 1000);

    [Test]
    public void Pages_of_64K_do_as_a_dictionary([ValueSource(nameof(BothFormats))] HashFormat format) =>
        Run(5, new HashInfo { Format = format, BucketSize = 65536 }, steps: 500);

    private HashSet<DbFormat> Run(int seed, HashInfo info, int steps = 3000)
    {
        info = info with { CacheSize = seed % 2, Seed = (ulong)seed };
        using HashModel model = new(new Random(seed), Path, info, Quick);
        for (int step = 0; step < steps; step++)
        {
            model.Step(isShrinking: step * 5 / steps == 3);
        }

        model.Check();
        return model.Formats;
    }
}
