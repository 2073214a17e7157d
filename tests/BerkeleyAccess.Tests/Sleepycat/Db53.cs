using System.Text;
using BerkeleyAccess.Tests.Formats;

namespace BerkeleyAccess.Tests.Sleepycat;

/// <summary>The real Berkeley DB 5.3: it makes the files, and its dump says what they hold.</summary>
internal static class Db53
{
    private static readonly Lazy<string> Writer = new(() => Compile("writer")), Client = new(() => Compile("client"));

    /// <summary>
    /// Loads pairs, or for recno, queue and heap only their values. Settings are those of <c>-c</c>, with spaces between.
    /// </summary>
    public static string Load(string path, string type, IEnumerable<(byte[] Key, byte[] Value)> pairs, string settings = "")
    {
        StringBuilder text = new($"VERSION=3\nformat=bytevalue\ntype={type}\n");
        foreach (string setting in settings.Split(' ', StringSplitOptions.RemoveEmptyEntries))
        {
            text.Append(setting).Append('\n');
        }

        text.Append("HEADER=END\n");
        foreach ((byte[] key, byte[] value) in pairs)
        {
            text.Append(type is "btree" or "hash" ? $" {Convert.ToHexStringLower(key)}\n" : "");
            text.Append($" {Convert.ToHexStringLower(value)}\n");
        }

        Child.Run(Needs.Program("db5.3_load"), [path], Encoding.ASCII.GetBytes(text + "DATA=END\n")).Succeeded();
        return path;
    }

    /// <summary>Makes one of the kinds of file that <c>writer.c</c> knows.</summary>
    public static string Write(string path, string kind)
    {
        Child.Run(Writer.Value, [kind, path]).Succeeded();
        return path;
    }

    /// <summary>The pairs in the order of a scan. A record's key is its number, as a handle gives it.</summary>
    public static List<(byte[] Key, byte[] Value)> Dump(string path, string? subDatabase = null)
    {
        string[] arguments = subDatabase is null ? ["-k", path] : ["-k", "-s", subDatabase, path];
        string[] lines = Child.Run(Needs.Program("db5.3_dump"), arguments).Succeeded().Output.Split('\n');
        bool isRecno = lines.Contains("type=recno");
        return
        [
            .. lines.Where(line => line.StartsWith(' ')).Select(line => Convert.FromHexString(line[1..])).Chunk(2)
                .Select(pair => (isRecno ? BitConverter.GetBytes(uint.Parse(pair[0])) : pair[0], pair[1])),
        ];
    }

    /// <summary>Makes the calls that <c>client.c</c> knows.</summary>
    public static void Run(
        string path,
        IEnumerable<(string Verb, byte[] Key, byte[] Value)> calls,
        string? subDatabase = null,
        string? logFolder = null)
    {
        string input = string.Concat(
            calls.Select(call => $"{call.Verb} x{Convert.ToHexString(call.Key)} x{Convert.ToHexString(call.Value)}\n"));
        string[] arguments = [.. logFolder is null ? [] : new[] { $"LOGGED={logFolder}" }, Client.Value, path];
        Child.Run(Needs.Program("env"), subDatabase is null ? arguments : [.. arguments, subDatabase], input.Bytes()).Succeeded();
    }

    /// <summary>
    /// The real library verifies a file, scans exactly these pairs, and gets each: its verifier misses wrong orders.
    /// </summary>
    public static void AssertHolds(string path, List<(byte[] Key, byte[] Value)> pairs, string? subDatabase = null)
    {
        AssertVerifies(path);
        Assert.That(Dump(path, subDatabase).Lines(), Is.EqualTo(pairs.Lines()));
        Run(path, pairs.Select(pair => ("get", pair.Key, pair.Value)), subDatabase);
    }

    /// <summary>It cannot check the order of a file that was made with a caller's functions.</summary>
    public static void AssertVerifies(string path, bool checksOrder = true)
    {
        var verdict = Child.Run(Needs.Program("db5.3_verify"), checksOrder ? [path] : ["-o", path]).Succeeded();
        Assert.That(verdict.Error, Is.Empty);
    }

    private static string Compile(string name)
    {
        Needs.File("/usr/include/db.h");
        string program = Path.Combine(AppContext.BaseDirectory, $"sleepycat-{name}");
        string source = Repository.PathOf($"tests/BerkeleyAccess.Tests/Sleepycat/{name}.c");
        Child.Run(Needs.Program("gcc"), ["-o", program, source, "-ldb"]).Succeeded();
        return program;
    }
}
