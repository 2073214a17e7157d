// Two processes add to one counter. An exclusive scope makes each read-modify-write one step, so no count is lost.
using System.Diagnostics;
using BerkeleyAccess;

const int Rounds = 500;

if (args is [string sharedFile])
{
    Count(sharedFile);
    return 0;
}

DirectoryInfo folder = Directory.CreateTempSubdirectory("shared-counter-");
try
{
    string path = Path.Combine(folder.FullName, "counter.db");
    using Process other = StartCopyOfThisProgram(path);
    Count(path);
    other.WaitForExit();

    using Db db = Db.Open(path);
    int total = Read(db);
    Console.WriteLine($"Two processes each counted to {Rounds}. The counter is at {total}.");
    return total == 2 * Rounds ? 0 : 1;
}
finally
{
    folder.Delete(recursive: true);
}

static void Count(string path)
{
    // Without fsyncs a commit takes microseconds, and still survives a killed process.
    DbOptions options = new() { Durability = Durability.ProcessKill, BusyTimeout = TimeSpan.FromMinutes(1) };
    using Db db = Db.Open(path, OpenFlags.ReadWrite | OpenFlags.Create, new BTreeInfo(), options);
    for (int round = 0; round < Rounds; round++)
    {
        // The scope waits for the write lock, shows the latest synced state, and syncs at its end.
        using DbLock scope = db.LockExclusive();
        db.Put("visits"u8, BitConverter.GetBytes(Read(db) + 1));
    }
}

static int Read(Db db) => db.TryGet("visits"u8, out ReadOnlySpan<byte> value) ? BitConverter.ToInt32(value) : 0;

static Process StartCopyOfThisProgram(string path)
{
    string host = Environment.ProcessPath!;
    bool isRunByDotnet = Path.GetFileNameWithoutExtension(host) == "dotnet";
    return Process.Start(host, isRunByDotnet ? [Environment.GetCommandLineArgs()[0], path] : [path]);
}
