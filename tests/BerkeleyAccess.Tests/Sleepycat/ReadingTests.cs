using BerkeleyAccess.Tests.Formats;

namespace BerkeleyAccess.Tests.Sleepycat;

public sealed class ReadingTests : ScratchTests
{
    [TestCase("rpm-libuuid-Packages", DatabaseType.Hash)]
    [TestCase("more/rpm-Group", DatabaseType.Hash)]
    [TestCase("svn-hpricot-strings", DatabaseType.BTree)]
    [TestCase("svn-hpricot-revisions", DatabaseType.Recno)]
    public void Real_files_give_their_known_digests(string name, DatabaseType type)
    {
        using Db db = Db.Open(Needs.Corpus(name));
        Assert.That(db.Type, Is.EqualTo(type));
        Corpus.AssertDigest(name, db);
        db.AssertSound();
        SalvageReport report = DbMaintenance.Salvage(db.Path, Output);
        Assert.That(report, Is.EqualTo(new SalvageReport { Recovered = db.Count(), IsLostExact = true }));
    }

    [Test]
    public void Files_of_db_load_read_as_db_dump_reads_them(
        [Values("btree", "btree recnum=1", "btree duplicates=1", "btree dupsort=1", "hash", "hash duplicates=1",
            "hash dupsort=1", "recno")]
        string kind,
        [Values("db_pagesize=512", "db_pagesize=1024 db_lorder=4321 chksum=1", "db_pagesize=4096 db_lorder=4321",
            "db_pagesize=65536 chksum=1")]
        string layout)
    {
        string type = kind.Split(' ')[0];
        int longest = layout.Contains("65536") ? 70_000 : 5000;
        var pairs = kind.Contains("dup") ? Samples.WithDuplicates(1200, longest) : Samples.Unique(500, longest);
        Db53.Load(Source, type, pairs, kind[type.Length..] + " " + layout);

        using Db db = Db.Open(Source, OpenFlags.ReadOnly);
        Assert.That(db.Count(), Is.EqualTo(pairs.Count));
        Assert.That(
            db.GetStatistics().ByteOrder, Is.EqualTo(layout.Contains("4321") ? ByteOrder.BigEndian : ByteOrder.LittleEndian));
        AssertHolds(db, Db53.Dump(Source));
    }

    [Test]
    public void Empty_files_have_no_pairs([Values("btree", "hash", "recno")] string type, [Values(512, 65536)] int pageSize)
    {
        using Db db = Db.Open(Db53.Load(Source, type, [], $"db_pagesize={pageSize}"));
        Assert.That(db.ContainsKey([1, 0, 0, 0]), Is.False);
        AssertHolds(db, []);
    }

    [TestCase("btree")]
    [TestCase("btree-duplicates")]
    [TestCase("btree-sorted-duplicates")]
    [TestCase("hash")]
    [TestCase("hash-duplicates")]
    [TestCase("recno")]
    public void Deleted_records_stay_deleted(string kind)
    {
        using Db db = Db.Open(Db53.Write(Source, kind + "-thinned"));
        Assert.That(db.GetStatistics().FreePages, Is.Positive);
        AssertHolds(db, Db53.Dump(Source));
    }

    [Test]
    public void A_record_deleted_under_an_open_cursor_stays_deleted([Values("btree", "btree-duplicates")] string kind)
    {
        using Db db = Db.Open(Db53.Write(Source, kind + "-abandoned"));
        var pairs = Db53.Dump(Source);
        Assert.That(pairs, Has.Count.EqualTo(1499));
        AssertHolds(db, pairs);
        DbMaintenance.Salvage(Source, Output);
        Assert.That(Samples.Read(Output).Lines(), Is.EqualTo(pairs.Lines()));
    }

