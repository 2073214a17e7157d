// A namespace named for the folder would hide the class under test.
namespace BerkeleyAccess.Tests;

public sealed class NdbmTests
{
    private const OpenFlags Create = OpenFlags.ReadWrite | OpenFlags.Create;

    private Scratch _scratch;

    private string Base => _scratch["base"];

    [SetUp]
    public void SetUp() => _scratch = new Scratch();

    [TearDown]
    public void TearDown() => _scratch.Dispose();

    [Test]
    public void A_base_is_one_hash_table_that_db_185_reads_and_extends()
    {
        using (Ndbm dbm = Ndbm.Open(Base, Create))
        {
            dbm.Store("ours"u8, "1"u8);
            Assert.That(dbm.Database.Info, Has.Property("BucketSize").EqualTo(4096).And.Property("FillFactor").EqualTo(40));
        }

        Assert.That(Directory.GetFiles(_scratch.Folder), Is.EqualTo(new[] { Base + ".db" }));
        Db185 real = Db185.Hash(Base + ".db");
        Assert.That(real.Get(["ours".Bytes()]), Is.EqualTo(new[] { "1".Bytes() }));
        real.Put([("theirs".Bytes(), "2".Bytes())]);

        using Ndbm reopened = Ndbm.Open(Base);
        Assert.That(reopened.Fetch("theirs"u8), Is.EqualTo("2".Bytes()));
        reopened.Database.AssertSound();
    }

    [Test]
    public void Insert_keeps_an_existing_value_and_replace_does_not()
    {
        using Ndbm dbm = Ndbm.Open(Base, Create);
        Assert.That(dbm.Store("key"u8, "first"u8, StoreMode.Insert), Is.True);
        Assert.That(dbm.Store("key"u8, "second"u8, StoreMode.Insert), Is.False);
        Assert.That(dbm.Fetch("key"u8), Is.EqualTo("first".Bytes()));
        Assert.That(dbm.Store("key"u8, "third"u8), Is.True);
        Assert.That(dbm.Fetch("key"u8), Is.EqualTo("third".Bytes()));
        dbm.Database.AssertSound();
    }

    [Test]
    public void An_absent_key_differs_from_an_empty_value()
    {
        using Ndbm dbm = Ndbm.Open(Base, Create);
        dbm.Store([], []);
        Assert.That(dbm.Fetch([]), Is.Empty);
        Assert.That(dbm.Delete([]), Is.True);
        Assert.That(dbm.Fetch([]), Is.Null);
        Assert.That(dbm.Delete([]), Is.False);
        Assert.That(dbm.FirstKey(out _), Is.False);
        dbm.Database.AssertSound();
    }

    [Test]
    public void A_scanned_key_stays_valid_across_fetch_store_and_delete([Values(8, 288, 5000)] int keyLength)
    {
        using Ndbm dbm = Ndbm.Open(Base, Create);
        List<string> keys = [.. Enumerable.Range(0, 300).Select(number => $"{number}".PadRight(keyLength, '.'))];
        keys.ForEach(key => dbm.Store(key.Bytes(), "old"u8));

        List<string> seen = [];
        for (bool more = dbm.FirstKey(out ReadOnlySpan<byte> key); more; more = dbm.NextKey(out key))
        {
            Assert.That(dbm.Fetch(key), Is.EqualTo("old".Bytes()));
            dbm.Store(key, new byte[700]);
            Assert.That(dbm.Delete(key), Is.True);
            seen.Add(key.Text());
        }

        Assert.That(seen, Is.EquivalentTo(keys));
        dbm.Database.AssertSound();
    }

    [Test]
    public void A_scan_stays_at_its_end_until_it_is_started_again()
    {
        using Ndbm dbm = Ndbm.Open(Base, Create);
        dbm.Store("only"u8, "1"u8);
        bool[] steps = [dbm.FirstKey(out _), dbm.NextKey(out _), dbm.NextKey(out _), dbm.FirstKey(out _)];
        Assert.That(steps, Is.EqualTo(new[] { true, false, false, true }));
        dbm.Database.AssertSound();
    }

    [Test]
    public void A_base_opened_read_only_refuses_changes()
    {
        Ndbm.Open(Base, Create).Close();
        using Ndbm dbm = Ndbm.Open(Base);
        Fails.With(DbError.ReadOnly, () => dbm.Store("key"u8, "value"u8));
        Fails.With(DbError.ReadOnly, () => dbm.Delete("key"u8));
    }

    [TestCase(OpenFlags.ReadWrite)]
    [TestCase(Create)]
    [TestCase(Create | OpenFlags.Truncate)]
    public void A_base_with_only_GDBM_files_is_refused_for_writing_and_nothing_is_created(OpenFlags flags)
    {
        Child.Run(Needs.Program("gdbmtool"), ["--newdb", Base + ".pag", "store", "key", "value"]).Succeeded();
        File.WriteAllBytes(Base + ".dir", []);

        DatabaseException refusal = Fails.With(DbError.WrongFormat, () => Ndbm.Open(Base, flags));

        Assert.That(refusal.Message, Does.Contain(Base + ".pag").And.Contain("bdb convert"));
        Assert.That(Directory.GetFiles(_scratch.Folder), Has.Length.EqualTo(2));
    }

    [Test]
    public void Old_GDBM_files_do_not_hide_a_converted_table()
    {
        using (Ndbm converted = Ndbm.Open(Base, Create))
        {
            converted.Store("key"u8, "value"u8);
        }

        File.WriteAllBytes(Base + ".pag", []);
        File.WriteAllBytes(Base + ".dir", []);
        using Ndbm dbm = Ndbm.Open(Base, Create);
        Assert.That(dbm.Fetch("key"u8), Is.EqualTo("value".Bytes()));
    }
}
