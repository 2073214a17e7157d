namespace BerkeleyAccess.Tests.Formats;

public sealed class MutationTests : ScratchTests
{
    private const int PageSize = Specimens.PageSize;

    [TestCaseSource(typeof(Specimens), nameof(Specimens.All))]
    public void Any_damage_gives_data_or_a_refusal(string kind)
    {
        Specimens.Make(kind, Source, count: 150);
        byte[] original = File.ReadAllBytes(Source);
        Assert.That(Exercise.Database(Source) is (IsValid: true, Spoiled: []));
        int noticed = 0;
        foreach (int seed in Cases.Seeds(20))
        {
            byte[] damaged = Mutate([.. original], new Random(seed));
            File.WriteAllBytes(Source, damaged);
            long before = GC.GetAllocatedBytesForCurrentThread();
            (bool IsValid, (string Key, string Value)[] Spoiled) outcome = default;
            Assert.DoesNotThrow(() => outcome = Exercise.Database(Source), $"seed {seed}");
            noticed += outcome.IsValid ? 0 : 1;
            Assert.That(GC.GetAllocatedBytesForCurrentThread() - before, Is.LessThan(200 << 20), $"seed {seed}");
            bool mayHaveLostClue = outcome.Spoiled.Length > 0 && kind is "hash" or "hash-swapped";
            Assert.That(outcome.Spoiled.Except(mayHaveLostClue ? SalvageWithBlanksOf(damaged) : []), Is.Empty, $"seed {seed}");
        }

        Assert.That(noticed, Is.GreaterThan(5));
    }

    [Test]
    public void Deleting_duplicates_does_not_take_a_key_that_damage_put_among_them()
    {
        var pairs = Enumerable.Range(0, 40).Select(i => ("key".Bytes(), $"<{i}>".Bytes()));
        Samples.Create(Source, new BTreeInfo { Duplicates = true }, pairs);
        Samples.Patch(Source, File.ReadAllBytes(Source).AsSpan().IndexOf("key<13>"u8), "odd".Bytes());
        using Db db = Db.Open(Source, OpenFlags.ReadWrite);
        Fails.With(DbError.Damaged, () => db.Delete("key"u8));
        Assert.That(db.Count(), Is.EqualTo(40));
    }

    [Test]
    public void A_wiped_bitmap_is_not_handed_out_as_a_free_page()
    {
        const int FirstBitmap = 3;
        Samples.Create(Source, Specimens.InfoOf("hash"), []);
        Samples.Patch(Source, FirstBitmap * PageSize, new byte[PageSize]);
        using Db db = Db.Open(Source, OpenFlags.ReadWrite);
        Assert.That(Fails.With(DbError.Damaged, () => db.Put("key"u8, new byte[PageSize])).Page, Is.EqualTo(FirstBitmap));
    }

    /// <summary>
    /// A wiped bucket of a db 1.85 table looks empty, and salvage trusts an orphaned big pair only if its bucket is blank. A put
    /// to that bucket removes the evidence. The pair must still be intact, and be salvaged once the bucket is blank again.
    /// </summary>
    private HashSet<(string Key, string Value)> SalvageWithBlanksOf(byte[] damaged)
    {
        foreach ((int number, byte[] page) in damaged.Chunk(PageSize).Index().Where(page => page.Item is [0, 0, 0, 0, ..]))
        {
            Samples.Patch(Source, number * PageSize, page);
        }

        return Exercise.Salvage(Source);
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
