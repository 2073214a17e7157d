using System.Diagnostics;

namespace BerkeleyAccess.Cli.Tests;

/// <summary>What only a real process shows: pipes, signals and terminals.</summary>
internal sealed class ProcessTests : ToolFixture
{
    private static readonly string Program = Repository.Built("src/BerkeleyAccess.Cli", "bdb");

    [SetUp]
    public void NeedLinux() => Needs.Linux();

    [Test]
    public void Commands_share_pipes_and_a_redirected_file()
    {
        Load(File1, "a\t1\nb\t2\n");

        Bash("bdb dump one.db | bdb load two.db && { bdb get two.db a; echo and; bdb get two.db b; } > out").Succeeded();

        Assert.That(File.ReadAllText(Folder["out"]), Is.EqualTo("1\nand\n2\n"));
    }

    [Test]
    public void A_closed_pipe_ends_the_output_quietly([Values("scan", "dump")] string command)
    {
        LoadNumbers(File1, 20_000);

        ChildResult result = Bash($"bdb {command} one.db | head -c 3");

        Assert.That((result.ExitCode, result.Bytes.Length, result.Error), Is.EqualTo((141, 3, "")));
    }

    [TestCase("dump")]
    [TestCase("scan")]
    [TestCase("get", "big")]
    public void A_writer_commits_beside_a_stalled_reader_which_prints_the_old_commit(string command, params string[] rest)
    {
        LoadNumbers(File1, 20_000);
        Load(File1, $"big\t{new string('x', 5 << 20)}\n");

        AssertUndisturbed([command, File1, .. rest], "bdb put one.db big new --wait 0 && bdb put one.db key019999 new --wait 0");

        Assert.That(Out("get", File1, "key019999"), Is.EqualTo("new\n"));
    }

    [Test]
    public void A_text_file_is_edited_beside_a_stalled_reader_which_prints_the_old_lines()
    {
        File.WriteAllLines(Folder["log"], Enumerable.Range(0, 20_000).Select(i => $"{i:d100}"));

        AssertUndisturbed(["lines", Folder["log"]], "bdb lines log insert 1 new --wait 0");

        Assert.That(File.ReadLines(Folder["log"]).First(), Is.EqualTo("new"));
    }

    [Test]
    public void A_pipe_is_read_without_a_snapshot([Values("lines /dev/stdin", "get /dev/stdin 1 --type recno")] string command) =>
        Assert.That(Bash($"echo one | bdb {command}").Succeeded().Output, Is.EqualTo("one\n"));

    [Test]
    public void A_full_disk_is_an_error()
    {
        Load(File1, "a\t1\n");

        AssertFails(Bash($"bdb dump one.db > {Needs.File("/dev/full")}"), 2, "cannot write the output");
    }

    [Test]
    public void Arguments_that_are_not_UTF8_keep_their_bytes()
    {
        ChildResult result = Bash(@"f=$'caf\xe9'; bdb put $f $'k\xff' é && bdb dump $f | bdb load $f && bdb scan $f; rm $f");

        Assert.That(result.Succeeded().Output, Is.EqualTo("k\\xff\té\n"));
    }

    [TestCase("lines $f insert 1 x")]
    [TestCase("put $f 1 x --type recno")]
    public void A_database_is_not_edited_as_a_flat_file_whatever_its_name(string command)
    {
        Load(File1, "a\t1\n");

        ChildResult result = Bash($@"f=$'caf\xe9'; mv one.db $f; bdb {command}; code=$?; mv $f one.db; exit $code");

        AssertFails(result, 2, "it is a database");
    }

    [Test]
    public void A_link_to_an_empty_file_is_a_new_database()
    {
        File.WriteAllText(File1, "");
        File.CreateSymbolicLink(File2, File1);

        Out("put", File2, "a", "1", "--duplicates");

        Assert.That(Out("stat", File1, "--json"), Does.Contain("\"duplicates\":true"));
    }

