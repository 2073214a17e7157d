using System.Text.Json;

namespace BerkeleyAccess.Cli.Tests;

internal sealed class WholeFileTests : ToolFixture
{
    [Test]
    public void A_dump_loads_in_every_format([Values("hex", "print", "text", "tsv", "tsv-hex", "jsonl")] string format)
    {
        Load(File1, "\\x00\\xff\t\\n\nnaïve\t\n");

        byte[] dump = Bdb("dump", File1, "--format", format).Succeeded().Bytes;
        Piped(dump, format == "text" ? ["load", File2, "-T"] : ["load", File2]).Succeeded();

        Assert.That(Out("scan", File2), Is.EqualTo("\\x00\\xff\t\\n\nnaïve\t\n"));
    }

    [Test]
    public void Load_reads_a_file_in_a_code_page()
    {
        File.WriteAllBytes(Folder["prices.tsv"], [.. "tea\t"u8, 0x80, .. "3\r\n"u8]);

        AssertFails(Bdb("load", File1, "-f", Folder["prices.tsv"]), 2, "prices.tsv, line 1");
        Out("load", File1, "-f", Folder["prices.tsv"], "--encoding", "windows-1252");

        Assert.That(Out("get", File1, "tea"), Is.EqualTo("€3\n"));
    }

    [Test]
    public void Sub_databases_are_taken_together_or_by_name()
    {
        string real = Folder["several"], load = Needs.Program("db5.3_load");
        Child.Run(load, ["-T", "-t", "btree", "-c", "database=fruit", real], "apple\nred\n".Bytes()).Succeeded();
        Child.Run(load, ["-T", "-t", "btree", "-c", "database=root veg", real], "beet\npurple\n".Bytes()).Succeeded();
        string dump = Child.Run(Needs.Program("db5.3_dump"), [real]).Succeeded().Output;

        Assert.That(Out("dump", real), Is.EqualTo(dump));
        Assert.That(Out("get", real, "beet", "--database", "root veg"), Is.EqualTo("purple\n"));
        Assert.That(Out("stat", real, "--json").Split('\n'), Has.Length.EqualTo(3));
        Assert.That(Out("verify", real), Does.EndWith(": ok\n"));
        AssertFails(Bdb("scan", real), 2, "fruit");
        AssertFails(Bdb("dump", real, "--format", "tsv"), 2, "--database");

        Load(File1, dump, "--database", "fruit");
        Out("convert", real, File2, "--database", "root veg");
        Load(Folder.Folder, dump);
        Assert.That(Out("scan", File1) + Out("scan", File2), Is.EqualTo("apple\tred\nbeet\tpurple\n"));
        Assert.That(FileNames, Is.SupersetOf(new[] { "fruit.db", "root veg.db" }));
    }

    [Test]
    public void Sub_databases_whose_names_are_not_UTF8_stay_apart()
    {
        string real = Folder["several"], again = Folder["again"], load = Needs.Program("db5.3_load");
        string text = string.Concat(new[] { @"\85", @"\c2\85", @"\fe", @"\ff" }.Select((name, number) =>
            $"VERSION=3\nformat=print\ndatabase={name}\ntype=btree\ndb_pagesize=512\nHEADER=END\n k\n {number}\nDATA=END\n"));
        Child.Run(load, [real], text.Bytes()).Succeeded();

        Child.Run(load, [again], Out("dump", real).Bytes()).Succeeded();
        Assert.That(Child.Run(Needs.Program("db5.3_dump"), ["-p", again]).Succeeded().Output, Is.EqualTo(text));
        Assert.That(Out("get", real, "k", "--database", "\uDCFE"), Is.EqualTo("2\n"));
        Assert.That(Out("stat", real, "--json"), Does.Contain(@"""\\xfe""").And.Contain(@"""\\xff"""));
        AssertFails(Bdb("scan", real), 2, @"'\xfe', '\xff'");

        Load(File1, text, "--database", "\uDCFF");
        Load(Folder.Folder, text);
        Assert.That(
            new[] { "%85.db", "%c2%85.db", "%fe.db", "%ff.db", File1 }.Select(name => Out("get", Folder[name], "k")),
            Is.EqualTo(new[] { "0\n", "1\n", "2\n", "3\n", "3\n" }));
    }

