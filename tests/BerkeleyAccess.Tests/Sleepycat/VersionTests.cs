using BerkeleyAccess.Formats.Sleepycat;
using BerkeleyAccess.Tests.Formats;

namespace BerkeleyAccess.Tests.Sleepycat;

/// <summary>
/// Berkeley DB 5.3 writes only version 9, so its files are rebuilt in the layouts of the others. It reads the older ones, and
/// so judges whether that was done right.
/// </summary>
public sealed class VersionTests : ScratchTests
{
    private const int PageSize = 512;
    private const int VersionAt = 16, FirstFreeAt = 28, LastPageAt = 32, NextAt = 16, CountAt = 20, TypeAt = 25, SlotsAt = 26;

    private byte[] _file = [];

    [Test]
    public void Each_version_is_read_checked_and_salvaged(
        [Values(7, 8, 10)] byte version,
        [Values("btree", "btree duplicates=1", "recno", "hash", "hash duplicates=1")] string kind)
    {
        string type = kind.Split(' ')[0];
        var pairs = Load(type, kind.Contains("dup") ? Samples.WithDuplicates(600) : Samples.Unique(300), kind[type.Length..]);
        if (version < 9)
        {
            MakeOlder(type, version);
        }

        _file[VersionAt] = version;
        File.WriteAllBytes(Source, _file);
        if (version < 9)
        {
            var judged = DumpAfterUpgrade(needsUpgrade: version == 7 && type != "hash");
            Assert.That(judged.ByKey(), Is.EqualTo(pairs.ByKey()));
            pairs = judged;
        }

        if (version == 7 && type == "hash")
        {
            // This version has no last page, but Berkeley DB 5.3 finds no records without one.
            Samples.Patch(Source, LastPageAt, new byte[8]);
        }

        using Db db = Db.Open(Source);
        Assert.That(db.GetStatistics().Version, Is.EqualTo(version));
        ReadingTests.AssertHolds(db, pairs);
        Assert.That(DbMaintenance.Salvage(Source, Output).Lost, Is.Zero);
        Assert.That(Samples.Read(Output).ByKey(), Is.EqualTo(Specimens.AsKeyed(kind, pairs).ByKey()));
    }

    [Test]
    public void Version_8_is_written_and_compacted_as_it_is([Values("btree", "recno", "hash")] string type)
    {
        Load(type, Samples.Unique(300, longest: 100));
        MakeOlder(type, 8);
        _file[VersionAt] = 8;
        File.WriteAllBytes(Source, _file);
        using Db db = Db.Open(Source, OpenFlags.ReadWrite, null, Samples.Quick).Fill(Samples.Unique(900));
        db.Pairs().ForEach(pair => _ = pair.Value.Length > 30 ? db.Delete(pair.Key) : 0);
        db.Sync();
        foreach (bool compacts in (bool[])[false, true])
        {
            Assert.That(!compacts || DbMaintenance.Compact(Source) > 0);
            _file = File.ReadAllBytes(Source);
            Assert.That((_file[VersionAt], PagesOf(PageType.SortedBucket).Length), Is.EqualTo((8, 0)));
            Db53.AssertHolds(Source, db.Pairs());
            db.AssertSound();
        }
    }

    [Test]
    public void Versions_7_and_10_are_converted_before_they_are_changed(
        [Values(7, 10)] byte version, [Values("btree", "hash")] string type)
    {
        var pairs = Load(type, Samples.WithDuplicates(600), "duplicates=1");
        MakeOlder(type, version);
        _file[VersionAt] = version;
        File.WriteAllBytes(Source, _file);

        string advice = $"bdb convert --type sleepycat-{type}";
        Assert.That(Fails.With(DbError.ReadOnly, () => Db.Open(Source, OpenFlags.ReadWrite)).Message, Does.Contain(advice));
        Assert.That(File.ReadAllBytes(Source), Is.EqualTo(_file));
        DbMaintenance.Convert(Source, Output, Kinds.InfoOf(type));
        Assert.That(Samples.Read(Output).ByKey(), Is.EqualTo(pairs.ByKey()));
    }

