using BerkeleyAccess.Tests.Formats;

namespace BerkeleyAccess.Tests.Sleepycat;

/// <summary>
/// What the model does not reach: settings, refusals, callers' functions, and what only the real library writes.
/// </summary>
public sealed class WritingTests : ScratchTests
{
    private static readonly DbInfo[] BadSettings =
    [
        new BTreeInfo { PageSize = 1000, Sleepycat = new() },
        new BTreeInfo { MinKeysPerPage = 1, Sleepycat = new() },
        new BTreeInfo { MinKeysPerPage = 1000, Sleepycat = new() },
        new BTreeInfo { ByteOrder = (ByteOrder)7, Sleepycat = new() },
        new BTreeInfo { Duplicates = true, Sleepycat = new() { RecordNumbers = true } },
        new BTreeInfo { Sleepycat = new() { Renumber = true } },
        new HashInfo { Sleepycat = new() { RecordNumbers = true } },
        new HashInfo { FillFactor = -1, Sleepycat = new() },
        new RecnoInfo { Sleepycat = new() { Duplicates = true } },
        new RecnoInfo { FixedLength = true, Sleepycat = new() },
        new RecnoInfo { TreeFile = "tree", Sleepycat = new() },
    ];

    [TestCaseSource(nameof(BadSettings))]
    public void Settings_that_the_format_cannot_have_are_refused(DbInfo info) =>
        Fails.With(DbError.InvalidArgument, () => Db.Open(Source, Kinds.Create, info));

    [Test]
    public void A_tree_in_another_order_is_not_written_without_its_comparer([Values(20, 2000)] int count)
    {
        BTreeInfo byNumber = new() { Compare = (left, right) => int.Parse(left).CompareTo(int.Parse(right)), Sleepycat = new() };
        using (Db db = Db.Open(Source, Kinds.Create, byNumber))
        {
            Enumerable.Range(1, count).ToList().ForEach(number => db.Put($"{number}".Bytes(), []));
        }

        DatabaseException refusal = Fails.With(DbError.WrongFormat, () => Db.Open(Source, OpenFlags.ReadWrite));
        Assert.That(refusal.Message, Does.Contain("comparer"));
        using Db again = Db.Open(Source, OpenFlags.ReadWrite, byNumber);
        Assert.That(again.Count(), Is.EqualTo(count));
        again.AssertSound();
    }

    [TestCaseSource(typeof(Kinds), nameof(Kinds.All))]
    public void A_file_says_its_settings_and_they_make_another_like_it(string kind)
    {
        Kinds.Open(Source, kind).Dispose();
        Db53.AssertHolds(Source, []);
        using Db db = Db.Open(Source), like = Db.Open(Output, Kinds.Create, db.Info);
        SleepycatSettings asked = Kinds.InfoOf(kind).Sleepycat!;
        Assert.That(db.Info.Sleepycat, Is.EqualTo(asked with { Duplicates = asked.Duplicates || asked.SortedDuplicates }));
        Assert.That(like.Info, Is.EqualTo(db.Info));
        Assert.That(like.GetStatistics().Version, Is.EqualTo(9));
        like.AssertSound();
    }

    [Test]
    public void A_file_of_db_185_keeps_its_format([Values("btree", "hash", "recno-tree")] string kind)
    {
        var pairs = Specimens.Make(kind, Source, count: 20);
        using Db db = Kinds.Open(Source, kind.Split('-')[0]);
        Assert.That((db.Info.Sleepycat, db.Pairs().Lines()), Is.EqualTo(((SleepycatSettings?)null, pairs.Lines())));
        Fails.With(DbError.InvalidArgument, () => db.OpenCursor().SeekRecord(1, out _));
        db.AssertSound();
    }

    [Test]
    public void What_the_real_library_wrote_is_changed_at_random(
        [Values("btree-thinned", "btree-abandoned", "btree-duplicates-abandoned", "btree-sorted-duplicates-abandoned",
            "hash-thinned", "hash-duplicates-thinned", "hash-sorted-duplicates-thinned")] string kind)
    {
        List<(byte[] Key, byte[] Value)> pairs;
        using (Db db = Db.Open(Db53.Write(Source, kind), OpenFlags.ReadWrite, null, Samples.Quick))
        {
            // This is the key of the deleted item that an abandoned cursor has left.
            Assert.That(db.Put("key00000"u8, "value01500"u8), Is.EqualTo(DbStatus.Success).Or.EqualTo(DbStatus.KeyExists));
            KeyedModel model = new(db, new Random(1));
            model.Run(700, deletions: 6);
            model.Check();
            pairs = db.Pairs();
        }

        // The real verifier rejects a deleted item among sorted duplicates, even in its own file.
        Assert.That(Db53.Dump(Source).Lines(), Is.EqualTo(pairs.Lines()));
        if (kind != "btree-sorted-duplicates-abandoned")
        {
            Db53.AssertHolds(Source, pairs);
        }
    }

