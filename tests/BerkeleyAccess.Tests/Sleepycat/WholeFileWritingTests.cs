using BerkeleyAccess.Tests.Formats;

namespace BerkeleyAccess.Tests.Sleepycat;

/// <summary>Sub-databases, Compact and Convert.</summary>
public sealed class WholeFileWritingTests : ScratchTests
{
    private static readonly string[] Inner =
        ["btree sorted", "hash tuned", "recno renumber", "hash duplicates", "btree numbered"];

    [Test]
    public void Sub_databases_are_made_filled_removed_and_compacted([Values("", " swapped checksums")] string layout)
    {
        Dictionary<string, List<(byte[] Key, byte[] Value)>> expected = [];
        List<Db> handles = [.. Inner.Select(kind => Kinds.Open(Source, kind + layout, kind))];
        foreach ((string kind, Db db) in Inner.Zip(handles).Concat(Inner.Zip(handles)))
        {
            db.Fill(Kinds.PairsFor(kind, expected.ContainsKey(kind) ? 500 : 200)).Sync();
            expected[kind] = db.Pairs();
        }

        void AssertAllHold()
        {
            Assert.That(DbMaintenance.ListSubDatabases(Source), Is.EqualTo(expected.Keys.Order(StringComparer.Ordinal)));
            foreach ((string kind, Db db) in Inner.Zip(handles).Where(inner => expected.ContainsKey(inner.First)))
            {
                Assert.That(db.Pairs().ByKey(), Is.EqualTo(expected[kind].ByKey()));
                Db53.AssertHolds(Source, db.Pairs(), kind);
                db.AssertSound();
            }
        }

        AssertAllHold();
        foreach (string kind in Inner[..2])
        {
            Assert.That(DbMaintenance.RemoveSubDatabase(Source, kind) && !DbMaintenance.RemoveSubDatabase(Source, kind));
            expected.Remove(kind);
        }

        Fails.With(DbError.InvalidArgument, () => handles[0].Put("k"u8, "v"u8));
        AssertAllHold();
        Assert.That(DbMaintenance.Compact(Source, new() { SourceOptions = new() { SubDatabase = Inner[2] } }), Is.Positive);
        AssertAllHold();

        handles.ForEach(db => db.Dispose());
        Array.ForEach(Inner[2..], kind => DbMaintenance.RemoveSubDatabase(Source, kind));
        Db53.AssertVerifies(Source);
        DbMaintenance.Compact(Source);
        Assert.That(new FileInfo(Source).Length, Is.EqualTo(2 * 512));
        Db53.Load(Source, "hash", Samples.Unique(50, longest: 40), "database=theirs");
        using Db theirs = Kinds.Open(Source, "hash", "theirs");
        theirs.AssertSound();
    }

    [Test]
    public void Sub_databases_of_the_real_library_are_joined_and_removed()
    {
        Db53.Load(Source, "hash", Samples.Unique(400, longest: 40), "database=table db_pagesize=512 h_ffactor=3 h_nelem=50");
        Db53.Load(Source, "btree", Samples.WithDuplicates(400), "database=tree duplicates=1");
        string[] names = [.. Enumerable.Range(0, 30).Select(i => $"{i}".PadLeft(i * 8, 'n'))];
        Array.ForEach(names, name => Kinds.Open(Source, "hash", name).Dispose());
        Assert.That(DbMaintenance.RemoveSubDatabase(Source, "table") && DbMaintenance.RemoveSubDatabase(Source, "tree"));
        Db53.Run(Source, [("put", "k".Bytes(), new byte[5000])], names[^1]);

        Db53.AssertHolds(Source, [("k".Bytes(), new byte[5000])], names[^1]);
        Assert.That(DbMaintenance.ListSubDatabases(Source), Is.EquivalentTo(names));
        using Db db = Kinds.Open(Source, "hash", names[0]);
        db.AssertSound();
    }

    [Test]
    public void A_file_of_an_earlier_release_opens([Values("btree", "hash", "recno")] string name)
    {
        using Db db = Db.Open(Repository.PathOf("tests/Fixtures/sleepycat-9.db"), options: new DbOptions { SubDatabase = name });
        Assert.That(db.Pairs().Select(pair => pair.Value.AsSpan().Text()), Is.EqualTo(new[] { "1", "2".PadRight(600, '.') }));
        db.AssertSound();
    }

