// The other process in the tests of maintenance. A round sets every value of a btree to a number, in one commit.
//   write FILE     a round for each number on its input; prints "begun" halfway, and "done"
//   die FILE N     is killed just before round N commits
//   compact FILE P is killed once a compaction has done P percent
using System.Diagnostics;
using System.Text;
using BerkeleyAccess;

DbOptions options = new() { Durability = Durability.ProcessKill, BusyTimeout = TimeSpan.FromMinutes(5) };
switch (args)
{
    case ["write", string path]:
        while (Console.ReadLine() is string number)
        {
            Round(path, number, halfway: () => Console.WriteLine("begun"), beforeCommit: null);
            Console.WriteLine("done");
        }

        break;

    case ["die", string path, string number]:
        Round(path, number, halfway: null, beforeCommit: Process.GetCurrentProcess().Kill);
        break;

    case ["compact", string path, string percent]:
        DbMaintenance.Compact(path, new() { SourceOptions = options, Progress = new Killer(int.Parse(percent) / 100.0) });
        break;
}

void Round(string path, string number, Action? halfway, Action? beforeCommit)
{
    using Db db = Db.Open(path, OpenFlags.ReadWrite, new BTreeInfo { CacheSize = 1 }, options);
    using DatabaseTransaction transaction = db.BeginTransaction();
    using DbCursor cursor = db.OpenCursor();
    for (long left = db.Count(), half = left / 2; cursor.Next(out DbPair pair); left--)
    {
        cursor.Replace(Encoding.ASCII.GetBytes(number.PadLeft(pair.Value.Length)));
        (left == half ? halfway : null)?.Invoke();
    }

    beforeCommit?.Invoke();
    transaction.Commit();
}

internal sealed class Killer(double stage) : IProgress<double>
{
    public void Report(double value)
    {
        if (value >= stage)
        {
            Process.GetCurrentProcess().Kill();
        }
    }
}
