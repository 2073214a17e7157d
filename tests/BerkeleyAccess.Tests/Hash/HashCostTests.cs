namespace BerkeleyAccess.Tests.Hash;

/// <summary>Work that must not read the whole table, counted in pages.</summary>
public sealed class HashCostTests : HashTest
{
    private const int Pairs = 6000;

    [Test]
    public void Taking_the_first_key_and_deleting_it_takes_a_few_pages_each_time(
        [ValueSource(nameof(BothFormats))] HashFormat format, [Values] bool addsWork)
    {
        HashInfo info = new() { Format = format, BucketSize = 512, Seed = 1 };
        using Ndbm table = Ndbm.Open(Scratch["table"], Create, info, Quick);
        Db db = table.Database;
        Fill(db, Numbered(Pairs));
        long before = PagesUsed(db);
        int taken = 0, stored = Pairs;
        for (; table.FirstKey(out ReadOnlySpan<byte> key); taken++)
        {
            Assert.That(table.Delete(key));
            if (addsWork && taken % 3 == 0)
            {
                table.Store(Key(stored++), Value(0));
            }
        }

        Assert.That(taken, Is.EqualTo(stored));
        Assert.That((PagesUsed(db) - before) / (double)taken, Is.LessThan(12));
        AssertHolds(db, []);
    }

    [Test]
    public void A_consumer_need_not_start_again_after_a_producers_sync([ValueSource(nameof(BothFormats))] HashFormat format)
    {
        using Db producer = Open(format, 512), consumer = Open(format);
        Fill(producer, Numbered(Pairs));
        producer.Sync();
        int taken = 0, stored = Pairs;
        for (; consumer.Seq(R_FIRST, out _) == DbStatus.Success; taken++)
        {
            consumer.Delete([], R_CURSOR);
            if (taken % 10 == 0)
            {
                consumer.Sync();
                producer.Put(Key(stored++), Value(0));
                producer.Sync();
            }
        }

        Assert.That(taken, Is.EqualTo(stored));
        Assert.That(PagesUsed(consumer) / (double)taken, Is.LessThan(15));
        AssertHolds(consumer, []);
    }

    [Test]
    public void A_scan_finds_all_that_is_stored_after_the_table_was_emptied([ValueSource(nameof(BothFormats))] HashFormat format)
    {
        using Db db = Open(format, 512);
        Fill(db, Numbered(5 * Pairs));
        while (db.Seq(R_FIRST, out _) == DbStatus.Success)
        {
            db.Delete([], R_CURSOR);
        }

        Fill(db, Numbered(7 * Pairs, 90));
        AssertHolds(db, Numbered(7 * Pairs, 90));
    }

    [Test]
    public void A_scan_finds_what_another_handle_has_put_at_the_end_of_an_empty_chain()
    {
        const int PageSize = 4096, CountAt = 56, FirstOverflowPage = 4;
        (byte[] Key, byte[] Value) inFirstBucket = ([0], Value(0, 5000)), inSecond = ([1], Value(1));
        using (Db db = Open(HashFormat.Classic))
        {
            Fill(db, [inFirstBucket, inSecond]);
        }

        // Leave the first bucket a chain of empty pages, as db 1.85 can.
        Formats.Samples.Patch(Path, FirstOverflowPage * PageSize, new byte[PageSize]);
        Formats.Samples.Patch(Path, CountAt, 0, 0, 0, 1);
        using Db reader = Open(HashFormat.Classic), writer = Open(HashFormat.Classic);
        AssertHolds(reader, [inSecond]);
        Fill(writer, [inFirstBucket]);
        writer.Sync();
        AssertHolds(reader, [inFirstBucket, inSecond]);
    }

    [Test]
    public void A_long_value_goes_into_a_presized_table_without_a_look_at_the_other_buckets([Values(5000, 9_000_000)] int length)
    {
        using (Db db = Open(new HashInfo { ExpectedCount = 500_000, FillFactor = 30 }))
        {
            Fill(db, Numbered(100));
        }

        using Db again = Open(new HashInfo());
        again.Put("long"u8, Value(0, length));
        Assert.That(again.CacheMisses, Is.LessThan(10));
        AssertHolds(again, [.. Numbered(100), ("long".Bytes(), Value(0, length))]);
    }

    private static long PagesUsed(Db db) => db.CacheHits + db.CacheMisses;
}