    [Test]
    public void A_name_is_made_only_on_request_and_only_in_a_file_that_has_names()
    {
        Kinds.Open(Source, "btree", "one").Dispose();
        Kinds.Open(Output, "btree").Dispose();
        DbOptions two = new() { SubDatabase = "two" };
        Fails.With(DbError.InvalidArgument, () => Db.Open(Source, OpenFlags.ReadWrite, null, two));
        Fails.With(DbError.InvalidArgument, () => Db.Open(Source, Kinds.Create | OpenFlags.Truncate, null, two));
        Fails.With(DbError.InvalidArgument, () => Db.Open(Source, Kinds.Create, new BTreeInfo { MinKeysPerPage = 1 }, two));
        Fails.With(DbError.InvalidArgument, () => Db.Open(Source, Kinds.Create));
        Fails.With(DbError.InvalidArgument, () => Db.Open(Output, Kinds.Create, null, two));
        Assert.That(DbMaintenance.RemoveSubDatabase(Output, "two"), Is.False);
        Assert.That(DbMaintenance.ListSubDatabases(Source), Is.EqualTo(new[] { "one" }));
        Db53.AssertVerifies(Source);
    }

    [TestCaseSource(typeof(Kinds), nameof(Kinds.All))]
    public void Compact_and_Convert_keep_pairs_numbers_and_flags(string kind)
    {
        using Db db = Kinds.Open(Source, kind).Fill(Kinds.PairsFor(kind, 600));
        db.Put(BitConverter.GetBytes(700), new byte[kind.Contains("fixed") ? 1 : 300_000]);
        db.Delete(BitConverter.GetBytes(700));
        foreach (DbPair pair in db)
        {
            _ = pair.Value.Length % 3 == 0 && db.DeletePair(pair.Key.ToArray(), pair.Value.ToArray());
        }

        db.Sync();
        (var pairs, DbInfo info, uint last) = (db.Pairs(), db.Info, db.Type == DatabaseType.Recno ? db.GetLastRecordNumber() : 0);
        Assert.That(DbMaintenance.Compact(Source), Is.Positive);
        DbMaintenance.Convert(Source, Output, Kinds.InfoOf(kind.Split(' ')[0]));

        using Db converted = Db.Open(Output);
        Assert.That(db.Info, Is.EqualTo(info));
        foreach (Db copy in (Db[])[db, converted])
        {
            Assert.That(copy.Pairs().ByKey(), Is.EqualTo(pairs.ByKey()));
            Assert.That((copy.Info.Sleepycat, last == 0 ? 0 : copy.GetLastRecordNumber()), Is.EqualTo((info.Sleepycat, last)));
            Db53.AssertHolds(copy.Path!, copy.Pairs());
            copy.AssertSound();
        }
    }

    [Test]
    public void Compact_needs_no_comparer_but_a_hash_function([Values] bool isHash)
    {
        static int Backwards(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) => right.SequenceCompareTo(left);
        SleepycatSettings settings = new() { SortedDuplicates = true, CompareValues = Backwards };
        DbInfo info = isHash
            ? new HashInfo { BucketSize = 512, Hash = key => key[^1], Sleepycat = settings }
            : new BTreeInfo { PageSize = 512, Compare = Backwards, Sleepycat = settings };
        using Db db = Db.Open(Source, Kinds.Create, info, Samples.Quick).Fill(Samples.WithDuplicates(1500));
        db.Delete("key1"u8);
        db.Sync();
        var pairs = db.Pairs();
        if (isHash)
        {
            Fails.With(DbError.WrongFormat, () => DbMaintenance.Compact(Source));
        }

        DbInfo? given = isHash ? info with { Sleepycat = null } : null;
        Assert.That(DbMaintenance.Compact(Source, new() { SourceInfo = given }), Is.Positive);

        Assert.That(db.Pairs().ByKey(), Is.EqualTo(pairs.ByKey()));
        using DbCursor cursor = db.OpenCursor();
        Assert.That(pairs.All(pair =>
            cursor.Seek(pair.Key, pair.Value, out DbPair found) && found.Value.SequenceEqual(pair.Value)));
        db.AssertSound();
        Db53.AssertVerifies(Source, checksOrder: false);
    }

    [Test]
    public void A_file_of_db_185_is_converted([Values("btree-swapped-duplicates", "large-hash", "recno-tree")] string kind)
    {
        var pairs = Specimens.Make(kind, Source);
        DbMaintenance.Convert(Source, Output, Kinds.InfoOf(kind == "recno-tree" ? "recno" : "hash"));
        Assert.That(Samples.Read(Output).ByKey(), Is.EqualTo(pairs.ByKey()));
        Db53.AssertHolds(Output, Samples.Read(Output));
    }
}