    [TestCase("btree", DbFormat.BTree185)]
    [TestCase("classic-hash", DbFormat.Hash185)]
    [TestCase("large-hash", DbFormat.LargeHash)]
    [TestCase("sleepycat-btree", DbFormat.SleepycatBTree)]
    [TestCase("sleepycat-hash", DbFormat.SleepycatHash)]
    public void An_Oracle_file_is_converted(string type, DbFormat format)
    {
        string real = Folder.CopyOf(Needs.Corpus("rpm-libuuid-Packages"));

        Assert.That(Out("convert", real, File1, "--type", type), Does.EndWith(": 2 records\n"));

        using Db db = Db.Open(File1);
        Corpus.AssertDigest("rpm-libuuid-Packages", db);
        Assert.That(db.Format, Is.EqualTo(format));
    }

    [Test]
    public void An_Oracle_file_is_changed_and_compacted_in_its_own_format()
    {
        string real = Folder.CopyOf(Needs.Corpus("rpm-libuuid-Packages"));

        Out("put", real, "k", "v");
        Out("compact", real);

        Assert.That(Out("get", real, "k"), Is.EqualTo("v\n"));
        Assert.That(Out("stat", real), Does.Contain("Sleepycat hash"));
        Out("del", real, "k");
        Out("verify", real);
        using Db db = Db.Open(real);
        Corpus.AssertDigest("rpm-libuuid-Packages", db);
    }

    [Test]
    public void A_logged_file_is_written_only_on_request()
    {
        string real = Folder.CopyOf(Needs.Corpus("svn-hpricot-strings"));

        AssertFails(Bdb("put", real, "k", "v"), 2, "--ignore-log");
        AssertFails(Bdb("compact", real), 2, "--ignore-log");
        Out("put", real, "k", "v", "--ignore-log");

        Assert.That(Out("get", real, "k"), Is.EqualTo("v\n"));
        Out("verify", real);
    }

    [Test]
    public void New_Sleepycat_files_take_their_flags_and_keep_them_through_dump_load_and_convert()
    {
        Out("put", File1, "k", "2", "--type", "sleepycat-hash", "--sorted-duplicates", "--checksums", "--database", "table");
        Out("put", File1, "k", "1", "--database", "table");
        Out("put", File1, "3", "a\nb", "--type", "sleepycat-recno", "--renumber", "--record-length", "4", "--database", "list");
        AssertFails(Bdb("put", File1, "k", "1", "--database", "table"), 1, "already has that value");
        AssertFails(Bdb("put", Folder["plain"], "k", "1", "--checksums"), 2, "sleepycat");

        (string, string, string)[] databases = [("table", "hash", "dupsort=1"), ("list", "recno", "renumber=1")];
        foreach ((string name, string type, string flag) in databases)
        {
            string dump = Out("dump", File1, "--database", name);
            Out("convert", File1, Folder[$"{name}.converted"], "--database", name, "--type", $"sleepycat-{type}");
            Load(Folder[$"{name}.loaded"], dump, "--type", $"sleepycat-{type}");

            Assert.That(dump, Does.Contain(flag).And.Contain("chksum=1"));
            Assert.That(Out("dump", Folder[$"{name}.converted"]), Is.EqualTo(dump));
            Assert.That(Out("dump", Folder[$"{name}.loaded"]), Is.EqualTo(dump));
        }

        Load(File1, Out("dump", File1).Replace("\n 32\n", "\n 30\n"), "--database", "table");
        Assert.That(Out("scan", File1, "--database", "table"), Is.EqualTo("k\t0\nk\t1\nk\t2\n"));
        Out("verify", File1);
        File.Delete(File1);
    }

