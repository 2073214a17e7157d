using BerkeleyAccess.Formats.Hash;

namespace BerkeleyAccess.Tests.Hash;

/// <summary>Put, get and delete, and the faults that db 1.85 has in them.</summary>
[TestFixture(HashFormat.Classic)]
[TestFixture(HashFormat.Large)]
public sealed class HashPairTests(HashFormat format) : HashTest
{
    [Test]
    public void Empty_keys_and_values_are_stored_like_any_other([Values(512, 65536)] int pageSize)
    {
        using Db db = Open(format, pageSize);
        foreach (byte[] value in new[] { [], Value(1), Value(2, 3 * pageSize), [] })
        {
            Fill(db, [([], value), (Key(1), [])]);
            AssertHolds(db, [([], value), (Key(1), [])]);
        }

        Assert.That(db.Delete([]), Is.EqualTo(DbStatus.Success));
        AssertHolds(db, [(Key(1), [])]);
    }

    [Test]
    public void A_short_value_replaces_a_long_one_and_the_key_stays()
    {
        using Db db = Open(format);
        db.Put("a"u8, Value(1, 5000));
        db.Put("a"u8, Value(2, 10));
        AssertHolds(db, [("a".Bytes(), Value(2, 10))]);
    }

    [Test]
    public void Every_size_around_the_ends_of_pages_is_stored([Values(0, 1, 235, 497, 498, 499, 996)] int keyLength)
    {
        using Db db = Open(format, 512);
        byte[] key = Value(0, keyLength);
        Fill(db, Numbered(20));
        for (int length = 0; length < 1100; length++)
        {
            db.Put(key, Value(length, length));
            Assert.That(
                db.TryGet(key, out ReadOnlySpan<byte> value) && value.SequenceEqual(Value(length, length)), $"{length} bytes");
        }

        db.Delete(key);
        AssertHolds(db, Numbered(20));
    }

    [Test]
    public void A_deleted_key_is_gone_from_a_page_of_64K()
    {
        using Db db = Open(format, 65536);
        Fill(db, Numbered(2000));
        Numbered(2000).ForEach(pair => db.Delete(pair.Key));
        Assert.That(Numbered(2000).Any(pair => db.ContainsKey(pair.Key)), Is.False);
        AssertHolds(db, []);
    }

    [Test]
    public void Replacing_or_deleting_a_many_page_value_for_ever_takes_no_more_room()
    {
        using Db db = Open(format, 512);
        byte[] value = Value(1, 2000);
        long Churn(int times)
        {
            for (int i = 0; i < times; i++)
            {
                db.Put("a"u8, value.AsSpan(i % 700));
                db.Put(Key(i % 100), value);
                db.Delete(Key(i % 100));
            }

            return db.GetStatistics().Pages;
        }

        long pages = Churn(1000);
        Assert.That(Churn(100_000), Is.EqualTo(pages).And.LessThan(50));
        db.AssertSound();
    }

    [Test]
    public void Deleting_everything_gives_the_pages_back()
    {
        using Db db = Open(format, 512);
        List<(byte[] Key, byte[] Value)> pairs =
            [.. Enumerable.Range(0, 600).Select(n => (Key(n, n % 9 * 100), Value(n, n % 11 * 90)))];
        Fill(db, pairs);
        DbStatistics full = db.GetStatistics();
        pairs.ForEach(pair => db.Delete(pair.Key));
        DbStatistics empty = db.GetStatistics();
        Assert.That(empty.Fill, Is.LessThan(0.06));
        if (format == HashFormat.Large)
        {
            Assert.That(empty.Pages - empty.FreePages, Is.LessThan(full.Pages / 20));
        }
        else
        {
            Assert.That(empty.FreePages, Is.EqualTo(db.Session.Inspect(OverflowPagesButBitmaps)));
        }

        AssertHolds(db, []);

        static int OverflowPagesButBitmaps(AccessMethod method)
        {
            var header = ((BerkeleyAccess.Formats.Hash.Classic.ClassicTable)((HashMethod)method).Table).File.Header;
            return header.OverflowPages - header.BitmapCount;
        }
    }

