using System.Text;

namespace BerkeleyAccess.Tests.Dump;

internal sealed class LoadTests : DumpFixture
{
    private const string Header = "VERSION=3\nformat=print\ntype=btree\nHEADER=END\n";
    private const string Records = "VERSION=3\nformat=print\ntype=recno\nHEADER=END\n";

    private const string TwoDatabases = "VERSION=3\nformat=print\ndatabase=../one\ntype=btree\nHEADER=END\n a\n 1\nDATA=END\n"
        + "VERSION=3\nformat=print\ndatabase=tw\\c3\\b6\ntype=hash\nHEADER=END\n b\n 2\nDATA=END\n";

    private static readonly (string Text, DumpFormat? Format)[] Samples =
    [
        (Header + " café\n 1\n tea\n \nDATA=END\n", null),
        ("format=print\ntype=btree\nHEADER=END\ncafé\n1\ntea\n\n", null),
        ("café\n1\ntea\n\n", DumpFormat.Text),
        ("café\t1\ntea\t\n", null),
        ("{\"key\":\"café\",\"value\":1}\n{ \"value\": \"\", \"key_base64\": \"dGVh\" }\n", null),
        ("# GDBM dump file\n#:len=5\nY2Fm\nw6k=\n#:len=1\nMQ==\n#:len=3\ndGVh\n#:len=0\n#:count=2\n# End of data\n", null),
    ];

    private static readonly Encoding[] Unicode =
    [
        new UTF8Encoding(false), new UTF8Encoding(true), Encoding.Unicode, Encoding.BigEndianUnicode, Encoding.UTF32,
        new UnicodeEncoding(bigEndian: false, byteOrderMark: false), new UnicodeEncoding(bigEndian: true, byteOrderMark: false),
    ];

    [Test]
    public void Text_loads_the_same_however_it_was_saved(
        [Values("\n", "\r\n", "\r")] string lineEnd, [Values(0, 1)] int blankLines)
    {
        foreach (((string text, DumpFormat? format), Encoding encoding) in Samples.SelectMany(_ => Unicode, (s, e) => (s, e)))
        {
            byte[] saved =
                [.. encoding.Preamble, .. encoding.GetBytes((text + new string('\n', blankLines)).Replace("\n", lineEnd))];
            using Db db = Memory();

            DbDump.Load(db, new Trickle(saved, most: 3), new() { Format = format });

            Assert.That(Lines(db), Is.EqualTo(new[] { "café=1", "tea=" }), $"{text} in {encoding.WebName}");
        }
    }

    [Test]
    public void A_legacy_encoding_must_be_named()
    {
        byte[] text = Encoding.Latin1.GetBytes("tea\t1\ncafé\t2");
        using Db db = Memory();

        Assert.That(
            Fails.With(DbError.InvalidArgument, () => Load(db, text)).Message, Does.Contain("line 2").And.Contain("--encoding"));
        Load(db, text, new() { Encoding = Encoding.Latin1 });

        Assert.That(Lines(db), Is.EqualTo(new[] { "café=2", "tea=1" }));
    }

    [Test]
    public void Broken_UTF16_is_found_on_its_line([Values(1, 7, 100_000)] int step, [Values] bool isCutShort)
    {
        byte[] good = Encoding.Unicode.GetBytes(string.Concat(Enumerable.Range(1, 2000).Select(i => $"{i}\t😀\n")));
        byte[] bad = isCutShort ? [(byte)'k'] : [0x00, 0xDC, .. good];
        using Db db = Memory();

        DatabaseException error =
            Fails.With(DbError.InvalidArgument, () => DbDump.Load(db, new Trickle([.. good, .. bad], step)));

        Assert.That(error.Message, Does.Contain("line 2001:").And.Contain("utf-16"));
    }

