namespace BerkeleyAccess.Tests.Hash;

/// <summary>What happens where the db 1.85 format runs out of room.</summary>
public sealed class HashGrowthTests : HashTest
{
    private static readonly HashInfo ConvertsEarly = new() { ConvertAbove = 100_000 };

    [TestCase(450_000, 100)]
    [TestCase(600, 100_000)]
    public void A_default_table_converts_beyond_32_MB_and_keeps_growing(int count, int valueLength)
    {
        byte[] values = Value(0, count + valueLength);
        long payloadWhenLastClassic = 0;
        using (Db db = Open(new HashInfo { CacheSize = 128 << 20 }))
        {
            for (int number = 0; number < count; number++)
            {
                db.Put(Key(number), values.AsSpan(number, valueLength));
                payloadWhenLastClassic += db.Format == DbFormat.Hash185 ? 16 + valueLength : 0;
            }
        }

        using Db again = Open(new HashInfo());
        Assert.That(again.Format, Is.EqualTo(DbFormat.LargeHash));
        Assert.That(payloadWhenLastClassic + 16 + valueLength, Is.GreaterThan(32 << 20));
        Assert.That(new FileInfo(Path).Length, Is.LessThan((valueLength > 4096 ? 1.1 : 2) * count * (16 + valueLength)));
        Assert.That(Enumerable.Range(0, count).Count(IsRight), Is.EqualTo(count).And.EqualTo(again.Count()));
        again.AssertSound();
        long pagesBefore = again.CacheHits + again.CacheMisses;
        Assert.That(Enumerable.Range(0, count).All(number => again.ContainsKey(Key(number))));
        Assert.That(again.CacheHits + again.CacheMisses - pagesBefore, Is.EqualTo(count), "Each bucket is one page.");

        bool IsRight(int number) =>
            again.TryGet(Key(number), out ReadOnlySpan<byte> value) && value.SequenceEqual(values.AsSpan(number, valueLength));
    }

    [Test]
    public void A_small_table_converts_when_the_old_format_has_no_address_left()
    {
        using Db db = Open(HashFormat.Automatic, 64);
        Fill(db, Numbered(100, 10_000));
        Assert.That(db.Format, Is.EqualTo(DbFormat.LargeHash));
        AssertHolds(db, Numbered(100, 10_000));
    }

    [Test]
    public void A_classic_table_that_is_full_refuses_the_put_and_loses_nothing()
    {
        // Its 32 bitmaps of 64 bytes cover 16,384 pages.
        using Db db = Open(HashFormat.Classic, 64);
        List<(byte[] Key, byte[] Value)> pairs = [];
        foreach (int length in new[] { 10_000, 200, 30 })
        {
            DatabaseException refusal = Fails.With(DbError.TooLarge, () =>
            {
                for (; pairs.Count < 100_000; pairs.Add((Key(pairs.Count), Value(pairs.Count, length))))
                {
                    db.Put(Key(pairs.Count), Value(pairs.Count, length));
                }
            });
            Assert.That(refusal.Errno, Is.EqualTo(27));
        }

        Fails.With(DbError.TooLarge, () => db.Put(Key(0), Value(0, 20_000)));
        Fails.With(DbError.TooLarge, () => db.Append(Key(0), Value(0, 20_000)));
        db.Put(Key(0), pairs[0].Value);
        Assert.That((db.Format, pairs.Count > 80), Is.EqualTo((DbFormat.Hash185, true)));
        AssertHolds(db, pairs);
    }

    [Test]
    public void A_classic_table_uses_pages_beyond_4_GiB()
    {
        // Split point 16 of a table with pages of 64K starts at 4 GiB. The file is nearly all a hole.
        Open(new HashInfo { BucketSize = 65536 }).Dispose();
        byte[] file = File.ReadAllBytes(Path);
        for (int point = 2; point <= 16; point++)
        {
            file[68 + (4 * point) + 3] = 2;
        }

        file[35] = 16;
        File.WriteAllBytes(Path, file);
        using (Db db = Open(HashFormat.Classic))
        {
            Fill(db, Numbered(3, 200_000));
        }

        using Db again = Open(HashFormat.Classic);
        Assert.That(new FileInfo(Path).Length, Is.GreaterThan(1L << 32));
        AssertHolds(again, Numbered(3, 200_000));
    }

