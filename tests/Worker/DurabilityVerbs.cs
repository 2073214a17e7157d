using System.Runtime.InteropServices;
using System.Text;

namespace BerkeleyAccess.Tests.Worker;

/// <summary>Writers of <see cref="Records"/>, for the durability tests to kill, race and read behind.</summary>
internal sealed partial class DurabilityVerbs(Kind kind, string file, Durability durability)
{
    /// <summary>Prints each generation once it is synced.</summary>
    public void RewriteUntilInputEnds()
    {
        using Db db = Open();
        Task<string> input = Task.Run(Console.In.ReadToEnd);
        for (int generation = Records.Generation(db) + 1; !input.IsCompleted; generation++)
        {
            Records.Write(db, generation);
            db.Sync();
            Console.WriteLine(generation);
        }
    }

    /// <summary>Adds one to the first record a hundred times, starting when the input ends.</summary>
    public void AddToCounter()
    {
        using Db db = Open();
        RaceVerbs.AwaitStart();
        for (int round = 0; round < 100; round++)
        {
            using DbLock writeLock = db.LockExclusive();
            int count = db.TryGet(Records.Key(1), out ReadOnlySpan<byte> text) ? int.Parse(text) : 0;
            db.Put(Records.Key(1), Encoding.ASCII.GetBytes($"{count + 1}"));
        }
    }

    /// <summary>Writes enough for uncommitted pages to reach the file, and then waits to be killed.</summary>
    public void WriteWithoutSync()
    {
        using Db db = Open();
        Records.Write(db, Records.Generation(db) + 1, padding: 4000);
        Console.WriteLine("spilled");
        Console.ReadLine();
    }

    /// <summary>A limit on file size stands in for a full disk. It is odd, so that a write stops in mid-sector.</summary>
    public void WriteToFullDisk()
    {
        const int FileSizeLimit = 1, FileTooLargeSignal = 25, Ignore = 1;
        using Db db = Open();
        long limit = (2 * new FileInfo(file).Length) + 77;
        Signal(FileTooLargeSignal, Ignore);
        Marshal.ThrowExceptionForHR(SetLimit(FileSizeLimit, [limit, limit]));
        try
        {
            Records.Write(db, Records.Generation(db) + 1, padding: 400);
            db.Sync();
        }
        catch (DatabaseException failure)
        {
            Console.WriteLine($"errno {failure.Errno}, generation {Records.Generation(db)}");
        }
    }

    /// <summary>Closes the standard streams as a daemon does, opens the database, and then writes to their descriptors.</summary>
    public void PrintToClosedStreams()
    {
        // With the work done once already, the runtime opens no file of its own that would take a freed descriptor.
        using (Db first = Open())
        {
            Records.Write(first, 1);
        }

        int[] streams = [0, 1, 2];
        Array.ForEach(streams, stream => _ = Close(stream));
        using Db db = Open();
        Records.Write(db, 1);
        db.Sync();
        ReadOnlySpan<byte> warning = "a warning that nobody will ever read\n"u8;
        foreach (int stream in streams)
        {
            _ = Write(stream, warning, warning.Length);
        }
    }

    [LibraryImport("libc", EntryPoint = "close")]
    private static partial int Close(int descriptor);

    [LibraryImport("libc", EntryPoint = "write")]
    private static partial nint Write(int descriptor, ReadOnlySpan<byte> bytes, nint count);

    [LibraryImport("libc", EntryPoint = "signal")]
    private static partial nint Signal(int signal, nint handler);

    [LibraryImport("libc", EntryPoint = "setrlimit")]
    private static partial int SetLimit(int resource, ReadOnlySpan<long> limits);

    private Db Open() => Records.Open(kind, file, Options.Shared with { Durability = durability });
}