    [TestCase("", 1, "empty")]
    [TestCase("just words\n", 1, "-T")]
    [TestCase("b1\u0005\0\u0003\0\0\0", 1, "bdb convert")]
    [TestCase("!\r\n! GDBM FLAT FILE DUMP", 1, "--format=ascii")]
    [TestCase("VERSION=9\n", 1, "versions 2 and 3")]
    [TestCase("VERSION=3\ntype=tree\n", 2, "type must be")]
    [TestCase("VERSION=3\ndb_pagesize=big\n", 2, "'big'")]
    [TestCase("VERSION=3\ntype=btree\n", 2, "cut short")]
    [TestCase("VERSION=3\nHEADER=END\n 61\n 62\n 6g\n 62\nDATA=END\n", 5, "hex digits")]
    [TestCase("VERSION=3\nHEADER=END\n 61\n 626\nDATA=END\n", 4, "hex digits")]
    [TestCase(Header + " a\n 1\n", 6, "cut short")]
    [TestCase(Header + " a\n 1\n b\nDATA=END\n", 8, "no value")]
    [TestCase(Header + " a\n 1\nb\n 2\nDATA=END\n", 7, "expected a space")]
    [TestCase(Header + " a\n 1\nDATA=END\nrubbish\n", 8, "'rubbish'")]
    [TestCase("format=print\nHEADER=END\na\n1\nb\n2", 6, "cut short")]
    [TestCase("VERSION=3\nformat=print\nduplicates=1\nHEADER=END\n a\n 1\n a\n 2\nDATA=END\n", 8, "several values")]
    [TestCase(TwoDatabases, 13, "--database")]
    [TestCase("VERSION=3 \nformat=print \nHEADER=END \n a \n 1 \nDATA=END \n", 3, "spaces have been added")]
    [TestCase("a\t1\nb\t\"2, 3\"\n", 2, "spreadsheet")]
    [TestCase("a\t1\n\nb\n", 3, "no tab")]
    [TestCase("a\t1\nb\t2\t3\n", 2, "two columns")]
    [TestCase("a\t1\nb\tC:\\Users\n", 2, @"write a backslash as \\")]
    [TestCase("a\t1\nb\t\\N\n", 2, "NULL")]
    [TestCase("\\\\x61\t\\\\x62\nb\t2\n", 2, "bytea")]
    [TestCase("{\"key\":\"a\",\"value\":1}\n{\"key\":\"b\"}\n", 2, "one object")]
    [TestCase("{\"key\":\"a\",\"value\":1}\n{\"key\":\"b\",\"value\":\n", 2, "faulty")]
    [TestCase("{\"key\":\"a\",\"value\":1,\"colour\":2}\n", 1, "'colour' would be lost")]
    [TestCase("{\"key\":null,\"value\":1}\n", 1, "string or a number")]
    [TestCase("{\"key\":\"a\",\"value_base64\":\"?\"}\n", 1, "not base64")]
    [TestCase("{\"key\":\"\\ud800\",\"value\":1}\n", 1, "surrogate")]
    [TestCase("#:version=1.1\n#:len=1\nYQ==\n#:len=1\nMQ==\n", 5, "cut short")]
    [TestCase("#:version=1.1\n#:len=2\nYQ==\n#:len=1\n", 4, "expected 2 bytes")]
    [TestCase("#:version=1.1\n#:len=1\nYQ==\n#:len=1\nMQ==\n#:count=2\n# End of data\n", 6, "2 pairs")]
    public void A_fault_names_its_line_and_changes_nothing(string text, int line, string cause)
    {
        using Db db = Memory(null, ("a".Bytes(), "old".Bytes()));

        DatabaseException error = Fails.With(DbError.InvalidArgument, () => Load(db, text, new() { InputName = "in.txt" }));
        Fails.With(DbError.InvalidArgument, () => LoadFile(text.Bytes(), new() { Info = new HashInfo() }));

        Assert.That(error.Message, Does.StartWith($"in.txt, line {line}: ").And.Contain(cause));
        Assert.That(Lines(db), Is.EqualTo(new[] { "a=old" }));
        Assert.That(Directory.GetFileSystemEntries(Folder.Folder), Is.Empty);
    }

