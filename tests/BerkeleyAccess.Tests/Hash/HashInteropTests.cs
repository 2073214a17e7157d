using System.Buffers.Binary;

namespace BerkeleyAccess.Tests.Hash;

/// <summary>The real db 1.85 is the judge of files: it must read and extend ours, and we its.</summary>
public sealed class HashInteropTests : HashTest
{
    // With larger pages, db 1.85 has too few buffers to scan big pairs, even its own.
    private static readonly HashInfo[] Settings =
    [
        new(),
        new() { BucketSize = 256, FillFactor = 8 },
        new() { BucketSize = 128, FillFactor = 2, ExpectedCount = 500 },
        new() { BucketSize = 1024, ByteOrder = ByteOrder.BigEndian },
    ];

    [Test]
    public void The_termcap_of_FreeBSD_gives_its_digest_and_takes_more()
    {
        using Db db = Db.Open(Scratch.CopyOf(Needs.Corpus("freebsd10-termcap.db")), OpenFlags.ReadWrite, new HashInfo(), Quick);
        Corpus.AssertDigest("freebsd10-termcap.db", db);
        db.AssertSound();
        Fill(db, Mixed(0, 3000, 1024));
        Mixed(0, 3000, 1024).ForEach(pair => db.Delete(pair.Key));
        Corpus.AssertDigest("freebsd10-termcap.db", db);
        db.AssertSound();
    }

    [Test]
    public void A_new_table_has_the_header_that_db_185_writes([ValueSource(nameof(Settings))] HashInfo info)
    {
        info = info with { BucketSize = info.BucketSize == 0 ? 4096 : info.BucketSize };
        Real(info, Scratch["real.db"]).Change(Db185Call.Sync());
        Open(info).Dispose();
        Assert.That(File.ReadAllBytes(Path)[..260], Is.EqualTo(File.ReadAllBytes(Scratch["real.db"])[..260]));
    }

    [Test]
    public void A_small_default_table_scans_as_db_185_does([Values(5, 60, 300)] int count)
    {
        List<(byte[] Key, byte[] Value)> puts = [.. Numbered(count, 40, 1), (Key(2, 1), Value(0, 40))];
        Db185 real = Db185.Hash(Scratch["real.db"], bucketSize: 4096);
        real.Put(puts);
        using Db db = Open(new HashInfo());
        Fill(db, puts);
        Assert.That(db.Pairs().Select(pair => int.Parse(pair.Key)), Is.EqualTo(real.Scan().Select(pair => int.Parse(pair.Key))));
        db.AssertSound();
    }

    [Test]
    public void The_pages_that_db_185_has_freed_cost_one_check_of_the_table()
    {
        HashInfo info = new() { BucketSize = 256, FillFactor = 40 };
        List<(byte[] Key, byte[] Value)> pairs = Numbered(1000, 20), big = Numbered(40, 600, keyLength: 8);
        Real(info, Path).Put([.. pairs, .. big]);
        Real(info, Path).Delete(big.Select(pair => pair.Key));
        List<long> pagesRead = [];
        for (int number = 1000; number < 1004; number++)
        {
            using Db db = Open(info);
            pairs.Add((Key(number), Value(number, 600)));
            Fill(db, [pairs[^1]]);
            pagesRead.Add(db.CacheMisses);
        }

        Assert.That(pagesRead[0], Is.GreaterThan(100));
        Assert.That(pagesRead[1..], Is.All.LessThan(15));
        AssertBothRead(info, pairs);
    }

    [Test]
    public void Db_185_reads_what_we_write_and_delete([ValueSource(nameof(Settings))] HashInfo info)
    {
        List<(byte[] Key, byte[] Value)> pairs = Mixed(0, 900, Math.Max(info.BucketSize, 256));
        using (Db db = Open(info))
        {
            Fill(db, pairs);
            pairs[..300].ForEach(pair => db.Delete(pair.Key));
            Fill(db, pairs[..100]);
        }

        AssertBothRead(info, [.. pairs[..100], .. pairs[300..]]);
    }

    [Test]
    public void Db_185_reads_our_big_pairs_of_every_size([Values(3, 100, 241, 242, 243, 484)] int keyLength)
    {
        List<(byte[] Key, byte[] Value)> pairs = [.. Enumerable.Range(0, 520).Select(n => (Key(n, keyLength), Value(n, n)))];
        using (Db db = Open(HashFormat.Classic, 256))
        {
            Fill(db, pairs);
        }

        AssertBothRead(new HashInfo(), pairs);
    }

