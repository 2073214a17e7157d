using System.Text.RegularExpressions;

namespace BerkeleyAccess.Native.Tests;

/// <summary><c>libdb-5.3.so</c>, against the real one and with its clients. The C files are in <c>libdb/</c>.</summary>
public sealed partial class StandInTests
{
    private static string Folder => Path.Combine(Path.GetDirectoryName(CLibrary.Built())!, "libdb");

    private static string OurHeaders => Repository.PathOf("native-compat/libdb/include");

    private static string RealHeaders => Path.GetDirectoryName(Needs.File("/usr/include/db.h"))!;

    [TestCaseSource(nameof(Names))]
    public void In_C(string name)
    {
        string program = CLibrary.CompileWith(
            OurHeaders, "libdb-cases", "libdb/cases.c", "-rdynamic", "-pthread", "-ldl", "-L", Folder, "-ldb");
        using Scratch scratch = new();

        ChildResult result = Run(program, name, scratch, onStandIn: true);

        Assert.That(result.Output + result.Error, Is.Empty);
        CLibrary.AssertSound(scratch);
    }

    [Test]
    public void A_program_that_tries_the_rules_prints_the_same_on_both_libraries()
    {
        string program = CLibrary.CompileWith(RealHeaders, "libdb-rules", "libdb/rules.c", "libdb/rules-185.c", "-ldb");
        using Scratch theirs = new(), ours = new();

        AssertSame(Run(program, "", ours, onStandIn: true), Run(program, "", theirs, onStandIn: false));

        AssertSound(ours);
    }

    [Test]
    public void Random_calls_print_the_same_while_the_libraries_take_turns_with_the_files([ValueSource(nameof(Seeds))] int seed)
    {
        string program = CLibrary.CompileWith(
            RealHeaders, "libdb-random-calls", "libdb/random-calls.c", "-Wno-missing-field-initializers", "-ldb");
        using Scratch first = new(), second = new();

        for (int turn = 0; turn < 3; turn++)
        {
            (Scratch ours, Scratch theirs) = turn % 2 == 0 ? (first, second) : (second, first);
            string calls = $"{(3 * seed) + turn}";
            AssertSame(Run(program, calls, ours, onStandIn: true), Run(program, calls, theirs, onStandIn: false));
            AssertSound(ours);
        }
    }

    [Test]
    public void A_file_of_db_185_is_refused_and_left_alone_unless_it_is_truncated()
    {
        using Scratch scratch = new();
        Db.Open(scratch["a.db"], OpenFlags.ReadWrite | OpenFlags.Create, new HashInfo()).Close();
        byte[] before = File.ReadAllBytes(scratch["a.db"]);
        Dictionary<string, string> standIn = new() { ["LD_LIBRARY_PATH"] = Folder };
        ChildResult Open(string flag) => Child.Run(
            Needs.File("/usr/bin/python3"),
            ["-c", $"import dbm.ndbm; dbm.ndbm.open('a', '{flag}').close()"],
            folder: scratch.Folder,
            environment: standIn);

        Assert.That(Open("c").Error, Does.Contain("bdb convert").And.Contain("Invalid argument"));
        Assert.That(File.ReadAllBytes(scratch["a.db"]), Is.EqualTo(before));
        Open("n").Succeeded();
        AssertSound(scratch);
    }

    [Test]
    public void Debian_s_binary_takes_turns_with_the_real_library([Values("python", "perl", "postfix")] string client)
    {
        CLibrary.Built();
        Array.ForEach(["/usr/bin/python3", "/usr/bin/perl", "/usr/bin/db5.3_verify"], program => Needs.File(program));
        if (client == "postfix" && !File.Exists($"{Environment.GetEnvironmentVariable("LIBDB_CLIENTS")}/packages/postfix"))
        {
            Needs.Missing("Postfix in $LIBDB_CLIENTS (native-compat/libdb/try-clients --unpack postfix)");
        }

        ChildResult result = Child.Run("bash", [Repository.PathOf("native-compat/libdb/try-clients"), client]).Succeeded();

        Assert.That(result.Output, Does.StartWith($"{client}: the same"));
    }