    [Test]
    public void Mangled_text_loads_or_is_refused_by_line()
    {
        foreach (int seed in Cases.Seeds(1500))
        {
            Random random = new(seed);
            (string text, DumpFormat? format) = Samples[seed % Samples.Length];
            byte[] bytes = text.Bytes();
            bytes[random.Next(bytes.Length)] = seed % 5 == 0 ? (byte)random.Next(256) : bytes[random.Next(bytes.Length)];
            using Db db = Memory();
            try
            {
                Load(db, bytes[..(seed % 7 == 0 ? random.Next(bytes.Length) : bytes.Length)], new() { Format = format });
                db.AssertSound();
            }
            catch (DatabaseException refusal)
            {
                Assert.That(refusal.Message, Does.StartWith("the input, line "));
                Assert.That(db.Count(), Is.Zero);
            }
        }
    }

    [Test]
    public void A_cancelled_load_leaves_the_file_as_it_was()
    {
        LoadFile("a\told\n".Bytes()).Dispose();
        byte[] before = File.ReadAllBytes(Folder["new.db"]);
        using CancellationTokenSource stop = new();
        byte[] text = string.Concat(Enumerable.Range(0, 20_000).Select(i => $"{i}\tvalue\n")).Bytes();
        LoadOptions options = new() { Info = new BTreeInfo { CacheSize = 64 * 1024 }, Progress = new StopAt(15_000, stop) };

        Assert.Throws<OperationCanceledException>(
            () => DbDump.Load(Folder["new.db"], new MemoryStream(text), options, stop.Token));

        Assert.That(File.ReadAllBytes(Folder["new.db"]), Is.EqualTo(before));
        Assert.That(Directory.GetFileSystemEntries(Folder.Folder), Has.Length.EqualTo(1));
    }

    [Test]
    public void A_load_joins_an_open_transaction_and_spoils_it_by_failing()
    {
        using Db db = Memory();
        using (db.BeginTransaction())
        {
            Load(db, "a\t1\n");
            Assert.That(db.Count(), Is.EqualTo(1));
        }

        using (DatabaseTransaction transaction = db.BeginTransaction())
        {
            Fails.With(DbError.InvalidArgument, () => Load(db, "b\t1\nfaulty\n"));
            Fails.With(DbError.RolledBack, transaction.Commit);
        }

        Assert.That(Lines(db), Is.Empty);
    }

    [TestCase(false, "a=3 b=2")]
    [TestCase(true, "a=old b=2")]
    public void Keys_that_are_already_there_are_counted(bool noOverwrite, string expected)
    {
        using Db db = Memory(null, ("a".Bytes(), "old".Bytes()));

        LoadReport report = Load(db, "a\t1\nb\t2\na\t3\n", new() { NoOverwrite = noOverwrite });

        Assert.That((report.Records, report.Collisions, string.Join(' ', Lines(db))), Is.EqualTo((3, 2, expected)));
    }

    [Test]
    public void Scattered_duplicates_go_after_the_older_ones([Values] bool hasComparer)
    {
        KeyComparer sameOrder = hasComparer ? (left, right) => left.SequenceCompareTo(right) : null;
        using Db db = Memory(
            new BTreeInfo { Duplicates = true, PageSize = 512, Compare = sameOrder }, ("b".Bytes(), "old".Bytes()));
        string[] keys = new Random(1).GetItems(["a", "b", "b\0", "c"], 600);

        Load(db, string.Concat(keys.Select((key, i) => $"{key.Replace("\0", @"\x00")}\t{i}\n")));

        IEnumerable<(string Key, string Value)> all = keys.Select((key, i) => (key, $"{i}")).Prepend(("b", "old"));
        Assert.That(Lines(db), Is.EqualTo(all.OrderBy(p => p.Key, StringComparer.Ordinal).Select(p => $"{p.Key}={p.Value}")));
    }

