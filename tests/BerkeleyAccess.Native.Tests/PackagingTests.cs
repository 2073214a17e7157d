using System.Text.RegularExpressions;

namespace BerkeleyAccess.Native.Tests;

/// <summary>The headers, the symbols, and the ways in which a program links or loads the library.</summary>
public sealed partial class PackagingTests
{
    [Test]
    public void Each_header_is_clean_on_its_own(
        [Values("db.h", "db_185.h", "ndbm.h", "mpool.h")] string header, [Values("c89", "c11", "c++11")] string standard)
    {
        bool isCpp = standard.Contains('+', StringComparison.Ordinal);
        string source = $$"""
            #include <{{header}}>
            #include <{{header}}>
            #ifdef DB_VERSION_MAJOR
            #error This is how programs recognise the later interface.
            #endif
            DB *open_locked(void) { return dbopen("f", O_RDONLY | O_SHLOCK | O_EXLOCK, 0, DB_RECNO, NULL); }
            recno_t last = MAX_REC_NUMBER; pgno_t page = MAX_PAGE_NUMBER; indx_t slot = RET_SUCCESS;

            """;
        string[] strict = ["-pedantic", "-Wall", "-Wextra", "-Wundef", "-Werror", "-fsyntax-only"];

        Child.Run(
            Needs.Program(isCpp ? "c++" : "cc"),
            [$"-std={standard}", .. strict, "-I", CLibrary.Headers, "-x", isCpp ? "c++" : "c", "-"],
            source.Bytes()).Succeeded();
    }

    [Test]
    public void The_library_exports_what_the_headers_declare_and_nothing_else()
    {
        IEnumerable<string> declared = Directory.GetFiles(CLibrary.Headers)
            .SelectMany(header => Declaration().Matches(File.ReadAllText(header)))
            .Select(match => match.Groups[1].Value);

        string symbols = Child.Run(Needs.Program("nm"), ["-D", "--defined-only", CLibrary.Built()]).Succeeded().Output;

        Assert.That(symbols.TrimEnd().Split('\n').Select(line => line.Split(' ')[^1]), Is.EquivalentTo(declared));
    }

    [Test]
    public void The_sample_builds_with_pkg_config_against_an_installed_copy()
    {
        CLibrary.Built();
        Needs.Program("pkg-config");
        using Scratch prefix = new();
        CLibrary.Make("install", $"PREFIX={prefix.Folder}").Succeeded();
        const string Script = """
            export PKG_CONFIG_PATH="$PWD/lib/pkgconfig" LD_LIBRARY_PATH="$PWD/lib"
            cc -std=c89 -pedantic -Wall -Werror "$1" $(pkg-config --cflags --libs berkeleyaccess) -o phonebook
            rm lib/libberkeleyaccess.so # Only the soname is needed from here on.
            ./phonebook book.db Fire 112
            ./phonebook book.db Police 110
            ./phonebook book.db Post 115
            ./phonebook book.db Po
            """;
        string sample = Repository.PathOf("native-compat/sample/phonebook.c");

        ChildResult result = Child.Run("sh", ["-ec", Script, "sh", sample], folder: prefix.Folder).Succeeded();

        Assert.That(result.Output, Is.EqualTo("Police: 110\nPost: 115\n"));
        Assert.That(Directory.GetFiles(prefix["include"]), Is.Empty, "The system's own headers must not be overwritten.");
        Assert.That(Directory.GetFiles(prefix["lib"], "libdb*"), Is.Empty, "Nor may the loader find the stand-in unasked.");
        Assert.That(prefix["lib/berkeleyaccess/libdb-5.3.so"], Does.Exist);
        Assert.That(prefix["include/berkeleyaccess/libdb/db.h"], Does.Exist);
        CLibrary.AssertSound(prefix);
    }

    [Test]
    public void A_host_can_load_and_unload_the_library_again_and_again()
    {
        string host = CLibrary.Compile("plugin-host", "programs/plugin-host.c", "-ldl");
        using Scratch scratch = new();

        Child.Run(host, [CLibrary.Built()], folder: scratch.Folder).Succeeded();

        using Db db = Db.Open(scratch["plugin.db"]);
        Assert.That(db.Count(), Is.EqualTo(3));
        db.AssertSound();
    }

    [Test]
    public void A_program_linked_with_db_185_gives_the_same_output_when_this_library_is_preloaded(
        [ValueSource(nameof(Seeds))] int seed)
    {
        Dictionary<string, string> preload = new() { ["LD_PRELOAD"] = CLibrary.Built() };
        string program = CLibrary.Compile("transcript", "programs/transcript.c", Needs.Db185Library());
        using Scratch theirs = new(), ours = new();

        ChildResult expected = Child.Run(program, [$"{seed}"], folder: theirs.Folder).Succeeded();
        ChildResult actual = Child.Run(program, [$"{seed}"], folder: ours.Folder, environment: preload).Succeeded();

        Assert.That((expected.Error, actual.Error), Is.EqualTo(("db 1.85", "BerkeleyAccess")));
        Assert.That(actual.Output.Split('\n'), Is.EqualTo(expected.Output.Split('\n')));
        Assert.That(File.ReadAllText(ours["recno.txt"]), Is.EqualTo(File.ReadAllText(theirs["recno.txt"])));
        CLibrary.AssertSound(ours);
    }

    private static IEnumerable<int> Seeds() => Cases.Seeds(3);

    [GeneratedRegex(@"^\w+ \*?(dbopen|dbm_\w+|mpool_\w+)\(", RegexOptions.Multiline)]
    private static partial Regex Declaration();
}
