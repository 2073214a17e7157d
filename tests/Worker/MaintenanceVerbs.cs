using System.Diagnostics;
using System.Text;

namespace BerkeleyAccess.Tests.Worker;

/// <summary>Writers for the tests of backup and compaction. A round sets all values of a btree to its number.</summary>
internal static class MaintenanceVerbs
{
    /// <summary>Commits a round for each number on the input. Prints "begun" halfway through it, and "done" after it.</summary>
    public static void CommitRounds(string file)
    {
        while (Console.ReadLine() is string round)
        {
            Commit(file, round, halfway: () => Console.WriteLine("begun"), beforeCommit: null);
            Console.WriteLine("done");
        }
    }

    public static void DieBeforeCommit(string file, string round) => Commit(file, round, halfway: null, beforeCommit: Die);

    public static void DieCompacting(string file, int percent) =>
        DbMaintenance.Compact(file, new() { SourceOptions = Options.Shared, Progress = new DieAt(percent / 100.0) });

    private static void Commit(string file, string round, Action? halfway, Action? beforeCommit)
    {
        using Db db = Db.Open(file, OpenFlags.ReadWrite, new BTreeInfo { CacheSize = 1 }, Options.Shared);
        using DatabaseTransaction transaction = db.BeginTransaction();
        using DbCursor cursor = db.OpenCursor();
        for (long left = db.Count(), half = left / 2; cursor.Next(out DbPair pair); left--)
        {
            cursor.Replace(Encoding.ASCII.GetBytes(round.PadLeft(pair.Value.Length)));
            (left == half ? halfway : null)?.Invoke();
        }

        beforeCommit?.Invoke();
        transaction.Commit();
    }

    private static void Die() => Process.GetCurrentProcess().Kill();

    private sealed class DieAt(double fraction) : IProgress<double>
    {
        public void Report(double value)
        {
            if (value >= fraction)
            {
                Die();
            }
        }
    }
}
