using System.Diagnostics;
using System.Globalization;
using System.Text.Json.Nodes;
using BerkeleyAccess;
using BerkeleyAccess.Documents;

namespace DocumentsSpeed;

/// <summary>How long a phase took, and the sum of the numbers that it read.</summary>
internal readonly record struct Timing(double Seconds, long Sum);

/// <summary>
/// The same five phases on both libraries. Each visits every user once, in scattered order, starting from the root.
/// </summary>
internal static class Workload
{
    public const int Users = 1000;

    private const long SumOfUsers = Users * (Users - 1L) / 2;

    public static (string Name, long Sum)[] Phases { get; } =
    [
        ("Store a map with a map and a list in it", 0),
        ("Write `users/NAME/address/zip`", 0),
        ("Push onto `users/NAME/tags`", 0),
        ("Read `users/NAME/address/zip`", SumOfUsers),
        ("Read `users/NAME/tags/1`", 2 * SumOfUsers),
    ];

    public static Timing[] RunOurs(string path, bool flushed)
    {
        DbOptions options = new() { Durability = Durability.ProcessKill, AutoCommit = flushed };
        using Document document = Document.Open(path, options: new DocumentOptions { Database = options });
        DocumentNode root = document.Root;
        root.GetOrAddMap("users");
        return
        [
            Write((name, _) => root["users"][name] =
                new JsonObject { ["name"] = name, ["address"] = new JsonObject { ["zip"] = 0 }, ["tags"] = new JsonArray(1) }),
            Write((name, number) => root["users"][name]["address"]["zip"] = number),
            Write((name, number) => root["users"][name]["tags"].Add(2 * number)),
            Read((name, _) => (long)root["users"][name]["address"]["zip"]),
            Read((name, _) => (long)root["users"][name]["tags"][1]),
        ];

        Timing Write(Action<string, int> step) => Read((name, number) =>
        {
            step(name, number);
            return 0;
        });

        Timing Read(Func<string, int, long> step)
        {
            long start = Stopwatch.GetTimestamp();
            long sum = 0;
            for (int i = 0; i < Users; i++)
            {
                int number = i * 7919 % Users;
                sum += step($"user{number}", number);
            }

            document.Sync();
            return new Timing(Stopwatch.GetElapsedTime(start).TotalSeconds, sum);
        }
    }

    public static Timing[] RunDbmDeep(string path, bool flushed)
    {
        string script = Path.Combine(AppContext.BaseDirectory, "dbm-deep.pl");
        ProcessStartInfo start = new("perl", [script, path, $"{Users}", flushed ? "1" : "0"]) { RedirectStandardOutput = true };
        using Process perl = Process.Start(start)!;
        string[] lines = perl.StandardOutput.ReadToEnd().Split('\n', StringSplitOptions.RemoveEmptyEntries);
        perl.WaitForExit();
        return perl.ExitCode == 0
            ? [.. lines.Select(line => line.Split(' ')).Select(words => new Timing(Number(words[0]), (long)Number(words[1])))]
            : throw new InvalidOperationException("DBM::Deep failed. On Debian it is in the package libdbm-deep-perl.");

        static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);
    }
}
