using BerkeleyAccess.Tests.Sleepycat;

namespace BerkeleyAccess.Tests.Formats;

public sealed class DetectionTests : ScratchTests
{
    private static readonly List<(byte[] Key, byte[] Value)> OnePair = [("key".Bytes(), "value".Bytes())];

    [Test]
    public void Each_format_that_is_written_is_detected([Values(ByteOrder.LittleEndian, ByteOrder.BigEndian)] ByteOrder order)
    {
        (DbInfo Info, DatabaseType Type, DbFormat Format)[] kinds =
        [
            (new BTreeInfo { ByteOrder = order }, DatabaseType.BTree, DbFormat.BTree185),
            (new RecnoInfo { ByteOrder = order, PathIsTree = true }, DatabaseType.Recno, DbFormat.BTree185),
            (new HashInfo { ByteOrder = order }, DatabaseType.Hash, DbFormat.Hash185),
            (new HashInfo { Format = HashFormat.Large }, DatabaseType.Hash, DbFormat.LargeHash),
        ];
        foreach ((DbInfo info, DatabaseType type, DbFormat format) in kinds)
        {
            File.Delete(Source);
            Samples.Create(Source, info, OnePair);
            Fails.With(
                DbError.WrongFormat, () => Db.Open(Source, info: type == DatabaseType.Hash ? new BTreeInfo() : new HashInfo()));
            Fails.With(DbError.InvalidArgument, () => Db.Open(Source, options: new DbOptions { SubDatabase = "any" }));
            using Db db = Db.Open(Source);
            Assert.That((db.Type, db.Format, db.Count()), Is.EqualTo((type, format, 1L)));
            db.AssertSound();
        }
    }

    [Test]
    public void Opening_a_later_file_for_writing_changes_nothing(
        [Values("btree", "hash", "recno")] string type, [Values] bool namesType)
    {
        byte[] before = File.ReadAllBytes(Db53.Load(Source, type, OnePair));
        DbInfo info = type switch { "btree" => new BTreeInfo(), "hash" => new HashInfo(), _ => new RecnoInfo() };
        using (Db db = Db.Open(Source, OpenFlags.ReadWrite, namesType ? info : null))
        {
            Assert.That(db.Info.Sleepycat, Is.Not.Null);
            db.AssertSound();
        }

        AssertUntouched(before);
    }

    [Test]
    public void A_later_file_of_another_method_is_named()
    {
        Db53.Load(Source, "hash", OnePair);
        Assert.That(
            Fails.With(DbError.WrongFormat, () => Db.Open(Source, info: new BTreeInfo())).Message, Does.Contain("is a hash"));
    }

    [Test]
    public void Recno_takes_any_other_bytes_as_a_flat_file()
    {
        byte[] tree = File.ReadAllBytes(Db53.Load(Scratch["tree"], "btree", OnePair));
        byte[] recno = File.ReadAllBytes(Db53.Load(Scratch["recno"], "recno", OnePair));
        Samples.Create(Scratch["old"], new BTreeInfo(), OnePair);
        byte[][] contents = [tree, recno[..100], File.ReadAllBytes(Scratch["old"]), "SQLite format 3\0".Bytes(), [7]];
        foreach (byte[] bytes in contents)
        {
            File.WriteAllBytes(Source, bytes);
            using Db db = Db.Open(Source, OpenFlags.ReadWrite, new RecnoInfo());
            Assert.That(db.Format, Is.EqualTo(DbFormat.FlatFile));
            Assert.That(db.Pairs()[0].Value, Is.EqualTo(bytes.TakeWhile(b => b != '\n')));
        }
    }

    [TestCase("queue", "re_len=8")]
    [TestCase("heap", "")]
    public void Other_methods_of_berkeley_db_are_named(string type, string settings)
    {
        Db53.Load(Source, type, OnePair, settings);
        AssertRefused(type, "db_dump");
    }

    [Test]
    public void An_encrypted_file_is_named()
    {
        Child.Run(Needs.Program("db5.3_load"), ["-T", "-t", "btree", "-P", "secret", Source], "a\nb\n".Bytes()).Succeeded();
        AssertRefused("encrypted", "db_dump -P");
    }

    [Test]
    public void A_compressed_file_is_named()
    {
        Db53.Write(Source, "btree-compressed");
        AssertRefused("compressed", "db_dump");
    }

    [Test]
    public void A_partitioned_database_is_named_and_its_parts_open()
    {
        Db53.Write(Source, "btree-partitioned");
        Assert.That(Fails.With(DbError.WrongFormat, () => Db.Open(Source)).Message, Does.Contain("partitioned"));
        Assert.That(Directory.GetFiles(Scratch.Folder, "__dbp.*").Sum(part => Samples.Read(part).Count), Is.EqualTo(1500));
    }

    [TestCase(6, "db_upgrade")]
    [TestCase(11, "db_dump")]
    public void Other_versions_are_named(byte version, string advice)
    {
        Samples.Patch(Db53.Load(Source, "btree", OnePair, "db_lorder=1234"), 16, version);
        AssertRefused($"version {version}", advice);
    }

    [Test]
    public void A_hash_file_of_version_3_is_named()
    {
        Samples.Create(Source, new HashInfo(), OnePair);
        Samples.Patch(Source, 7, 3);
        AssertRefused("version 3", "db_dump185");
    }

    [TestCase("SQLite format 3\0\u0010\0", "SQLite", "sqlite3")]
    [TestCase("root: postmaster\r\n", "plain text", "recno")]
    [TestCase("\uFEFFgrüße", "plain text", "bdb load")]
    [TestCase("VERSION=3\nformat=print\n", "dump", "bdb load")]
    [TestCase("\0\0\u0001", "not a database", "bdb salvage")]
    public void Files_that_are_no_berkeley_db_are_named(string content, string name, string advice)
    {
        File.WriteAllText(Source, content);
        AssertRefused(name, advice);
    }

    private void AssertRefused(string name, string advice)
    {
        byte[] before = File.ReadAllBytes(Source);
        foreach (DbInfo? info in new DbInfo?[] { null, new BTreeInfo(), new HashInfo() })
        {
            foreach (OpenFlags flags in new[] { OpenFlags.ReadOnly, OpenFlags.ReadWrite | OpenFlags.Create })
            {
                string message = Fails.With(DbError.WrongFormat, () => Db.Open(Source, flags, info)).Message;
                Assert.That(message, Does.Contain(Source).And.Contain(name).And.Contain(advice));
            }
        }

        AssertUntouched(before);
    }

    private void AssertUntouched(byte[] before)
    {
        Assert.That(File.ReadAllBytes(Source).SequenceEqual(before));
        AssertFolderHoldsOnly(Source);
    }
}
