namespace BerkeleyAccess.Tests.BTree;

/// <summary>What dbopen(3) and btree(3) promise, call by call.</summary>
public sealed class BTreeSemanticsTests : BTreeFixture
{
    [Test]
    public void A_zero_length_file_is_an_empty_tree_and_reading_leaves_it_empty()
    {
        File.WriteAllBytes(FilePath, []);
        using (Db db = Db.Open(FilePath, OpenFlags.ReadOnly, new BTreeInfo()))
        {
            Assert.That(Get(db, Key(1)), Is.Null);
            Assert.That(new[] { R_FIRST, R_LAST, R_NEXT, R_PREV, R_CURSOR }.Select(flag => Seq(db, flag, "a")), Is.All.Null);
            Assert.That((db.Count(), db.GetStatistics().Records), Is.EqualTo((0, 0)));
            db.AssertSound();
        }

        Assert.That(new FileInfo(FilePath).Length, Is.Zero);
    }

    [Test]
    public void A_handle_follows_a_file_that_another_has_remade_with_other_pages()
    {
        using Db reader = OpenWith("old=1");
        reader.Sync();
        using Db writer = Db.Open(FilePath, OpenFlags.ReadWrite | OpenFlags.Truncate, SmallPages, NoFsync);
        PutAll(writer, Numbered(100));
        writer.Sync();
        AssertHolds(reader, Numbered(100));
    }

    [TestCase(510, 0, 0)]
    [TestCase(513, 0, 0)]
    [TestCase(65538, 0, 0)]
    [TestCase(-4096, 0, 0)]
    [TestCase(0, 1, 0)]
    [TestCase(0, -2, 0)]
    [TestCase(0, 0, 3412)]
    public void Settings_out_of_range_are_refused(int pageSize, int minKeys, int byteOrder) =>
        Fails.With(DbError.InvalidArgument, () =>
            Open(new() { PageSize = pageSize, MinKeysPerPage = minKeys, ByteOrder = (ByteOrder)byteOrder }));

    [Test]
    public void A_file_keeps_the_settings_that_it_was_made_with()
    {
        BTreeInfo made = new() { Duplicates = true, PageSize = 1030, ByteOrder = ByteOrder.BigEndian };
        Open(made).Dispose();
        using Db db = Open(new BTreeInfo { PageSize = 8192, ByteOrder = ByteOrder.LittleEndian });
        Assert.That(db.Info, Is.EqualTo(made));
        db.AssertSound();
    }

    [Test]
    public void More_keys_per_page_send_shorter_values_to_overflow_pages()
    {
        using Db db = Open(new BTreeInfo { MinKeysPerPage = 16 });
        PutAll(db, Numbered(5, 300));
        Assert.That(db.GetStatistics().Pages, Is.EqualTo(2 + 5));
        AssertHolds(db, Numbered(5, 300));
    }

    [Test]
    public void Empty_keys_and_values_are_stored_like_any_other()
    {
        using Db db = OpenWith("b= =x");
        Assert.That(Show(db), Is.EqualTo("=x b="));
        Assert.That(db.Delete([]), Is.EqualTo(DbStatus.Success));
        Assert.That(Show(db), Is.EqualTo("b="));
        db.AssertSound();
    }

    [Test]
    public void A_put_may_take_its_key_and_value_from_earlier_results()
    {
        using Db db = Open(SmallPages);
        PutAll(db, Numbered(200));
        db.Put("big"u8, Filler(3000));
        db.Seq(R_FIRST, out _);
        while (db.Seq(R_NEXT, out DbPair pair) == DbStatus.Success)
        {
            db.TryGet("big"u8, out ReadOnlySpan<byte> value);
            db.Put(pair.Key, value[..150]);
        }

        AssertHolds(db, [.. Numbered(200).Select(pair => (pair.Key, Filler(150))), ("big".Bytes(), Filler(3000))]);
    }

