// The second process of the durability tests: Worker JOB KIND FILE DURABILITY. It reports each step on a line of its own.
using System.Runtime.InteropServices;
using System.Text;
using BerkeleyAccess;
using BerkeleyAccess.Tests.Worker;

DbOptions options = new() { Durability = Enum.Parse<Durability>(args[3]), BusyTimeout = TimeSpan.FromMinutes(5) };
using Db db = Records.Open(Enum.Parse<Kind>(args[1]), args[2], options);
switch (args[0])
{
    case "rewrite":
        RewriteUntilInputEnds();
        break;
    case "spill":
        Records.Write(db, Records.Generation(db) + 1, padding: 4000);
        Console.WriteLine("spilled");
        Console.ReadLine();
        break;
    case "count":
        CountTo(100);
        break;
    case "overfill":
        Overfill();
        break;
    case "daemon":
        PrintToClosedStreams();
        break;
    default:
        throw new ArgumentException($"There is no job '{args[0]}'.");
}

void RewriteUntilInputEnds()
{
    Task<string> input = Task.Run(Console.In.ReadToEnd);
    for (int generation = Records.Generation(db) + 1; !input.IsCompleted; generation++)
    {
        Records.Write(db, generation);
        db.Sync();
        Console.WriteLine(generation);
    }
}

void CountTo(int times)
{
    Console.WriteLine("ready");
    Console.ReadLine();
    for (int round = 0; round < times; round++)
    {
        using DbLock scope = db.LockExclusive();
        int count = db.TryGet(Records.Key(1), out ReadOnlySpan<byte> text) ? int.Parse(text) : 0;
        db.Put(Records.Key(1), Encoding.ASCII.GetBytes($"{count + 1}"));
    }
}

// A limit on file size stands in for a full disk. It is odd, so that a write stops in mid-sector.
void Overfill()
{
    const int FileSizeLimit = 1, FileTooLargeSignal = 25, Ignore = 1;
    long limit = (2 * new FileInfo(args[2]).Length) + 77;
    Native.Signal(FileTooLargeSignal, Ignore);
    Marshal.ThrowExceptionForHR(Native.SetLimit(FileSizeLimit, [limit, limit]));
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

void PrintToClosedStreams()
{
    // With the work done once already, the runtime opens no file of its own that would take a freed descriptor.
    Records.Write(db, 1);
    db.Close();
    int[] streams = [0, 1, 2];
    Array.ForEach(streams, stream => _ = Native.Close(stream));
    using Db again = Records.Open(Enum.Parse<Kind>(args[1]), args[2], options);
    Records.Write(again, 1);
    again.Sync();
    ReadOnlySpan<byte> warning = "a warning that nobody will ever read\n"u8;
    foreach (int stream in streams)
    {
        _ = Native.Write(stream, warning, warning.Length);
    }
}

internal static partial class Native
{
    [LibraryImport("libc", EntryPoint = "close")]
    public static partial int Close(int descriptor);

    [LibraryImport("libc", EntryPoint = "write")]
    public static partial nint Write(int descriptor, ReadOnlySpan<byte> bytes, nint count);

    [LibraryImport("libc", EntryPoint = "signal")]
    public static partial nint Signal(int signal, nint handler);

    [LibraryImport("libc", EntryPoint = "setrlimit")]
    public static partial int SetLimit(int resource, ReadOnlySpan<long> limits);
}