    [Test]
    public void What_db_upgrade_leaves_is_sound([Values("hash", "btree")] string type)
    {
        var pairs = Load(type, Samples.Unique(300));
        MakeOlder(type, 7);
        _file[VersionAt] = 7;
        File.WriteAllBytes(Source, _file);
        Child.Run(Needs.Program("db5.3_upgrade"), [Source]).Succeeded();
        Assert.That(BitConverter.ToInt32(File.ReadAllBytes(Source), LastPageAt), Is.EqualTo(_file.Length / PageSize));

        DbMaintenance.Convert(Source, Output, new BTreeInfo());
        Assert.That(Samples.Read(Source).ByKey(), Is.EqualTo(pairs.ByKey()).And.EqualTo(Samples.Read(Output).ByKey()));
    }

    [Test]
    public void Sub_databases_of_version_7_are_read_checked_and_salvaged(
        [Values("btree", "recno", "hash")] string type, [Values("as it is", "upgraded", "first page lost")] string state)
    {
        Db53.Load(Source, type, Samples.Unique(300), $"database=fruit db_pagesize={PageSize} db_lorder=1234");
        var pairs = Db53.Dump(Source, "fruit");
        _file = File.ReadAllBytes(Source);
        MakeRelease30();
        File.WriteAllBytes(Source, _file);
        if (state == "upgraded")
        {
            Child.Run(Needs.Program("db5.3_upgrade"), [Source]).Succeeded();
        }

        DbOptions fruit = new() { SubDatabase = "fruit" };
        using (Db db = Db.Open(Source, options: fruit))
        {
            ReadingTests.AssertHolds(db, pairs);
        }

        Samples.Patch(Source, 0, new byte[state == "first page lost" ? PageSize : 0]);
        SalvageReport report = DbMaintenance.Salvage(Source, Output, new MaintenanceOptions { SourceOptions = fruit });
        Assert.That((report.Lost, report.IsLostExact), Is.EqualTo((0L, true)));
        Assert.That(Samples.Read(Output).ByKey(), Is.EqualTo(Specimens.AsKeyed(type, pairs).ByKey()));
    }

    [Test]
    public void A_value_in_an_external_file_is_named_and_costs_salvage_only_itself([Values("btree", "hash")] string type)
    {
        Load(type, [("a".Bytes(), "a value as long as a reference".Bytes()), ("b".Bytes(), "inline".Bytes())]);
        _file[VersionAt] = 10;
        _file[_file.AsSpan().IndexOf("a value"u8) - 1] = (byte)(type == "hash" ? 5 : 4);
        File.WriteAllBytes(Source, _file);

        using Db db = Db.Open(Source);
        Assert.That(Fails.With(DbError.WrongFormat, () => db.TryGet("a"u8, out _)).Message, Does.Contain("external"));
        Assert.That(db.TryGet("b"u8, out _));
        SalvageReport report = DbMaintenance.Salvage(Source, Output);
        Assert.That((report.Recovered, report.Lost), Is.EqualTo((1L, 1L)));
    }

    private List<(byte[] Key, byte[] Value)> Load(string type, List<(byte[] Key, byte[] Value)> pairs, string settings = "")
    {
        _file = File.ReadAllBytes(Db53.Load(Source, type, pairs, $"db_pagesize={PageSize} db_lorder=1234 {settings}"));
        return Db53.Dump(Source);
    }

    private List<(byte[] Key, byte[] Value)> DumpAfterUpgrade(bool needsUpgrade)
    {
        string copy = Scratch["judged.db"];
        File.Copy(Source, copy);
        if (needsUpgrade)
        {
            Child.Run(Needs.Program("db5.3_upgrade"), [copy]).Succeeded();
        }

        return Db53.Dump(copy);
    }

