using System.Diagnostics;

namespace Compare;

/// <summary>What the C# workers share: arguments, timing, checks, and the "name value" lines that they print.</summary>
internal static class Harness
{
    /// <summary>The arguments of the form name=number.</summary>
    public static Dictionary<string, long> ParseSettings(string[] words) => words.Select(word => word.Split('='))
        .Where(parts => parts.Length == 2).ToDictionary(parts => parts[0], parts => long.Parse(parts[1], null));

    public static string[] ParsePhases(string[] words) => [.. words.Where(word => !word.Contains('='))];

    /// <summary>Repeats work until the JIT has optimised it, as it would have in a program that runs for long.</summary>
    public static void WarmUp(double seconds, Action work)
    {
        for (long start = Stopwatch.GetTimestamp(); Stopwatch.GetElapsedTime(start).TotalSeconds < seconds;)
        {
            work();
        }

        FlushDisk();
    }

    /// <summary>Writes out what earlier work left in the system's cache, so that the next does not wait for the disk.</summary>
    public static void FlushDisk()
    {
        using Process sync = Process.Start("sync");
        sync.WaitForExit();
    }

    /// <summary>Reports nanoseconds and allocated bytes per operation. The work returns how many operations it did.</summary>
    public static void Time(string phase, Func<long> work)
    {
        long allocated = GC.GetAllocatedBytesForCurrentThread();
        long start = Stopwatch.GetTimestamp();
        long operations = work();
        double elapsed = Stopwatch.GetElapsedTime(start).TotalNanoseconds;
        allocated = GC.GetAllocatedBytesForCurrentThread() - allocated;
        Report(phase, elapsed / operations);
        Report($"{phase}-allocated", (double)allocated / operations);
    }

    /// <summary>Times work as one operation.</summary>
    public static void TimeWhole(string phase, Action work) => Time(phase, () =>
    {
        work();
        return 1;
    });

    public static void Report(string figure, double value) => Console.WriteLine($"{figure} {value}");

    /// <summary>The process's resident memory in bytes: "VmRSS:" is the present amount, and "VmHWM:" the peak.</summary>
    public static long Memory(string field)
    {
        string line = File.ReadLines("/proc/self/status").First(line => line.StartsWith(field, StringComparison.Ordinal));
        return 1024 * long.Parse(line[field.Length..^"kB".Length], null);
    }

    public static void Require(bool holds, string what)
    {
        if (!holds)
        {
            Fail(what);
        }

        // A method of its own, so that the check is small enough to be inlined into the timed loops.
        static void Fail(string what) => throw new InvalidOperationException($"failed: {what}");
    }
}