    [Test]
    public void Keys_in_order_fill_their_pages([Values("btree", "btree numbered", "recno")] string kind, [Values] bool ascends)
    {
        var pairs = Enumerable.Range(0, 4000).Select(i => ($"{(ascends ? i : 9999 - i):d6}".Bytes(), new byte[10]));
        Samples.Create(Source, Kinds.InfoOf(kind), pairs);
        using Db db = Db.Open(Source);
        Assert.That(db.GetStatistics(), Has.Property("Fill").GreaterThan(0.95).And.Property("Depth").GreaterThan(2));
        Db53.AssertHolds(Source, db.Pairs());
    }

    [Test]
    public void Items_of_every_size_near_the_limits_split_their_pages([Values("btree duplicates", "hash sorted")] string kind)
    {
        Random random = new(1);
        var pairs = Enumerable.Range(0, 1500).Select(_ => (
            random.GetItems("ab"u8, random.Next(105, 135)).Select((b, i) => i < 104 ? (byte)'a' : b).ToArray()[random.Next(2)..],
            random.GetItems("ab"u8, random.Next(105, 135))));
        Db53.AssertHolds(Source, Samples.Create(Source, Kinds.InfoOf(kind), pairs));
        Samples.Read(Source);
    }

    [Test]
    public void The_real_library_finds_long_keys_beside_their_prefixes()
    {
        HashInfo info = new() { BucketSize = 512, Sleepycat = new() };
        var pairs = Enumerable.Range(0, 200).Select(length => (new byte[length], Array.Empty<byte>()));
        Db53.AssertHolds(Source, Samples.Create(Source, info, pairs));
        Samples.Read(Source);
    }

    [Test]
    public void A_hash_table_scans_as_the_real_one_does_after_the_same_puts()
    {
        var pairs = Enumerable.Range(0, 3000).Select(i => ($"key{i}".Bytes(), new byte[i % 50])).ToList();
        Db53.Load(Output, "hash", pairs, "db_pagesize=512");
        Assert.That(Samples.Create(Source, Kinds.InfoOf("hash"), pairs).Lines(), Is.EqualTo(Db53.Dump(Output).Lines()));
        Samples.Read(Source);
    }

    [Test]
    public void A_comparer_that_throws_costs_no_change()
    {
        int allowed = int.MaxValue;
        int Backwards(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) =>
            allowed-- > 0 ? right.SequenceCompareTo(left) : throw new TimeoutException();
        SleepycatSettings settings = new() { SortedDuplicates = true, CompareValues = Backwards };
        BTreeInfo info = new() { PageSize = 512, Compare = Backwards, Sleepycat = settings };
        using Db db = Db.Open(Source, Kinds.Create, info, Samples.Quick);
        var pairs = Samples.WithDuplicates(250);
        foreach ((int count, (byte[] key, byte[] value)) in pairs.Index())
        {
            for (int budget = 0; db.Count() == count; budget += 2)
            {
                allowed = budget;
                try
                {
                    db.Put(key, value, R_SETCURSOR);
                    allowed = int.MaxValue;
                    Assert.That(db.TryGetCurrent(out DbPair pair) && pair.Value.SequenceEqual(value));
                }
                catch (TimeoutException)
                {
                    Assert.That(db.Count(), Is.EqualTo(count));
                }
            }
        }

        db.Sync();
        Assert.That(db.Pairs().Lines(), Is.EqualTo(pairs.SortedLines().AsEnumerable().Reverse()));
        db.AssertSound();
    }

