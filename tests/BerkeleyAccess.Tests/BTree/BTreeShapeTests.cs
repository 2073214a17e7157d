namespace BerkeleyAccess.Tests.BTree;

/// <summary>Sizes at the edges of pages, and what becomes of the file's space.</summary>
public sealed class BTreeShapeTests : BTreeFixture
{
    [Test]
    public void Changing_the_last_of_very_many_duplicates_stays_within_the_cache()
    {
        using Db db = Open(SmallPages with { Duplicates = true, CacheSize = 64 << 10 });
        byte[] key = Filler(100);
        for (int count = 0; count < 20_000; count++)
        {
            db.Put(key, []);
        }

        using DbCursor cursor = db.OpenCursor();
        cursor.Last(out _);
        for (int count = 0; count < 10; count++)
        {
            cursor.InsertAfter([]);
        }

        Assert.That(db.Session.Method.Context.Cache.Footprint, Is.LessThanOrEqualTo(64 << 10));
        db.AssertSound();
    }

    [Test]
    public void Pairs_of_every_size_near_a_boundary_split_into_a_valid_tree(
        [Values(512, 518, 1024, 2048, 4096, 8192, 16384, 32768, 65534, 65536)] int pageSize)
    {
        int room = pageSize - 20;
        IEnumerable<int> sizes = pageSize < 1024
            ? Enumerable.Range(0, pageSize + 20)
            : new[] { room / 3, room / 2, room + 11 }.SelectMany(edge => Enumerable.Range(edge - 18, 22));
        using Db db = Db.Open(null, OpenFlags.ReadWrite, new BTreeInfo { PageSize = pageSize });
        foreach (int size in sizes)
        {
            byte[] filler = Filler(Math.Max(size - 11, 0));
            List<(byte[] Key, byte[] Value)> pairs = [.. Enumerable.Range(0, 9).Select(number =>
                size % 2 == 0 ? (Key(number), filler) : ((byte[])[.. filler, .. Key(number)], []))];
            foreach (bool isDescending in new[] { true, false })
            {
                db.Clear();
                PutAll(db, isDescending ? Enumerable.Reverse(pairs) : Shuffled(pairs, size));
                AssertHolds(db, pairs);
            }
        }
    }

    [Test]
    public void Keys_that_come_in_order_fill_their_pages([Values] bool ascending)
    {
        using Db db = Open();
        PutAll(db, ascending ? Numbered(20_000) : Enumerable.Reverse(Numbered(20_000)));
        Assert.That(db.GetStatistics().Fill, Is.GreaterThan(0.98));
        AssertHolds(db, Numbered(20_000));
    }

    [Test]
    public void Pages_with_more_keys_than_the_in_page_index_covers_are_searched_whole()
    {
        using Db db = Open();
        List<(byte[] Key, byte[] Value)> pairs =
            [.. Enumerable.Range(0, 20_000).Select(n => (new[] { (byte)(n >> 8), (byte)n }, new[] { (byte)n }))];
        PutAll(db, Shuffled(pairs));
        AssertHolds(db, pairs);
        foreach ((byte[] key, _) in Shuffled(pairs.Where(pair => pair.Value[0] % 3 == 0)))
        {
            Assert.That(db.Delete(key), Is.EqualTo(DbStatus.Success));
        }

        AssertHolds(db, pairs.Where(pair => pair.Value[0] % 3 != 0));
    }

    [Test]
    public void Long_keys_with_a_shared_prefix_keep_the_tree_shallow([Values(150, 225, 232, 700)] int stem)
    {
        using Db db = Open(SmallPages);
        List<(byte[] Key, byte[] Value)> pairs = Prefixed(Filler(stem), Numbered(1000, 0));
        PutAll(db, pairs[..500].Zip(Enumerable.Reverse(pairs[500..])).SelectMany(both => new[] { both.First, both.Second }));
        Assert.That(db.GetStatistics().Depth, Is.AtMost(11));
        AssertHolds(db, pairs);
    }

    [Test]
    public void Emptied_pages_are_reused_across_reopening()
    {
        List<long> lengths = [];
        for (int round = 0; round < 6; round++)
        {
            using Db db = Open(SmallPages);
            List<(byte[] Key, byte[] Value)> pairs = Prefixed(Filler(300, round), Numbered(600, 700));
            db.Pairs().ForEach(pair => db.Delete(pair.Key));
            db.Sync();
            PutAll(db, pairs);
            db.Sync();
            AssertHolds(db, pairs);
            lengths.Add(new FileInfo(FilePath).Length);
        }

        Assert.That(lengths, Is.All.EqualTo(lengths[0]));
    }

