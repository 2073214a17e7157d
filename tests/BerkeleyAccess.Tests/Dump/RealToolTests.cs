namespace BerkeleyAccess.Tests.Dump;

/// <summary>Against Oracle's db_dump and db_load, db_dump185 and gdbm_dump.</summary>
internal sealed class RealToolTests : DumpFixture
{
    [Test]
    public void Db_load_takes_our_dumps_and_db_dump_gives_the_same_text(
        [Values(DumpFormat.Hex, DumpFormat.Print)] DumpFormat format, [Values] bool duplicates)
    {
        using Db db = Memory(new BTreeInfo { Duplicates = duplicates, PageSize = 1024 }, AwkwardPairs(1, 500));
        byte[] ours = Dump(db, format);

        RealLoad(ours);

        Assert.That(RealDump(format == DumpFormat.Print ? ["-p"] : []).AsSpan().Text(), Is.EqualTo(ours.AsSpan().Text()));
    }

    [Test]
    public void A_hash_table_goes_there_and_back([Values(DumpFormat.Hex, DumpFormat.Print, DumpFormat.Text)] DumpFormat format)
    {
        using Db db = Memory(new HashInfo(), AwkwardPairs(2, 500));

        RealLoad(Dump(db, format), format == DumpFormat.Text ? ["-T", "-t", "hash"] : []);
        using Db back = LoadFile(RealDump(format == DumpFormat.Print ? ["-p"] : []));

        Assert.That(back.Type, Is.EqualTo(DatabaseType.Hash));
        Assert.That(Hex(back).Order(), Is.EqualTo(Hex(db).Order()));
    }

    [Test]
    public void Numbered_records_go_there_and_back([Values] bool withNumbers, [Values(0, 6)] int recordLength)
    {
        using Db db = Memory(new RecnoInfo { FixedLength = recordLength > 0, RecordLength = recordLength });
        Load(db, "one\n\nthr\\ffe\n", new() { Format = DumpFormat.Text });

        RealLoad(Dump(db));
        using Db back = LoadFile(RealDump(withNumbers ? ["-k"] : []));

        Assert.That(Hex(back), Has.Length.EqualTo(3).And.EqualTo(Hex(db)));
    }

    [TestCase("btree", "dupsort=1")]
    [TestCase("btree", "duplicates=1 chksum=1")]
    [TestCase("btree", "recnum=1 chksum=1 bt_minkey=3")]
    [TestCase("hash", "dupsort=1 chksum=1")]
    [TestCase("recno", "renumber=1")]
    [TestCase("recno", "renumber=1 re_len=5 chksum=1")]
    public void A_later_file_keeps_the_flags_that_its_owner_opens_it_with(string type, string settings)
    {
        RealLoad("k\n3\nl\n1\n".Bytes(), ["-T", "-t", type, .. settings.Split(' ').SelectMany(each => new[] { "-c", each })]);
        string original = RealDump().AsSpan().Text();
        File.Move(Folder["real.db"], Folder["original.db"]);
        using Db db = Db.Open(Folder["original.db"]);

        RealLoad(Dump(db));

        Assert.That(RealDump().AsSpan().Text(), Is.EqualTo(original));
    }

    [Test]
    public void Gaps_between_record_numbers_are_kept()
    {
        RealLoad("VERSION=3\ntype=recno\nkeys=1\nHEADER=END\n 33\n 78\n 3137\n 79\nDATA=END\n".Bytes());
        using Db db = Db.Open(Folder["real.db"]);

        Assert.That(Dump(db).AsSpan().Text(), Is.EqualTo(RealDump("-k").AsSpan().Text()));
    }

    [Test]
    public void A_hash_table_with_duplicates_becomes_a_btree()
    {
        RealLoad("k\n3\nk\n1\nk\n2\n".Bytes(), "-T", "-t", "hash", "-c", "duplicates=1");

        using Db db = LoadFile(RealDump());

        Assert.That(Lines(db), Is.EqualTo(new[] { "k=3", "k=1", "k=2" }));
    }

    [Test]
    public void Dumps_of_real_files_load(
        [Values("freebsd10-termcap.db", "krb5-t.le.db", "global-slstatus-GRTAGS", "rpm-libuuid-Packages",
            "svn-hpricot-revisions")]
        string name,
        [Values] bool isPrint)
    {
        string tool = name is "rpm-libuuid-Packages" or "svn-hpricot-revisions" ? "db5.3_dump" : "db_dump185";
        string file = Folder.CopyOf(Needs.Corpus(name));

        using Db db = LoadFile(Run(tool, [], isPrint ? ["-p", file] : [file]));

        Corpus.AssertDigest(name, db);
        db.AssertSound();
    }

    [Test]
    public void A_dump_of_gdbm_loads()
    {
        string value = string.Concat(Enumerable.Range(0, 100));
        Run("gdbmtool", $"store apple red\nstore long {value}\n".Bytes(), "--norc", "--quiet", "--newdb", Folder["real.gdbm"]);

        using Db db = LoadFile(Run("gdbm_dump", [], Folder["real.gdbm"]));

        Assert.That(Lines(db), Is.EqualTo(new[] { "apple=red", $"long={value}" }));
    }

    private static byte[] Run(string tool, byte[] input, params string[] arguments) =>
        Child.Run(Needs.Program(tool), arguments, input).Succeeded().Bytes;

    private void RealLoad(byte[] text, params string[] options) => Run("db5.3_load", text, [.. options, Folder["real.db"]]);

    private byte[] RealDump(params string[] options) => Run("db5.3_dump", [], [.. options, Folder["real.db"]]);
}