    [Test]
    public void A_deleted_record_leaves_a_gap_in_the_numbers()
    {
        using Db db = Db.Open(Db53.Write(Source, "recno-thinned"), OpenFlags.ReadOnly, new RecnoInfo());
        Assert.That(db.TryGet(4, out _), Is.False);
        Assert.That(db.TryGet(1501, out _), Is.False);
        Assert.That(db.Seq(R_CURSOR, 201, out DbPair pair), Is.EqualTo(DbStatus.Success));
        Assert.That((pair.RecordNumber, pair.Value.Text()), Is.EqualTo((401u, "value00401")));
    }

    [Test]
    public void Fixed_length_records_come_padded()
    {
        using Db db = Db.Open(Db53.Load(Source, "recno", [([], "ab".Bytes())], "re_len=5 re_pad=."));
        Assert.That(db.Info, Is.InstanceOf<RecnoInfo>().With.Property(nameof(RecnoInfo.RecordLength)).EqualTo(5));
        AssertHolds(db, [(BitConverter.GetBytes(1), "ab...".Bytes())]);
    }

    [Test]
    public void Seeking_gives_the_first_pair_whose_key_is_not_less()
    {
        var pairs = Db53.Dump(Db53.Load(Source, "btree", Samples.WithDuplicates(1500), "duplicates=1 db_pagesize=512"));
        using Db db = Db.Open(Source);
        foreach (byte[] key in Enumerable.Range(0, 320).SelectMany(i => new[] { $"key{i}".Bytes(), $"key{i}~".Bytes() }))
        {
            int at = pairs.FindIndex(pair => pair.Key.AsSpan().SequenceCompareTo(key) >= 0);
            Assert.That(db.Seq(R_CURSOR, key, out DbPair found), Is.EqualTo(at < 0 ? DbStatus.NotFound : DbStatus.Success));
            if (at > 0)
            {
                Assert.That(found.Value.SequenceEqual(pairs[at].Value));
                db.Seq(R_PREV, out found);
                Assert.That(found.Value.SequenceEqual(pairs[at - 1].Value));
            }
        }
    }

    [Test]
    public void A_look_up_reads_only_the_pages_on_its_way([Values("btree", "hash", "recno")] string type)
    {
        var pairs = Db53.Dump(Db53.Load(Source, type, Samples.Unique(5000, longest: 40), "db_pagesize=512"));
        using Db db = Db.Open(Source);
        Assert.That(db.ContainsKey(pairs[4000].Key));
        Assert.That(db.CacheMisses, Is.InRange(1, 8));
    }

    [Test]
    public void A_long_value_is_read_in_parts_with_one_walk_of_its_chain([Values("btree", "hash")] string type)
    {
        byte[] value = new byte[1_000_000], copy = new byte[value.Length];
        new Random(1).NextBytes(value);
        using Db db = Db.Open(Db53.Load(Source, type, [("k".Bytes(), value)], "db_pagesize=512"));
        for (int offset = 0; offset < value.Length;)
        {
            offset += db.ReadValue("k"u8, offset, copy.AsSpan(offset, Math.Min(7001, copy.Length - offset)));
        }

        Assert.That(copy.SequenceEqual(value));
        Assert.That(db.CacheHits + db.CacheMisses, Is.LessThan(20 * value.Length / 512));
        Assert.That(db.ReadValue("k"u8, 10, copy.AsSpan(0, 3)), Is.EqualTo(3));
        Assert.That(copy[..3], Is.EqualTo(value[10..13]));
        Assert.That(db.ReadValue("k"u8, value.Length + 1, copy), Is.Zero);
        Assert.That(db.ReadValue("absent"u8, 0, copy), Is.EqualTo(-1));
    }

    [Test]
    public void Sub_databases_are_listed_and_opened_by_name([Values(1234, 4321)] int order)
    {
        foreach (string type in new[] { "hash", "btree", "recno" })
        {
            Db53.Load(Source, type, Samples.Unique(300 + type.Length), $"database=my-{type} db_pagesize=512 db_lorder={order}");
        }

        string[] names = ["my-btree", "my-hash", "my-recno"];
        Assert.That(DbMaintenance.ListSubDatabases(Source), Is.EqualTo(names));
        foreach (string name in names)
        {
            using Db db = Db.Open(Source, options: new DbOptions { SubDatabase = name });
            AssertHolds(db, Db53.Dump(Source, name));
        }

        Assert.That(Fails.With(DbError.InvalidArgument, () => Db.Open(Source)).Message, Does.Contain("'my-btree', 'my-hash'"));
        Fails.With(DbError.InvalidArgument, () => Db.Open(Source, options: new DbOptions { SubDatabase = "other" }));
    }

