// Nested reads and writes beside Perl's DBM::Deep, as a Markdown table. An argument names the folder to work in.
//
// DBM::Deep never calls fsync, so neither does our side. "Each change" is its default (locking and autoflush) against our
// AutoCommit: every change reaches the OS, and other processes, before the call returns. Ours is also atomic, which theirs is
// not. "Buffered" turns both off, and our side then syncs once per phase, inside the timing.
using System.Diagnostics;
using DocumentsSpeed;

string parent = args.FirstOrDefault(Path.GetTempPath());
DirectoryInfo folder = Directory.CreateDirectory(Path.Combine(parent, $"documents-{Guid.NewGuid():N}"));
try
{
    Console.WriteLine($"| {Workload.Users} users | Written | DBM::Deep, µs | Documents, µs | Times as fast |");
    Console.WriteLine("|---|---|--:|--:|--:|");
    foreach (bool flushed in new[] { true, false })
    {
        Timing[] theirs = Checked(Workload.RunDbmDeep(NewFile(), flushed));

        // Our runs are so short that the first ones mostly time the JIT compiler.
        for (Stopwatch warming = Stopwatch.StartNew(); warming.Elapsed.TotalSeconds < 3;)
        {
            Checked(Workload.RunOurs(NewFile(), flushed));
        }

        Timing[][] runs = [.. Enumerable.Range(0, 5).Select(_ => Checked(Workload.RunOurs(NewFile(), flushed)))];
        for (int phase = 0; phase < theirs.Length; phase++)
        {
            double median = runs.Select(run => run[phase].Seconds).Order().ElementAt(runs.Length / 2);
            Console.WriteLine($"| {Workload.Phases[phase].Name} | {(flushed ? "each change" : "buffered")} "
                + $"| {Micros(theirs[phase].Seconds):F0} | {Micros(median):F1} | {theirs[phase].Seconds / median:F0} |");
        }
    }
}
finally
{
    folder.Delete(recursive: true);
}

string NewFile() => Path.Combine(folder.FullName, Path.GetRandomFileName());

static double Micros(double seconds) => seconds * 1e6 / Workload.Users;

static Timing[] Checked(Timing[] run) => run.Select(one => one.Sum).SequenceEqual(Workload.Phases.Select(phase => phase.Sum))
    ? run
    : throw new InvalidOperationException("A run did not read back what it wrote.");
