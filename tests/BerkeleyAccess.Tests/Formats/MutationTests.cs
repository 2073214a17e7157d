namespace BerkeleyAccess.Tests.Formats;

public sealed class MutationTests : ScratchTests
{
    private const int PageSize = Specimens.PageSize;

    [TestCaseSource(typeof(Specimens), nameof(Specimens.All))]
    public void Any_damage_gives_data_or_a_refusal(string kind)
    {
        Specimens.Make(kind, Source, count: 150);
        byte[] sound = File.ReadAllBytes(Source);
        Assert.That(Exercise.Database(Source), Is.EqualTo((true, 0)));
        int noticed = 0;
        foreach (int seed in Cases.Seeds(20))
        {
            File.WriteAllBytes(Source, Mutate([.. sound], new Random(seed)));
            long before = GC.GetAllocatedBytesForCurrentThread();
            (bool IsSound, int Spoiled) outcome = default;
            Assert.DoesNotThrow(() => outcome = Exercise.Database(Source), $"seed {seed}");
            noticed += outcome.IsSound ? 0 : 1;

            // Salvage may judge one doubtful record differently after a change. Damage that spread would take whole pages.
            Assert.That(outcome.Spoiled, Is.AtMost(1), $"seed {seed}");
            Assert.That(GC.GetAllocatedBytesForCurrentThread() - before, Is.LessThan(200 << 20), $"seed {seed}");
        }

        Assert.That(noticed, Is.GreaterThan(5));
    }

    /// <summary>Aims at headers, slots and links, which random bytes would seldom hit.</summary>
    private static byte[] Mutate(byte[] file, Random random)
    {
        int pages = file.Length / PageSize;
        for (int left = random.Next(1, 5); left > 0; left--)
        {
            int page = (random.Next(4) == 0 ? random.Next(3) : random.Next(pages)) * PageSize;
            int at = page + (random.Next(3) == 0 ? random.Next(PageSize - 4) : random.Next(page == 0 ? 100 : 40));
            uint[] extremes = [0, 1, uint.MaxValue, int.MaxValue, 0x7000_0000, ushort.MaxValue];
            switch (random.Next(8))
            {
                case 0:
                    Array.Copy(file, random.Next(pages) * PageSize, file, page, PageSize);
                    break;
                case 1:
                    BitConverter.TryWriteBytes(file.AsSpan(at & ~3), extremes[random.Next(extremes.Length)]);
                    break;
                case 2:
                    BitConverter.TryWriteBytes(file.AsSpan(at & ~3), random.Next(2) == 0 ? random.Next(pages) : page / PageSize);
                    break;
                case 3:
                    random.NextBytes(file.AsSpan(at, random.Next(PageSize - (at - page))));
                    break;
                case 4:
                    file[at] = (byte)random.Next(256);
                    break;
                default:
                    file[at] ^= (byte)(1 << random.Next(8));
                    break;
            }
        }

        return random.Next(12) == 0 ? file[..random.Next(file.Length)] : file;
    }
}