    [Test]
    public void A_tree_with_its_own_order_is_searched_with_the_callers_comparer()
    {
        BTreeInfo info = new() { Compare = (left, right) => right.SequenceCompareTo(left) };
        using Db db = Db.Open(Db53.Write(Source, "btree-backwards"), OpenFlags.ReadOnly, info);
        Assert.That(db.Pairs()[0].Key, Is.EqualTo("key01499".Bytes()));
        AssertHolds(db, db.Pairs());
    }

    [Test]
    public void A_table_with_its_own_function_is_scanned_without_it_and_searched_with_it()
    {
        using Db blind = Db.Open(Db53.Write(Source, "hash-summed"));
        Assert.That(blind.Pairs(), Has.Count.EqualTo(1500));
        Fails.With(DbError.WrongFormat, () => blind.ContainsKey("key00001"u8));
        Fails.With(DbError.WrongFormat, () => Db.Open(Source, OpenFlags.ReadOnly, new HashInfo()));

        HashInfo info = new() { Hash = key => key.ToArray().Aggregate(0u, (hash, next) => (hash * 31) + next) };
        using Db db = Db.Open(Source, OpenFlags.ReadOnly, info);
        AssertHolds(db, blind.Pairs());
    }

    [Test]
    public void A_typed_view_reads_a_later_file([Values("btree", "hash")] string type)
    {
        Db53.Load(Source, type, [("root".Bytes(), "postmaster".Bytes())]);
        using var aliases = DbDictionary.Open<string, string>(Source, OpenFlags.ReadOnly);
        Assert.That((aliases["root"], aliases.Count), Is.EqualTo(("postmaster", 1)));
        Assert.That(aliases.Verify(), Is.Empty);
    }

    [Test]
    public void The_smallest_cache_serves([Values("btree", "hash")] string type)
    {
        Db53.Load(Source, type, Samples.WithDuplicates(3000, longest: 40_000), "dupsort=1 db_pagesize=512");
        DbInfo info = type == "btree" ? new BTreeInfo { CacheSize = 1 } : new HashInfo { CacheSize = 1 };
        using Db db = Db.Open(Source, OpenFlags.ReadOnly, info);
        AssertHolds(db, Db53.Dump(Source));
    }

    internal static void AssertHolds(Db db, List<(byte[] Key, byte[] Value)> expected)
    {
        Assert.That(db.Pairs().Lines(), Is.EqualTo(expected.Lines()));
        Assert.That((db.Count(), db.GetStatistics().Records), Is.EqualTo(((long)expected.Count, (long)expected.Count)));
        bool IsFound((byte[] Key, byte[] Value) pair) =>
            db.TryGet(pair.Key, out ReadOnlySpan<byte> found) && found.SequenceEqual(pair.Value)
            && db.TryGetLength(pair.Key, out int length) && length == pair.Value.Length
            && (db.Type == DatabaseType.Recno || !db.ContainsKey([.. pair.Key, 0]));
        Assert.That(expected.DistinctBy(pair => Convert.ToHexString(pair.Key)).Where(pair => !IsFound(pair)).Lines(), Is.Empty);

        if (db.IsOrdered)
        {
            List<(byte[] Key, byte[] Value)> backwards = [];
            using DbCursor cursor = db.OpenCursor();
            while (cursor.Previous(out DbPair pair))
            {
                backwards.Add((pair.Key.ToArray(), pair.Value.ToArray()));
            }

            Assert.That(backwards.Lines(), Is.EqualTo(Enumerable.Reverse(expected).Lines()));
        }

        db.AssertSound();
    }
}