    [Test]
    public void Our_header_has_the_offsets_and_constants_of_the_real_one()
    {
        string header = Comment().Replace(File.ReadAllText(Path.Combine(OurHeaders, "db.h")), "");
        IEnumerable<string> layouts = Structure().Matches(header).SelectMany(structure => Member()
            .Matches(Parameters().Replace(structure.Groups[2].Value, ""))
            .Select(member => member.Groups[1].Value)
            .Where(member => !member.StartsWith("reserved", StringComparison.Ordinal))
            .Select(member => $"offsetof(struct {structure.Groups[1]}, {member})")
            .Append($"sizeof(struct {structure.Groups[1]})"));
        string[] facts = [.. layouts, .. Constant().Matches(header).Select(constant => constant.Groups[1].Value)];
        using Scratch scratch = new();
        File.WriteAllLines(
            scratch["facts.c"],
            ["#include <db.h>", "int main(void) {", .. facts.Select(fact => $"printf(\"{fact} %ld\\n\", (long){fact});"), "}"]);
        string[] Print(string headers, string name) =>
            Child.Run(CLibrary.CompileWith(headers, name, scratch["facts.c"]), []).Succeeded().Output.Split('\n');

        Assert.That(facts, Has.Length.GreaterThan(450));
        Assert.That(Print(OurHeaders, "our-facts"), Is.EqualTo(Print(RealHeaders, "real-facts")));
    }

    [Test]
    public void Our_header_is_clean_on_its_own([Values("c89", "c++11")] string standard) => Child.Run(
        Needs.Program("cc"),
        [$"-std={standard}", "-pedantic", "-Wall", "-Wextra", "-Wundef", "-Werror", "-fsyntax-only", "-DDB_DBM_HSEARCH=1",
            "-x", standard == "c89" ? "c" : "c++", Path.Combine(OurHeaders, "db.h")]).Succeeded();

    [Test]
    public void It_exports_only_symbols_of_the_real_library_with_their_version()
    {
        static IEnumerable<string> Symbols(string library) => Child.Run(Needs.Program("nm"), ["-D", "--defined-only", library])
            .Succeeded().Output.TrimEnd().Split('\n').Select(line => line.Split(' ')[^1]);

        Assert.That(
            Symbols(Path.Combine(Folder, "libdb-5.3.so")),
            Is.SubsetOf(Symbols(Needs.File("/usr/lib/x86_64-linux-gnu/libdb-5.3.so"))).And.Contain("db_create@@DB5_3"));
    }

    private static ChildResult Run(string program, string argument, Scratch scratch, bool onStandIn) => Child.Run(
        program,
        [argument],
        folder: scratch.Folder,
        environment: new Dictionary<string, string> { ["LD_LIBRARY_PATH"] = onStandIn ? Folder : "" }).Succeeded();

    private static void AssertSame(ChildResult ours, ChildResult theirs)
    {
        Assert.That(ours.Error, Does.Contain("BerkeleyAccess"));
        Assert.That(theirs.Error, Does.Not.Contain("BerkeleyAccess"));
        Assert.That(ours.Output.Split('\n'), Is.EqualTo(theirs.Output.Split('\n')));
    }

    /// <summary>Both verifiers check every file named *.db. One with an order of its own has another name.</summary>
    private static void AssertSound(Scratch scratch)
    {
        foreach (string file in Directory.GetFiles(scratch.Folder, "*.db"))
        {
            Assert.That(Child.Run(Needs.Program("db5.3_verify"), ["-q", file]).Succeeded().Output, Is.Empty);
            foreach (string? name in DbMaintenance.ListSubDatabases(file).DefaultIfEmpty())
            {
                using Db db = Db.Open(file, options: new DbOptions { SubDatabase = name });
                db.AssertSound();
            }
        }
    }

    private static IEnumerable<TestCaseData> Names() => CaseTests.NamesIn(Path.Combine(CLibrary.Tests, "libdb/cases.c"));

    private static IEnumerable<int> Seeds() => Cases.Seeds(2);

    [GeneratedRegex(@"/\*.*?\*/", RegexOptions.Singleline)]
    private static partial Regex Comment();

    [GeneratedRegex(@"struct (\w+) \{(.*?)\n\}", RegexOptions.Singleline)]
    private static partial Regex Structure();

    [GeneratedRegex(@"\)\([^;]*")]
    private static partial Regex Parameters();

    [GeneratedRegex(@"(\w+)[,;]")]
    private static partial Regex Member();

    [GeneratedRegex(@"^#define (DB_\w+) +[-(\d]", RegexOptions.Multiline)]
    private static partial Regex Constant();
}