    [Test]
    public void Deleted_and_replaced_values_leave_no_trace_in_the_file()
    {
        using (Db db = Open(SmallPages))
        {
            PutAll(db, Shuffled(Enumerable.Range(0, 600)).Select(n =>
                (Key(n), string.Concat(Enumerable.Repeat(n % 3 == 0 ? "kept" : "SECRET", 1 + (n % 7 * n % 200))).Bytes())));
            db.Sync();
            for (int number = 0; number < 600; number += 3)
            {
                db.Delete(Key(number + 1));
                db.Put(Key(number + 2), "x"u8);
            }

            db.AssertSound();
        }

        byte[] file = File.ReadAllBytes(FilePath);
        Assert.That((file.AsSpan().IndexOf("SECRET"u8) >= 0, file.AsSpan().IndexOf("kept"u8) >= 0), Is.EqualTo((false, true)));
    }

    [Test]
    public void A_large_value_is_written_and_read_in_pieces_within_a_small_cache()
    {
        const int Piece = 50_001, Pieces = 200;
        using Db db = Open(new BTreeInfo { CacheSize = 256 << 10 });
        for (int number = 0; number < Pieces; number++)
        {
            db.Append("film"u8, Filler(Piece, number));
        }

        Assert.That(db.TryGetLength("film"u8, out int length) ? length : -1, Is.EqualTo(Piece * Pieces));
        byte[] piece = new byte[Piece];
        for (int number = 0; number < Pieces; number++)
        {
            Assert.That(db.ReadValue("film"u8, number * Piece, piece), Is.EqualTo(Piece));
            Assert.That(piece.SequenceEqual(Filler(Piece, number)));
        }

        // Walking the chain from its start for each piece would visit a hundred times as many pages.
        Assert.That(db.CacheHits + db.CacheMisses, Is.LessThan(5 * db.GetStatistics().Pages));
        db.AssertSound();
        Assert.That(db.Session.Method.Context.Cache.Footprint, Is.AtMost(320 << 10));
    }

    [Test]
    public void Work_on_the_whole_tree_stays_within_a_small_cache()
    {
        using Db db = Open(WithDuplicates with { CacheSize = 64 << 10 });
        PutAll(db, Numbered(20_000).Select(pair => ("same".Bytes(), pair.Value)));
        Assert.That((db.Count(), db.GetStatistics().Records), Is.EqualTo((20_000, 20_000)));
        db.AssertSound();
        db.Delete("same"u8);
        AssertHolds(db, []);
        Assert.That(db.Session.Method.Context.Cache.Footprint, Is.AtMost(80 << 10));
    }

    [Test]
    public void Pages_beyond_4_GiB_are_reached()
    {
        Needs.Linux();
        OpenWith("a=1").Dispose();
        using (FileStream sparse = File.OpenWrite(FilePath))
        {
            sparse.SetLength((4L << 30) - 8192);
        }

        using (Db db = Open())
        {
            db.Delete("a"u8);
            PutAll(db, Numbered(300, 3000));
        }

        // The hole is made of pages that nothing uses, so this file would not pass a check.
        using Db reopened = Open();
        AssertSame(reopened.Pairs(), Numbered(300, 3000));
        Assert.That(new FileInfo(FilePath).Length, Is.GreaterThan(4L << 30));
    }

    [Test]
    public void The_word_list_is_looked_up_and_scanned_by_range()
    {
        List<(byte[] Key, byte[] Value)> words =
            [.. File.ReadLines(Needs.WordList()).Select((word, line) => (word.Bytes(), BitConverter.GetBytes(line)))];
        using (Db db = Open())
        {
            PutAll(db, words);
        }

        using Db reader = Db.Open(FilePath, OpenFlags.ReadOnly, new BTreeInfo());
        AssertHolds(reader, words);
        AssertSame(
            reader.Prefix("tree"u8).Pairs(),
            words.Where(word => word.Key.AsSpan().StartsWith("tree"u8)).OrderBy(word => word.Key, ByBytes));
        AssertSame(
            reader.Range("b"u8, "d"u8).Reverse().Pairs(),
            words.Where(word => word.Key[0] is (byte)'b' or (byte)'c').OrderByDescending(word => word.Key, ByBytes));
    }
}