    [Test]
    public void Nothing_of_a_deleted_pair_stays_in_the_file()
    {
        byte[] Secret(int length) => [.. Enumerable.Repeat("SECRET".Bytes(), length / 6).SelectMany(bytes => bytes)];
        List<byte[]> keys = [.. Enumerable.Range(0, 300).Select(n => (byte[])[.. Key(n), .. Secret(6 + (n % 7 * 100))])];
        using (Db db = Open(format, 512))
        {
            Fill(db, keys.Select((key, n) => (key, Secret(n * 6))));
            Fill(db, Numbered(1000, 10));
            db.Sync();
            keys.ForEach(key => db.Delete(key));
            AssertHolds(db, Numbered(1000, 10));
        }

        Assert.That(File.ReadAllBytes(Path).AsSpan().IndexOf("ECRE"u8), Is.EqualTo(-1));
    }

    [Test]
    public void Arguments_may_point_into_the_previous_result([Values(100, 3000)] int length)
    {
        // One long bucket and the smallest cache, so that a look-up reuses frames while it still needs its key.
        using Db db = Open(new HashInfo { Format = format, BucketSize = 512, CacheSize = 1, Hash = key => 0 });
        List<(byte[] Key, byte[] Value)> ring =
            [.. Enumerable.Range(0, 60).Select(n => (Key(n, length), Key((n + 37) % 60, length)))];
        Fill(db, ring);
        ReadOnlySpan<byte> key = Key(0, length);
        for (int step = 1; step <= 60; step++)
        {
            Assert.That(db.TryGet(key, out key) && key.SequenceEqual(Key(step * 37 % 60, length)));
        }

        while (db.Seq(R_NEXT, out DbPair pair) == DbStatus.Success)
        {
            db.Put(pair.Key, pair.Key);
        }

        AssertHolds(db, [.. ring.Select(pair => (pair.Key, pair.Key))]);
    }

    [Test]
    public void The_word_list_is_stored_and_found()
    {
        List<(byte[], byte[])> words =
            [.. File.ReadLines(Needs.WordList()).Select((word, n) => (word.Bytes(), BitConverter.GetBytes(n)))];
        using (Db db = Open(format))
        {
            Fill(db, words);
        }

        using Db again = Open(format);
        Assert.That(again.ContainsKey("no such word"u8), Is.False);
        AssertHolds(again, words);
    }

    [Test]
    public void A_value_is_streamed_in_time_linear_in_its_length()
    {
        const int Pieces = 400, PieceLength = 5000, Pages = Pieces * PieceLength / 1000;
        using Db db = Open(new HashInfo { Format = format, BucketSize = 1024, CacheSize = 64 << 10 });
        for (int piece = 0; piece < Pieces; piece++)
        {
            db.Append("a"u8, Value(piece, PieceLength));
        }

        byte[] read = new byte[PieceLength];
        for (int piece = 0; piece < Pieces; piece++)
        {
            Assert.That(
                db.ReadValue("a"u8, piece * PieceLength, read) == PieceLength && read.SequenceEqual(Value(piece, PieceLength)));
        }

        Assert.That(db.CacheHits + db.CacheMisses, Is.LessThan(20 * Pages));
        Assert.That(db.TryGetLength("a"u8, out int length) ? length : -1, Is.EqualTo(Pieces * PieceLength));
        db.AssertSound();
    }

    [Test]
    public void Get_put_and_seq_allocate_nothing()
    {
        using Db db = Open(format);
        List<(byte[] Key, byte[] Value)> pairs = Numbered(2000);
        Fill(db, pairs);
        long Allocated()
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            foreach ((byte[] key, byte[] value) in pairs)
            {
                db.TryGet(key, out _);
                db.Delete(key);
                db.Put(key, value);
            }

            for (DbFlag flag = R_FIRST; db.Seq(flag, out _) == DbStatus.Success;)
            {
                flag = R_NEXT;
            }

            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Assert.That(Enumerable.Range(0, 6).Min(_ => Allocated()), Is.Zero);
        db.AssertSound();
    }
}
