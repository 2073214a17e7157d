namespace BerkeleyAccess.Cli.Tests;

internal sealed class RecordTests : ToolFixture
{
    private const string Fruit = "apple\t1\napricot\t2\nbanana\t3\ncherry\t4\n";

    [Test]
    public void A_file_keeps_the_type_it_was_made_with([Values("btree", "hash", "classic-hash", "large-hash")] string type)
    {
        Out("put", File1, "apple", "green", "--type", type);
        Out("put", File1, "apple", "réd");
        Load(File1, "VERSION=3\nformat=print\ntype=btree\nHEADER=END\n pear\n green\nDATA=END\n");

        Assert.That(Out("get", File1, "apple") + Out("get", File1, "pear"), Is.EqualTo("réd\ngreen\n"));
        Assert.That(Out("stat", File1), Does.Contain(type == "large-hash" ? "large hash" : $"db 1.85 {type.Split('-')[^1]}"));
        Assert.That(FileNames, Is.EqualTo(new[] { "one.db" }));
    }

    [Test]
    public void Not_found_and_already_there_are_exit_code_1()
    {
        Out("put", File1, "apple", "red");

        AssertFails(Bdb("put", File1, "apple", "green", "--no-overwrite"), 1, "already there");
        Assert.That(Out("get", File1, "apple"), Is.EqualTo("red\n"));
        Out("del", File1, "apple");
        AssertFails(Bdb("get", File1, "apple"), 1, "'apple' was not found");
        AssertFails(Bdb("del", File1, "apple"), 1, "'apple' was not found");
    }

    [Test]
    public void A_value_from_standard_input_comes_back_exactly([Values(0, 1000, 8 << 20, 9_000_001)] int length)
    {
        byte[] value = new byte[length];
        new Random(length).NextBytes(value);

        Piped(value, "put", File1, "blob").Succeeded();

        Assert.That(Bdb("get", File1, "blob", "--raw").Succeeded().Bytes.AsSpan().SequenceEqual(value));
    }

    [Test]
    public void Binary_and_C_strings_can_be_given_and_shown()
    {
        Out("put", File1, "--hex", "00ff", "0A");
        Out("put", File1, "--null", "root", "admin");

        Assert.That(Out("get", File1, "--hex", "00FF") + Out("get", File1, "-0", "root"), Is.EqualTo("0a\nadmin\n"));
        Assert.That(Out("scan", File1), Is.EqualTo("\\x00\\xff\t\\n\nroot\\x00\tadmin\\x00\n"));
    }

    [Test]
    public void Control_bytes_are_escaped_on_a_terminal_only()
    {
        const string Value = "é\e[2J\u009b\n";
        Out("put", File1, "k", Value);

        Assert.That(Out("get", File1, "k"), Is.EqualTo(Value + "\n"));
        IsOnTerminal = true;
        Assert.That(Out("get", File1, "k"), Is.EqualTo(@"é\x1b[2J\xc2\x9b\n" + "\n"));
        AssertFails(Bdb("get", File1, Value), 1, @"é\x1b[2J\x9b");
    }

    [Test]
    public void Duplicates_are_kept_only_where_the_file_was_made_for_them()
    {
        Load(File1, "k\t1\nk\t2\nl\t3\n", "--duplicates");
        ChildResult replacing = Piped("k\t1\nk\t2\n".Bytes(), "load", File2).Succeeded();

        Assert.That(Out("get", File1, "k", "--all"), Is.EqualTo("1\n2\n"));
        Assert.That(replacing.Error, Does.Contain("1 of 2 records"));
        AssertFails(Bdb("put", File2, "k", "3", "--duplicates"), 2, "without duplicates");
        Assert.That(Out("scan", File2), Is.EqualTo("k\t2\n"));
    }

    [TestCase("", "apple apricot banana cherry")]
    [TestCase("--from apricot", "apricot banana cherry")]
    [TestCase("--to banana", "apple apricot")]
    [TestCase("--from apr --to c", "apricot banana")]
    [TestCase("--prefix ap", "apple apricot")]
    [TestCase("--prefix ap --from apq --to z", "apricot")]
    [TestCase("--prefix ap --from a --to apq", "apple")]
    [TestCase("--from c --to b", "")]
    [TestCase("--limit 0", "")]
    public void Scan_selects_the_same_keys_from_a_btree_and_a_hash_table(string options, string keys)
    {
        Load(File1, Fruit);
        Load(File2, Fruit, "--type", "hash");
        string[] Words(string text) => text.Split([' ', '\n'], StringSplitOptions.RemoveEmptyEntries);

        Assert.That(Words(Out(["scan", File1, "--keys", .. Words(options)])), Is.EqualTo(Words(keys)));
        Assert.That(Words(Out(["scan", File1, "--keys", "--reverse", .. Words(options)])), Is.EqualTo(Words(keys).Reverse()));
        Assert.That(Words(Out(["scan", File2, "--keys", .. Words(options)])), Is.EquivalentTo(Words(keys)));
    }

    [Test]
    public void Scan_limits_from_the_end_it_starts_at()
    {
        Load(File1, Fruit);
        Load(File2, Fruit, "--type", "hash");

        Assert.That(Out("scan", File1, "--reverse", "--limit", "2"), Is.EqualTo("cherry\t4\nbanana\t3\n"));
        AssertFails(Bdb("scan", File2, "--reverse"), 2, "no order");
    }

    [Test]
    public void A_flat_file_is_read_and_changed_by_record_number()
    {
        string path = Folder["numbers.txt"];
        File.WriteAllLines(path, Enumerable.Range(1, 300).Select(i => $"line {i}"));

        Out("del", path, "1", "--type", "recno");
        Out("put", path, "256", "changed", "--type", "recno");

        AssertFails(Bdb("put", path, "2", "two\nlines", "--type", "recno"), 2, "as two");
        AssertFails(Bdb("get", path, "300", "--type", "recno"), 1, "record 300");
        Assert.That(
            Out("scan", path, "--type", "recno", "--from", "255", "--to", "257"), Is.EqualTo("255\tline 256\n256\tchanged\n"));
        Assert.That(Out("get", path, "2", "--record-length", "7", "--raw"), Is.EqualTo("line 3\n"));
    }

    [Test]
    public void A_database_is_never_edited_as_a_flat_file()
    {
        Load(File1, Fruit);
        Load(File2, "VERSION=3\nformat=print\ntype=recno\nHEADER=END\n old\nDATA=END\n");

        AssertFails(Bdb("put", File1, "1", "x", "--type", "recno"), 2, "not a flat file");
        AssertFails(Bdb("lines", File1, "delete", "1"), 2, "not a text file");
        Out("put", File2, "1", "new", "--type", "recno");

        Assert.That(Out("scan", File1) + Out("scan", File2), Is.EqualTo(Fruit + "1\tnew\n"));
    }

    [Test]
    public void A_writer_waits_only_as_long_as_it_is_told()
    {
        using Db other = Db.Open(File1, OpenFlags.ReadWrite | OpenFlags.Create);
        using DbLock held = other.LockExclusive();

        AssertFails(Bdb("put", File1, "k", "v", "--wait", "0"), 2, File1);
    }
}