    [Test]
    public void Each_extends_what_the_other_wrote([ValueSource(nameof(Settings))] HashInfo info, [Values] bool weBegin)
    {
        List<(byte[] Key, byte[] Value)> pairs = [];
        for (int round = 0; round < 4; round++)
        {
            List<(byte[] Key, byte[] Value)> more = Numbered(800 * (round + 1), 20 + round)[(800 * round)..];
            List<(byte[] Key, byte[] Value)> gone = pairs[..(pairs.Count / 5)];
            if (round % 2 == 0 == weBegin)
            {
                using Db db = Open(info);
                gone.ForEach(pair => db.Delete(pair.Key));
                Fill(db, more);
            }
            else
            {
                Real(info, Path).Delete(gone.Select(pair => pair.Key));
                Real(info, Path).Put(more);
            }

            pairs = [.. pairs[gone.Count..], .. more];
            AssertBothRead(info, pairs);
        }
    }

    [Test]
    public void We_read_and_change_the_big_pairs_of_db_185([ValueSource(nameof(Settings))] HashInfo info)
    {
        List<(byte[] Key, byte[] Value)> pairs = Mixed(0, 300, Math.Max(info.BucketSize, 256)), more = Mixed(300, 300, 256);
        Real(info, Path).Put(pairs);
        using (Db db = Open(info))
        {
            AssertHolds(db, pairs);
            pairs[..150].ForEach(pair => db.Delete(pair.Key));
            Fill(db, more);
        }

        AssertBothRead(info, [.. pairs[150..], .. more]);
    }

    [Test]
    public void Db_185_adds_to_a_table_with_our_big_pairs([ValueSource(nameof(Settings))] HashInfo info)
    {
        List<(byte[] Key, byte[] Value)> pairs = Mixed(0, 600, Math.Max(info.BucketSize, 256));
        using (Db db = Open(info))
        {
            Fill(db, pairs[..300]);
        }

        Real(info, Path).Put(pairs[300..]);
        AssertBothRead(info, pairs);
    }

    [Test]
    public void We_read_a_table_from_which_db_185_has_deleted_big_pairs()
    {
        List<(byte[] Key, byte[] Value)> pairs = Numbered(200, 5000);
        Db185.Hash(Path).Put(pairs);
        Db185.Hash(Path).Delete(pairs[..100].Select(pair => pair.Key));
        using Db db = Open(new HashInfo());
        AssertHolds(db, pairs[100..]);
        Fill(db, pairs[..100]);
        AssertHolds(db, pairs);
    }

    [Test]
    public void The_count_is_right_though_db_185_has_not_kept_it()
    {
        // Each replaced pair goes back onto a page with a link, where that library forgets to count it.
        Db185.Hash(Path, 256).Put([.. Numbered(1000, 30), .. Numbered(1000, 20), .. Numbered(1000, 10)]);
        Assert.That(BinaryPrimitives.ReadInt32BigEndian(File.ReadAllBytes(Path).AsSpan(56)), Is.LessThan(1000));
        using Db db = Open(new HashInfo());
        AssertHolds(db, Numbered(1000, 10));
        Fill(db, Numbered(2000, 10));
        AssertHolds(db, Numbered(2000, 10));
    }

    [Test]
    public void Db_185_reads_a_table_with_several_bitmaps_and_full_split_points()
    {
        using (Db db = Open(HashFormat.Classic, 256))
        {
            Fill(db, Numbered(300, 5000));
        }

        AssertBothRead(new HashInfo(), Numbered(300, 5000));
    }

    private static Db185 Real(HashInfo info, string path) =>
        Db185.Hash(path, info.BucketSize, info.FillFactor, info.ExpectedCount, info.ByteOrder);

    /// <summary>Small pairs, with a big value in every seventh and a big key in every eleventh.</summary>
    private static List<(byte[] Key, byte[] Value)> Mixed(int first, int count, int pageSize) =>
    [
        .. Enumerable.Range(first, count).Select(n =>
            (Key(n, n % 11 == 0 ? pageSize + 30 : 12), Value(n, n % 7 == 0 ? (pageSize * 2) + n : 1 + (n % 40)))),
    ];

    private void AssertBothRead(HashInfo info, List<(byte[] Key, byte[] Value)> pairs)
    {
        using (Db db = Open(info, OpenFlags.ReadOnly))
        {
            AssertHolds(db, pairs);
        }

        Db185 real = Real(info, Path);
        List<byte[]> values = real.Get(pairs.Select(pair => pair.Key));
        AssertSamePairs(pairs.Zip(values, (pair, value) => (pair.Key, value ?? "absent".Bytes())), pairs);
        AssertSamePairs(real.Scan(), pairs);
    }
}