    [Test]
    public void Sorted_duplicates_refuse_what_would_break_their_order()
    {
        using Db db = Kinds.Open(null, "hash sorted");
        using DbCursor cursor = db.OpenCursor();
        db.Put("k"u8, "v"u8);
        cursor.First(out _);
        Fails.With(DbError.InvalidArgument, () => cursor.Replace("w"u8));
        Fails.With(DbError.InvalidArgument, () => cursor.InsertAfter("w"u8));
        Fails.With(DbError.InvalidArgument, () => db.Append("k"u8, "w"u8));
        Fails.With(DbError.InvalidArgument, () => cursor.GetRecordNumber());
        Assert.That(db.GetValues("k"u8), Is.EqualTo(new[] { "v".Bytes() }));
        db.AssertSound();
    }

    [Test]
    public void Records_that_keep_their_numbers_are_not_shifted_by_a_handle_or_a_list()
    {
        using (DbList<string> list = DbList.Open<string>(Source, info: (RecnoInfo)Kinds.InfoOf("recno")))
        {
            list.AddRange(["a", "b", "c"]);
            Fails.With(DbError.InvalidArgument, () => list.RemoveAt(0));
            Fails.With(DbError.InvalidArgument, () => list.Insert(0, "d"));
        }

        using (Db db = Db.Open(Source, OpenFlags.ReadWrite, new RecnoInfo()))
        {
            Fails.With(DbError.InvalidArgument, () => db.Put(1, "d"u8, R_IAFTER));
            db.Delete(2);
            db.AssertSound();
        }

        using DbList<string> withGap = DbList.Open<string>(Source);
        Fails.With(DbError.InvalidArgument, () => withGap.Add("d"));
        Assert.That(withGap, Is.EqualTo(new[] { "a", "c" }));
    }

    [Test]
    public void A_value_that_comes_in_parts_is_not_read_again_for_each([Values("btree", "hash duplicates", "recno")] string kind)
    {
        byte[] key = BitConverter.GetBytes(1), whole = new Random(1).GetItems("abc"u8, 700_000);
        using (Db db = Kinds.Open(Source, kind))
        {
            Array.ForEach([.. whole.Chunk(7000)], part => db.Append(key, part));
            Assert.That(db.CacheMisses, Is.LessThan(400));
            db.AssertSound();
        }

        Db53.AssertHolds(Source, [(key, whole)]);
    }

    [Test]
    public void Deleted_bytes_leave_the_file_and_their_pages_are_used_again(
        [Values("btree duplicates", "hash duplicates")] string kind)
    {
        var pairs = Enumerable.Range(0, 400)
            .Select(i => ($"secret{i % 50}".Bytes(), "secret".PadRight(i * 2, 's').Bytes())).ToList();
        using Db db = Kinds.Open(Source, kind).Fill(pairs);
        long pages = db.GetStatistics().Pages;
        pairs.ForEach(pair => db.Delete(pair.Item1));
        db.Sync();
        Assert.That(File.ReadAllBytes(Source).AsSpan().IndexOf("ecre"u8), Is.EqualTo(-1));
        Assert.That(db.Fill(pairs).GetStatistics().Pages, Is.AtMost(pages + 16));
        db.AssertSound();
    }

    [Test]
    public void A_file_of_a_logged_environment_is_written_only_if_the_caller_insists(
        [Values("btree", "hash")] string kind, [Values(1, 500)] int puts, [Values(null, "inner")] string? name)
    {
        Kinds.Open(Source, kind, name).Dispose();
        var pairs = Enumerable.Range(0, puts).Select(i => ($"{i}".Bytes(), new byte[20])).ToList();
        Db53.Run(Source, pairs.Select(pair => ("put", pair.Item1, pair.Item2)), name, logFolder: Scratch.Folder);
        byte[] before = File.ReadAllBytes(Source);

        Assert.That(Fails.With(DbError.ReadOnly, () => Kinds.Open(Source, kind, name)).Message, Does.Contain("with a log"));
        Fails.With(DbError.ReadOnly, () => DbMaintenance.Compact(Source));
        Assert.That(File.ReadAllBytes(Source), Is.EqualTo(before));

        using (Db db = Db.Open(Source, OpenFlags.ReadWrite, null, new DbOptions { IgnoreLog = true, SubDatabase = name }))
        {
            db.Put("more"u8, []);
            pairs = db.Pairs();
            db.AssertSound();
        }

        Assert.That(pairs, Has.Count.EqualTo(puts + 1));
        Db53.AssertHolds(Source, pairs, name);
    }
}
