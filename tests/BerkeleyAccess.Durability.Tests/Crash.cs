namespace BerkeleyAccess.Tests.Crashes;

/// <summary>What a writer leaves when it is killed in the middle of a commit.</summary>
internal sealed record Crash(byte[] Old, byte[] HalfWritten, byte[] Journal)
{
    /// <summary>Kills a writer that replaces some bytes with others, once all but one sector of that is in the file.</summary>
    public static Crash During(byte[] old, byte[] replacement)
    {
        SimulatedDisk disk = new();
        disk.Put(SimulatedDisk.Database, old);
        using Store store = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, disk.Options);
        Crash? crash = null;
        disk.BeforeStep = step =>
        {
            if (step is { Operation: Operation.Sync, Path: SimulatedDisk.Database })
            {
                byte[] torn = [.. step.Node!.Bytes];
                old.AsSpan(0, Blocks.SectorSize).CopyTo(torn);
                crash = new Crash(old, torn, [.. disk.Find(SimulatedDisk.Journal)!.Bytes]);
            }
        };
        store.Save(replacement);
        return crash!;
    }

    public static Crash Small() => During(Noise.Of(6000, 1), Noise.Of(9000, 2));

    public static Crash Large() => During(Noise.Of(70_000, 1), Noise.Of(200_000, 2));

    public SimulatedDisk OnSimulatedDisk()
    {
        SimulatedDisk disk = new();
        disk.Put(SimulatedDisk.Database, HalfWritten);
        disk.Put(SimulatedDisk.Journal, Journal);
        return disk;
    }

    public string PutAt(string path)
    {
        File.WriteAllBytes(path, HalfWritten);
        File.WriteAllBytes(path + "-journal", Journal);
        return path;
    }
}