    private void MakeOlder(string type, int version)
    {
        foreach (int page in PagesOf(PageType.SortedBucket))
        {
            Unsort(page);
        }

        if (type != "hash")
        {
            Array.Clear(_file, LastPageAt, 8);
        }

        if (type != "hash" && version == 7)
        {
            _file[48..92].CopyTo(_file, LastPageAt);
            Array.Clear(_file, 76, 16);
            if (type == "btree")
            {
                ChainDuplicates();
            }
        }
    }

    /// <summary>Release 3.0 has btree version 7 and hash version 6, and lists a sub-database in the file's byte order.</summary>
    private void MakeRelease30()
    {
        const int FlagsAt = 48, Shift = FlagsAt - LastPageAt, EndOfFields = 224, InlineAt = 3;
        foreach (int meta in PagesOf(PageType.TreeMeta).Concat(PagesOf(PageType.HashMeta)))
        {
            _file[(meta + FlagsAt)..(meta + EndOfFields + Shift)].CopyTo(_file, meta + LastPageAt);
            _file[meta + VersionAt] = (byte)(_file[meta + TypeAt] == (byte)PageType.HashMeta ? 6 : 7);
        }

        Array.ForEach(PagesOf(PageType.SortedBucket), page => _file[page + TypeAt] = (byte)PageType.UnsortedBucket);
        _file.AsSpan(ItemsOf(PageSize).Last() + InlineAt, sizeof(uint)).Reverse();
    }

    /// <summary>Before version 9, the pairs of a bucket's page are in no order. This reverses them.</summary>
    private void Unsort(int page)
    {
        int[] starts = [.. ItemsOf(page)];
        byte[][] items = [.. starts.Select((start, slot) => _file[start..(slot == 0 ? page + PageSize : starts[slot - 1])])];
        int end = PageSize;
        foreach ((int slot, byte[] item) in items.Chunk(2).Reverse().SelectMany(pair => pair).Index())
        {
            end -= item.Length;
            item.CopyTo(_file, page + end);
            BitConverter.TryWriteBytes(_file.AsSpan(page + SlotsAt + (2 * slot)), (ushort)end);
        }

        _file[page + TypeAt] = (byte)PageType.UnsortedBucket;
    }

    /// <summary>Version 7 keeps many duplicates in a chain: the leaves of today's tree, without its branches.</summary>
    private void ChainDuplicates()
    {
        const int KindAt = 2, RootAt = 4, DuplicateTree = 2;
        foreach (int item in PagesOf(PageType.PairLeaf).SelectMany(ItemsOf).Where(item => _file[item + KindAt] == DuplicateTree))
        {
            for (int page; _file[(page = I32(item + RootAt) * PageSize) + TypeAt] == (byte)PageType.RecordBranch;)
            {
                Write(item + RootAt, I32(ItemsOf(page).First()));
            }
        }

        foreach (int page in PagesOf(PageType.RecordLeaf))
        {
            (_file[page + TypeAt - 1], _file[page + TypeAt]) = (0, (byte)PageType.DuplicateList);
        }

        foreach (int page in PagesOf(PageType.RecordBranch))
        {
            Array.Clear(_file, page + 12, PageSize - 12);
            Write(page + NextAt, I32(FirstFreeAt));
            Write(FirstFreeAt, page / PageSize);
        }
    }

    /// <summary>The offsets in the file of the pages of a type.</summary>
    private int[] PagesOf(PageType type) =>
        [.. from page in _file.Chunk(PageSize).Index() where page.Item[TypeAt] == (byte)type select page.Index * PageSize];

    private IEnumerable<int> ItemsOf(int page) => Enumerable.Range(0, BitConverter.ToUInt16(_file, page + CountAt))
        .Select(slot => page + BitConverter.ToUInt16(_file, page + SlotsAt + (2 * slot)));

    private int I32(int offset) => BitConverter.ToInt32(_file, offset);

    private void Write(int offset, int value) => BitConverter.TryWriteBytes(_file.AsSpan(offset), value);
}
