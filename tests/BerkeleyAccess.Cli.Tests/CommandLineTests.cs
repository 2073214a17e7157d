namespace BerkeleyAccess.Cli.Tests;

internal sealed class CommandLineTests : ToolFixture
{
    private static readonly string[] Commands =
        ["get", "put", "del", "scan", "dump", "load", "stat", "verify", "salvage", "compact", "convert", "backup", "lines"];

    [TestCaseSource(nameof(Commands))]
    public void Each_command_has_help_and_a_place_in_the_manual(string command)
    {
        string manual = File.ReadAllText(Repository.PathOf("docs/tool.md"));
        string help = Out(command, "--help");

        Assert.That(Out("--help"), Does.Contain($"  {command} <FILE>"));
        Assert.That(help, Does.Contain($"bdb {command} <FILE>"));
        Assert.That(manual, Does.Contain($"bdb {command} "));
        IEnumerable<string> options = help.Split([' ', ',', '\n', '\r']).Where(word => word is ['-', '-', .., >= 'a']);
        Assert.That(options.Where(option => !manual.Contains(option)), Is.Empty);
    }

    [TestCase("frob", "no command 'frob'")]
    [TestCase("get", "FILE is missing")]
    [TestCase("get F", "KEY is missing")]
    [TestCase("get F a b", "'b' is one too many")]
    [TestCase("put F a --hxe", "no option '--hxe'")]
    [TestCase("put F a b --hxe", "no option '--hxe'")]
    [TestCase("put F a b --type tree", "one of btree")]
    [TestCase("put F a b --type hash --duplicates", "only a btree")]
    [TestCase("put F a b --page-size 1001", "power of two")]
    [TestCase("put F zz 00 --hex", "hex digits")]
    [TestCase("put F 0 a --type recno", "numbered from 1")]
    [TestCase("scan F --limit -1", "whole number")]
    [TestCase("scan F --limit", "--limit")]
    [TestCase("dump F -p -T", "only one")]
    [TestCase("load F --encoding klingon", "no encoding 'klingon'")]
    [TestCase("load F -f absent.txt", "absent.txt")]
    [TestCase("load F", "empty")]
    [TestCase("lines F frob", "no command 'frob'")]
    [TestCase("lines F set 1", "TEXT is missing")]
    public void A_mistake_gives_one_line_and_makes_no_file(string line, string cause)
    {
        AssertFails(Bdb([.. line.Split(' ').Select(word => word == "F" ? File1 : word)]), 2, cause);
        Assert.That(FileNames, Is.Empty);
    }

    [Test]
    public void A_missing_or_foreign_file_is_an_error_and_is_left_alone(
        [Values("get F k", "del F k", "scan F", "dump F", "stat F", "verify F", "compact F", "convert F O", "salvage F O")]
        string line)
    {
        string path = Folder["notes.txt"];
        string[] arguments = [.. line.Split(' ').Select(word => word switch { "F" => path, "O" => File2, _ => word })];

        AssertFails(Bdb(arguments), 2, path);
        File.WriteAllText(path, "some words\n");
        AssertFails(Bdb(arguments), 2, path);

        Assert.That(FileNames, Is.EqualTo(new[] { "notes.txt" }));
        Assert.That(File.ReadAllText(path), Is.EqualTo("some words\n"));
    }

    [Test]
    public void Keys_that_look_like_syntax_are_keys(
        [Values("@home", "get", "put", "bdb", "/h", "-5", "-", "", "a=b", "[debug]")] string key)
    {
        Out("put", File1, key, key);

        Assert.That(Out("get", File1, key), Is.EqualTo(key + "\n"));
    }

    [Test]
    public void Two_dashes_end_the_options()
    {
        Out("put", File1, "--", "--hex", "-h");

        Assert.That(Out("scan", File1), Is.EqualTo("--hex\t-h\n"));
    }
}