    [Test]
    public void A_new_duplicate_goes_first_and_del_removes_them_all()
    {
        using Db db = OpenWith("a=1 k=Larry k=Brick k=Brick z=2", WithDuplicates);
        Assert.That(Show(db), Is.EqualTo("a=1 k=Brick k=Brick k=Larry z=2"));
        Assert.That(Get(db, "k".Bytes()), Is.EqualTo("Brick".Bytes()));
        Assert.That(db.Put("k"u8, "x"u8, R_NOOVERWRITE), Is.EqualTo(DbStatus.KeyExists));
        db.Delete("k"u8);
        Assert.That(Show(db), Is.EqualTo("a=1 z=2"));
        db.AssertSound();
    }

    [Test]
    public void Seq_at_a_key_gives_the_first_pair_that_is_not_less()
    {
        using Db db = OpenWith("b=1 d=2");
        string[] keys = ["", "a", "b", "c", "e"];
        Assert.That(keys.Select(key => Seq(db, R_CURSOR, key)), Is.EqualTo(new[] { "b=1", "b=1", "b=1", "d=2", null }));
        db.AssertSound();
    }

    [Test]
    public void Seq_never_wraps_and_stays_on_the_last_pair_that_it_gave()
    {
        using Db db = OpenWith("a=1 b=2");
        DbFlag[] moves = [R_NEXT, R_NEXT, R_NEXT, R_NEXT, R_PREV, R_PREV, R_PREV, R_NEXT];
        string[] answers = ["a=1", "b=2", null, null, "a=1", null, null, "b=2"];
        Assert.That(moves.Select(flag => Seq(db, flag)), Is.EqualTo(answers));
        db.AssertSound();
    }

    [Test]
    public void Put_can_set_the_cursor()
    {
        using Db db = OpenWith("a=1 c=3");
        db.Put("b"u8, "2"u8, R_SETCURSOR);
        Assert.That(Seq(db, R_NEXT), Is.EqualTo("c=3"));
        db.AssertSound();
    }

    [TestCase("b", "a=1 b=new c=3")]
    [TestCase("z", "a=1 c=3 z=new")]
    public void Put_at_the_cursor_replaces_its_pair_and_keeps_the_order(string key, string expected)
    {
        using Db db = OpenWith("a=1 b=2 c=3");
        Seq(db, R_CURSOR, "b");
        Assert.That(db.Put(key.Bytes(), "new"u8, R_CURSOR), Is.EqualTo(DbStatus.Success));
        Assert.That(Show(db), Is.EqualTo(expected));
        db.AssertSound();
    }

    [TestCase(R_NEXT, "c=3")]
    [TestCase(R_PREV, "a=1")]
    public void Del_at_the_cursor_ignores_its_key_works_once_and_leaves_the_neighbours(DbFlag move, string neighbour)
    {
        using Db db = OpenWith("a=1 b=2 c=3");
        Seq(db, R_CURSOR, "b");
        Assert.That(db.Delete("a"u8, R_CURSOR), Is.EqualTo(DbStatus.Success));
        Assert.That(db.Delete("a"u8, R_CURSOR), Is.EqualTo(DbStatus.NotFound));
        Assert.That(Seq(db, move), Is.EqualTo(neighbour));
        db.AssertSound();
    }

    [Test]
    public void Deleting_during_a_scan_visits_each_pair_once([Values] bool duplicates, [Values(R_NEXT, R_PREV)] DbFlag move)
    {
        using Db db = Open(SmallPages with { Duplicates = duplicates });
        PutAll(db, Numbered(3000).Select((pair, number) => (duplicates ? Key(number / 700) : pair.Key, pair.Value)));
        List<(byte[] Key, byte[] Value)> expected = (move == R_NEXT ? db.All() : db.All().Reverse()).Pairs(), visited = [];
        while (db.Seq(move, out DbPair pair) == DbStatus.Success)
        {
            visited.Add((pair.Key.ToArray(), pair.Value.ToArray()));
            db.Delete([], R_CURSOR);
        }

        AssertSame(visited, expected);
        AssertHolds(db, []);
    }

    [Test]
    public void A_cursor_goes_on_from_its_key_after_another_handle_has_synced()
    {
        using Db reader = OpenWith("a=1 b=2 c=3 d=4", SmallPages);
        reader.Sync();
        Seq(reader, R_CURSOR, "b");
        using Db writer = Open();
        PutAll(writer, Prefixed("a".Bytes(), Numbered(500)));
        writer.Delete("b"u8);
        writer.Sync();
        Assert.That(reader.Delete([], R_CURSOR), Is.EqualTo(DbStatus.NotFound));
        Assert.That(Seq(reader, R_NEXT), Is.EqualTo("c=3"));
        reader.AssertSound();
    }

