using System.Text;

namespace BerkeleyAccess.Cli.Tests;

internal sealed class LinesTests : ToolFixture
{
    private const string Original = "one\ntwö\nthree\n";

    private string Notes => Folder["notes.txt"];

    [TestCase("", Original)]
    [TestCase("get 2", "twö\n")]
    [TestCase("get 2 last", "twö\nthree\n")]
    [TestCase("count", "3\n")]
    public void Lines_are_printed_as_UTF8(string command, string expected)
    {
        File.WriteAllText(Notes, Original.Replace("\n", "\r\n"), Encoding.Unicode);

        Assert.That(Lines(command).Succeeded().Output, Is.EqualTo(expected));
    }

    [TestCase("set 2 é", "one\né\nthree\n")]
    [TestCase("set last é", "one\ntwö\né\n")]
    [TestCase("insert 1 a b", "a\nb\none\ntwö\nthree\n")]
    [TestCase("insert 4 a", "one\ntwö\nthree\na\n")]
    [TestCase("append a b", "one\ntwö\nthree\na\nb\n")]
    [TestCase("delete 2", "one\nthree\n")]
    [TestCase("delete 1 2", "three\n")]
    public void An_edit_follows_the_encoding_and_line_ends_of_the_file(string command, string expected)
    {
        (Encoding, string)[] styles = [(new UTF8Encoding(false), "\n"), (Encoding.UTF8, "\r\n"), (Encoding.Unicode, "\r")];
        foreach ((Encoding encoding, string end) in styles)
        {
            File.WriteAllText(Notes, Original.Replace("\n", end), encoding);

            Lines(command).Succeeded();

            byte[] saved = [.. encoding.Preamble, .. encoding.GetBytes(expected.Replace("\n", end))];
            Assert.That(File.ReadAllBytes(Notes), Is.EqualTo(saved));
            Assert.That(FileNames, Is.EqualTo(new[] { "notes.txt" }));
        }
    }

    [TestCase("get 4", 1, "the file has 3")]
    [TestCase("get 5 last", 1, "the file has 3")]
    [TestCase("set 4 x", 1, "the file has 3")]
    [TestCase("insert 5 x", 1, "the file has 3")]
    [TestCase("delete 2 4", 1, "the file has 3")]
    [TestCase("delete 3 2", 2, "comes before")]
    [TestCase("get 0", 2, "numbered from 1")]
    [TestCase("insert 1 fine not\nfine", 2, "line break")]
    public void A_refused_edit_leaves_the_file_alone(string command, int code, string cause)
    {
        File.WriteAllText(Notes, Original);

        AssertFails(Lines(command), code, cause);

        Assert.That(File.ReadAllText(Notes), Is.EqualTo(Original));
    }

    [Test]
    public void A_code_page_must_be_named_and_is_then_kept()
    {
        File.WriteAllText(Notes, Original, Encoding.Latin1);

        AssertFails(Lines("get 2"), 2, "--encoding");
        Lines("set 1 é --encoding windows-1252").Succeeded();

        Assert.That(File.ReadAllText(Notes, Encoding.Latin1), Is.EqualTo("é\ntwö\nthree\n"));
    }

    [Test]
    public void Only_append_makes_a_file()
    {
        AssertFails(Lines("set 1 a"), 2, Notes);
        Lines("append a").Succeeded();

        Assert.That(File.ReadAllLines(Notes), Is.EqualTo(new[] { "a" }));
    }

    [Test]
    public void Control_characters_are_escaped_on_a_terminal()
    {
        File.WriteAllText(Notes, "a\tb\e[2J\n");
        IsOnTerminal = true;

        Assert.That(Lines("get 1").Succeeded().Output, Is.EqualTo("a\tb\\x1b[2J\n"));
    }

    private ChildResult Lines(string command) =>
        Bdb(["lines", Notes, .. command.Split(' ', StringSplitOptions.RemoveEmptyEntries)]);
}