    [Test]
    public void Quotes_are_data_once_the_format_is_named()
    {
        using Db db = Memory();

        Load(db, "\"k\"\t\"v\"\n", new() { Format = DumpFormat.Tsv });

        Assert.That(Lines(db), Is.EqualTo(new[] { "\"k\"=\"v\"" }));
    }

    [Test]
    public void Any_json_can_be_a_value()
    {
        using Db db = Memory();

        Load(db, """{"key":7,"value":{"tags": ["é", null]}}""");

        Assert.That(Lines(db), Is.EqualTo(new[] { """7={"tags": ["é", null]}""" }));
    }

    [Test]
    public void One_of_several_databases_can_be_chosen()
    {
        using Db db = LoadFile(TwoDatabases.Bytes(), new() { Database = "twö" });

        Assert.That((db.Type, Lines(db).Single()), Is.EqualTo((DatabaseType.Hash, "b=2")));
        Assert.That(
            Fails.With(DbError.InvalidArgument, () => LoadFile(TwoDatabases.Bytes(), new() { Database = "three" })).Message,
            Does.Contain("'../one', 'twö'"));
    }

    [Test]
    public void A_folder_gets_a_file_for_each_database_or_none()
    {
        Fails.With(DbError.InvalidArgument, () => DbDump.Load(Folder.Folder, new MemoryStream(TwoDatabases[..^5].Bytes())));
        Assert.That(Directory.GetFileSystemEntries(Folder.Folder), Is.Empty);

        DbDump.Load(Folder.Folder, new MemoryStream(TwoDatabases.Bytes()));

        using Db one = Db.Open(Folder["%2e.%2fone.db"]), two = Db.Open(Folder["twö.db"]);
        Assert.That(Lines(one).Concat(Lines(two)), Is.EqualTo(new[] { "a=1", "b=2" }));
    }

    [Test]
    public void Records_go_to_a_tree_that_takes_any_bytes_unless_a_flat_file_is_asked_for()
    {
        byte[] broken = (Records + " one\n t\\0awo\nDATA=END\n").Bytes();
        LoadOptions flat = new() { Info = new RecnoInfo() };

        using Db tree = LoadFile(broken);
        DatabaseException refusal = Fails.With(DbError.InvalidArgument, () => LoadFile(broken, flat, "refused.txt"));
        LoadFile((Records + " one\n two\nDATA=END\n").Bytes(), flat, "flat.txt").Dispose();

        Assert.That(tree.TryGet(2, out ReadOnlySpan<byte> second) ? second.Text() : null, Is.EqualTo("t\nwo"));
        Assert.That(refusal.Message, Does.Contain("line 6"));
        Assert.That(File.ReadAllText(Folder["flat.txt"]), Is.EqualTo("one\ntwo\n"));
        tree.AssertSound();
    }

    [Test]
    public void Record_numbers_become_keys_that_sort_and_keys_must_be_numbers_to_become_records()
    {
        using Db tree = Memory(), records = Memory(new RecnoInfo { FixedLength = true, RecordLength = 3 });

        Load(tree, Records + " one\n two\nDATA=END\n");

        Assert.That(Lines(tree), Is.EqualTo(new[] { "0000000001=one", "0000000002=two" }));
        Assert.That(Fails.With(DbError.InvalidArgument, () => Load(records, "1\ta\nx\tb\n")).Message, Does.Contain("line 2"));
        Assert.That(Fails.With(DbError.InvalidArgument, () => Load(records, "1\ta\n2\tlong\n")).Message, Does.Contain("line 2"));
    }

    private sealed class StopAt(long records, CancellationTokenSource stop) : IProgress<long>
    {
        public void Report(long value)
        {
            if (value >= records)
            {
                stop.Cancel();
            }
        }
    }
}