    [Test]
    public void Stat_describes_the_file_in_words_and_in_json()
    {
        LoadNumbers(File1, 100, "--page-size", "1024", "--byte-order", "big");

        JsonElement json = JsonDocument.Parse(Out("stat", File1, "--json")).RootElement;

        Assert.That(
            Out("stat", File1), Does.Contain("byte order:  big-endian\npage size:   1024\n").And.Contain("records:     100\n"));
        Assert.That(json.GetProperty("pages").GetInt64(), Is.EqualTo(new FileInfo(File1).Length / 1024));
        Assert.That((json.GetProperty("depth").GetInt32(), json.GetProperty("duplicates").GetBoolean()), Is.EqualTo((2, false)));
        Assert.That(json.GetProperty("fill").GetDouble(), Is.InRange(0.5, 1));
    }

    [Test]
    public void Damage_is_listed_by_page_and_the_rest_is_salvaged()
    {
        string path = Folder["damaged"];
        LoadNumbers(path, 1000, "--page-size", "1024");
        Assert.That(Out("verify", path), Is.EqualTo($"{path}: ok\n"));
        byte[] bytes = File.ReadAllBytes(path);
        bytes.AsSpan(10 * 1024, 1024).Fill(0xAB);
        File.WriteAllBytes(path, bytes);

        ChildResult verify = Bdb("verify", path), dump = Bdb("dump", path), salvage = Bdb("salvage", path, File1);

        AssertFails(verify, 1, "bdb salvage");
        Assert.That(verify.Output, Does.Contain("page 10: "));
        AssertFails(dump, 1, "page 10");
        Assert.That(dump.Output, Does.Not.Contain("DATA=END"));
        int rescued = Out("scan", File1).Count(c => c == '\n');
        Assert.That(rescued, Is.InRange(990, 999));
        Assert.That((salvage.ExitCode, salvage.Output.Contains($"recovered: {rescued},")), Is.EqualTo((1, true)));
    }

    [Test]
    public void Compact_gives_space_back()
    {
        LoadNumbers(File1, 2000);
        using (Db db = Db.Open(File1, OpenFlags.ReadWrite))
        {
            db.Pairs().Skip(10).ToList().ForEach(pair => db.Delete(pair.Key));
        }

        (string records, long before) = (Out("scan", File1), new FileInfo(File1).Length);

        string report = Out("compact", File1);

        long after = new FileInfo(File1).Length;
        Assert.That(after, Is.LessThan(before / 4));
        Assert.That(report, Does.Contain($" {before - after} bytes"));
        Assert.That(Out("scan", File1), Is.EqualTo(records));
    }

    [Test]
    public void An_output_is_replaced_only_when_asked([Values("backup", "convert", "salvage")] string command)
    {
        Load(File1, "new\t1\n");
        Load(File2, "old\t2\n");

        AssertFails(Bdb(command, File1, File2), 2, "--force");
        Assert.That(Out("scan", File2), Is.EqualTo("old\t2\n"));
        Out(command, File1, File2, "--force");
        Assert.That(Out("scan", File2), Is.EqualTo("new\t1\n"));
    }

    [Test]
    public void An_interrupted_command_changes_nothing(
        [Values("backup F O", "convert F O", "salvage F O", "compact F", "load F", "load O", "put F k v", "put O k v", "del F k")]
        string line)
    {
        LoadNumbers(File1, 2000);
        byte[] before = File.ReadAllBytes(File1);
        IsInterrupted = true;

        ChildResult result =
            Piped("k\tv\n".Bytes(), [.. line.Split(' ').Select(word => word switch { "F" => File1, "O" => File2, _ => word })]);

        AssertFails(result, 130, "interrupted");
        Assert.That(FileNames, Is.EqualTo(new[] { "one.db" }));
        Assert.That(File.ReadAllBytes(File1).AsSpan().SequenceEqual(before));
    }
}