    [Test]
    public void A_reader_follows_a_queue_through_more_leaves_than_the_file_has_pages([Values(R_NEXT, R_PREV)] DbFlag move)
    {
        using Db writer = Open(SmallPages), reader = Open();
        byte[] KeyAt(int number) => Key(move == R_NEXT ? number : 9999 - number);
        int read = 0;
        for (int number = 0; number < 2000; number++)
        {
            writer.Put(KeyAt(number), Filler(40));
            writer.Delete(KeyAt(number - 100));
            if (number % 50 == 49)
            {
                writer.Sync();
                while (reader.Seq(move, out DbPair pair) == DbStatus.Success)
                {
                    Assert.That(pair.Key.SequenceEqual(KeyAt(read++)));
                }
            }
        }

        Assert.That(read, Is.EqualTo(2000));
        reader.AssertSound();
    }

    [Test]
    public void A_scan_goes_on_after_a_compaction_to_fewer_pages_than_it_has_read()
    {
        using Db writer = Open(SmallPages), reader = Open();
        PutAll(writer, Numbered(2000));
        writer.Sync();
        Numbered(1501).ForEach(_ => Seq(reader, R_NEXT));
        Numbered(1400).ForEach(pair => writer.Delete(pair.Key));
        writer.Sync();
        Compact();
        Assert.That(Enumerable.Range(0, 2000).TakeWhile(_ => Seq(reader, R_NEXT) is not null).Count(), Is.EqualTo(499));
        reader.AssertSound();
    }

    [TestCase(true)]
    [TestCase(false)]
    public void A_scan_of_duplicates_gives_each_once_while_another_handle_syncs(bool areValuesDistinct)
    {
        using Db reader = Open(WithDuplicates);
        PutAll(reader, Enumerable.Range(0, 150).Select(number => ("k".Bytes(), Key(areValuesDistinct ? number : 0))));
        reader.Sync();
        List<(byte[] Key, byte[] Value)> expected = reader.Pairs(), visited = [];
        using Db writer = Open();
        foreach ((ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) in reader.Prefix("k"u8))
        {
            visited.Add((key.ToArray(), value.ToArray()));
            Assert.That(visited, Has.Count.AtMost(150));

            // Equal values can be told apart only while they stay where they are.
            writer.Put(areValuesDistinct ? "k"u8 : "z"u8, "new"u8);
            writer.Sync();
        }

        AssertSame(visited, expected);
        reader.AssertSound();
    }

    [Test]
    public void Clear_returns_the_space_and_leaves_cursors_between_keys()
    {
        using Db db = Open(SmallPages);
        PutAll(db, Numbered(1000));
        db.Sync();
        db.Seq(R_CURSOR, Key(500), out _);
        db.Clear();
        db.Sync();
        Assert.That((db.Count(), new FileInfo(FilePath).Length), Is.EqualTo((0, 1024)));
        db.Put(Key(1), "before"u8);
        db.Put(Key(900), "after"u8);
        Assert.That(Seq(db, R_NEXT), Is.EqualTo("key00000900=after"));
        db.AssertSound();
    }

    [Test]
    public void Get_put_del_and_seq_allocate_nothing([Values] bool duplicates)
    {
        using Db db = Open(new BTreeInfo { Duplicates = duplicates });
        (byte[] Key, byte[] Value)[] pairs = Shuffled([.. Numbered(3000), ("big".Bytes(), Filler(9000)), (Filler(5000), [])]);
        long fewest = long.MaxValue;
        for (int round = 0; round < 5; round++)
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            foreach ((byte[] key, byte[] value) in pairs)
            {
                db.Put(key, value);
                db.TryGet(key, out _);
                db.Seq(R_CURSOR, key, out _);
                db.Seq(R_NEXT, out _);
            }

            foreach ((byte[] key, _) in pairs)
            {
                db.Delete(key);
            }

            fewest = Math.Min(fewest, GC.GetAllocatedBytesForCurrentThread() - before);
        }

        Assert.That(fewest, Is.Zero);
        db.AssertSound();
    }
}