    [Test]
    public void A_conversion_keeps_the_file_and_is_noticed_by_other_handles()
    {
        using Db db = Open(ConvertsEarly);
        using Db other = Open(ConvertsEarly);
        int descriptor = db.Fd;
        Fill(db, Numbered(2000));
        db.Sync();
        AssertHolds(other, Numbered(2000));
        Assert.That((db.Fd, db.Format, other.Format), Is.EqualTo((descriptor, DbFormat.LargeHash, DbFormat.LargeHash)));
    }

    [Test]
    public void A_conversion_rolls_back_with_its_transaction([Values(0, 1)] int cacheSize)
    {
        using Db db = Open(ConvertsEarly with { CacheSize = cacheSize, BucketSize = 256, ByteOrder = ByteOrder.BigEndian });
        Fill(db, Numbered(500));
        db.Sync();
        byte[] before = File.ReadAllBytes(Path);
        using (db.BeginTransaction())
        {
            Fill(db, Numbered(2000, 90));
            Assert.That(db.Format, Is.EqualTo(DbFormat.LargeHash));
        }

        Assert.That(db.Format, Is.EqualTo(DbFormat.Hash185));
        Assert.That(File.ReadAllBytes(Path).SequenceEqual(before));
        AssertHolds(db, Numbered(500));
    }

    [Test]
    public void A_scan_across_conversions_and_their_rollbacks_visits_each_pair_once()
    {
        using Db db = Open(ConvertsEarly with { BucketSize = 512 });
        Fill(db, Numbered(600));
        DatabaseTransaction transaction = null;
        List<DbFormat> formats = [];
        List<byte[]> seen = HashScanTests.Scan(db, R_FIRST, (_, step) =>
        {
            if (step % 200 == 50)
            {
                transaction = db.BeginTransaction();
                db.Put("big"u8, Value(0, 50_000));
            }

            (step % 200 == 150 ? transaction : null)?.Rollback();
            formats.Add(db.Format);
        });
        Assert.That(
            (formats[0], formats[100], formats[200]), Is.EqualTo((DbFormat.Hash185, DbFormat.LargeHash, DbFormat.Hash185)));
        HashScanTests.AssertEachOnce(seen, 600);
        AssertHolds(db, Numbered(600));
    }

    [Test]
    public void A_conversion_holds_no_value_in_memory()
    {
        const int Megabyte = 1 << 20;
        byte[] piece = Value(1, Megabyte);
        using Db db = Open(new HashInfo { ConvertAbove = 24 * Megabyte, CacheSize = Megabyte });
        long before = GC.GetAllocatedBytesForCurrentThread();
        for (int pieces = 0; pieces < 25; pieces++)
        {
            db.Append("a"u8, piece);
        }

        Assert.That(GC.GetAllocatedBytesForCurrentThread() - before, Is.LessThan(12 * Megabyte));
        Assert.That(db.Format, Is.EqualTo(DbFormat.LargeHash));
        Assert.That(db.TryGet("a"u8, out ReadOnlySpan<byte> value) && value.Length == 25 * Megabyte && value.Count(piece) == 25);
        db.AssertSound();
    }

    [Test]
    public void A_large_table_is_within_twice_its_payload_at_every_size_and_a_get_takes_one_page()
    {
        using Db db = Open(HashFormat.Large);
        byte[] value = Value(0);
        for (int count = 1; count <= 45_000; count++)
        {
            db.Put(Key(count), value);
            if (count >= 5000 && count % 1000 == 0)
            {
                Assert.That(db.GetStatistics().Pages * 4096, Is.LessThanOrEqualTo(2 * count * 116));
            }
        }

        long before = db.CacheHits + db.CacheMisses;
        Assert.That(Enumerable.Range(1, 45_000).All(number => db.TryGet(Key(number), out _)));
        Assert.That(db.CacheHits + db.CacheMisses - before, Is.InRange(45_000, 45_100));
        db.AssertSound();
    }
}
