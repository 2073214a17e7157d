using System.Diagnostics;
using System.Text;

namespace BerkeleyAccess.Tests.Platforms;

/// <summary>Another process with a handle on a database. It does as it is told, and is killed when it is disposed.</summary>
internal sealed class Peer : IDisposable
{
    public const string Verb = "--peer";
    public const int Increments = 100;

    private readonly Process _process;

    public Peer(Kind kind, string file)
    {
        _process = Sibling.Start("Platforms", Verb, $"{kind}", file);
        Await();
    }

    public enum Order
    {
        /// <summary>Syncs the next generation of the <see cref="Records"/>.</summary>
        Commit,

        /// <summary>Writes so much of the next generation that it reaches the file, and does not sync.</summary>
        Spill,

        /// <summary>Runs <see cref="Increment"/>.</summary>
        Increment,
    }

    /// <summary>The limit is only there to end a hang. An emulator is slow.</summary>
    public static DbOptions Patient { get; } = new() { BusyTimeout = TimeSpan.FromMinutes(2) };

    public static void Serve(Kind kind, string file)
    {
        using Db db = Records.Open(kind, file, Patient);
        for (Console.WriteLine("done"); Console.ReadLine() is { } line; Console.WriteLine("done"))
        {
            Action<Db> work = Enum.Parse<Order>(line) switch { Order.Commit => Commit, Order.Spill => Spill, _ => Increment };
            work(db);
        }
    }

    public static void Commit(Db db)
    {
        Records.Write(db, Records.Generation(db) + 1);
        db.Sync();
    }

    public static void Spill(Db db) => Records.Write(db, Records.Generation(db) + 1, padding: 4000);

    public static int Counter(Db db) => db.TryGet(Records.Key(1), out ReadOnlySpan<byte> text) ? int.Parse(text) : 0;

    public static void Increment(Db db)
    {
        for (int round = 0; round < Increments; round++)
        {
            using DbLock writeLock = db.LockExclusive();
            db.Put(Records.Key(1), Encoding.ASCII.GetBytes($"{Counter(db) + 1}"));
        }
    }

    public void Begin(Order order) => _process.StandardInput.WriteLine(order);

    public void Await() => Expect.Equal(_process.StandardOutput.ReadLine(), "done");

    public void Do(Order order)
    {
        Begin(order);
        Await();
    }

    public void Close()
    {
        _process.StandardInput.Close();
        _process.WaitForExit();
        Expect.Equal(_process.ExitCode, 0);
    }

    public void Kill()
    {
        _process.Kill();
        _process.WaitForExit();
    }

    public void Dispose()
    {
        Kill();
        _process.Dispose();
    }
}