    [TestCase("INT", 130, "one.db")]
    [TestCase("TERM", 143, "two.db")]
    public void A_signal_undoes_a_load_that_waits_for_input(string signal, int code, string name)
    {
        Load(File1, "a\t1\n");
        byte[] before = File.ReadAllBytes(File1);

        // A shell starts background jobs, and so perhaps these tests, with SIGINT ignored.
        using Process load = Child.Start(Needs.Program("env"), ["--default-signal", "dotnet", Program, "load", Folder[name]]);
        try
        {
            // This is more than a pipe holds, so once it is written the load is under way.
            load.StandardInput.BaseStream.Write(
                string.Concat(Enumerable.Range(0, 20_000).Select(i => $"{i}\t{i:d100}\n")).Bytes());
            Bash($"kill -{signal} {load.Id}").Succeeded();
            Assert.That(load.WaitForExit(Child.Timeout));
        }
        finally
        {
            Child.CloseInput(load);
        }

        AssertFails(new ChildResult(load.ExitCode, [], load.StandardError.ReadToEnd()), code, "nothing was changed");
        Assert.That(FileNames, Is.EqualTo(new[] { "one.db" }));
        Assert.That(File.ReadAllBytes(File1), Is.EqualTo(before));
    }

    [Test]
    public void A_terminal_gets_progress_and_escaped_values()
    {
        // The load cannot end before the test has seen its progress line and written to the fifo.
        const string Session = @"{ printf 'k\ta\033b\n'; cat gate; } | dotnet ""$BDB"" load one.db; dotnet ""$BDB"" get one.db k";
        Bash("mkfifo gate").Succeeded();
        using Process terminal = Child.Start(
            Needs.Program("script"),
            ["--quiet", "--command", Session, "/dev/null"],
            Folder.Folder,
            new Dictionary<string, string> { ["BDB"] = Program, ["SHELL"] = "/bin/sh" });
        string screen = "";
        try
        {
            Task<bool> sawProgress = Task.Run(() =>
            {
                for (int c; !screen.Contains("loading: ") && (c = terminal.StandardOutput.Read()) >= 0;)
                {
                    screen += (char)c;
                }

                return screen.Contains("loading: ");
            });
            Assert.That(sawProgress.Wait(Child.Timeout) && sawProgress.Result, screen);
            Bash(": > gate").Succeeded();
            screen += terminal.StandardOutput.ReadToEnd();
        }
        finally
        {
            Child.CloseInput(terminal);
            terminal.Kill(entireProcessTree: true);
        }

        Assert.That(screen, Does.Match(@" s *\r +\r.*a\\x1bb\r\n"), "the progress line is wiped, and the value escaped");
    }

    /// <summary>Runs a script while a command's output, far more than a pipe holds, has begun and is not being taken.</summary>
    private void AssertUndisturbed(string[] command, string script)
    {
        byte[] expected = Bdb(command).Succeeded().Bytes;
        using MemoryStream printed = new();
        using Process reader = Child.Start("dotnet", [Program, .. command]);
        try
        {
            printed.WriteByte((byte)reader.StandardOutput.BaseStream.ReadByte());
            Bash(script).Succeeded();
            Assert.That(reader.HasExited, Is.False);
            reader.StandardOutput.BaseStream.CopyTo(printed);
            Assert.That(reader.WaitForExit(Child.Timeout) && reader.ExitCode == 0);
        }
        finally
        {
            Child.CloseInput(reader);
            reader.Kill();
        }

        Assert.That(printed.ToArray().AsSpan().SequenceEqual(expected), "The output is not that of the old commit.");
    }

    private ChildResult Bash(string script) => Child.Run(
        Needs.Program("bash"),
        ["-c", $"set -o pipefail; bdb() {{ dotnet \"$0\" \"$@\"; }}; {script}", Program],
        folder: Folder.Folder);
}
