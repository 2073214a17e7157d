namespace BerkeleyAccess.Tests.Crashes;

/// <summary>A writer gets in after a reader has found the file settled, and before the reader has its bytes.</summary>
internal sealed class LockFreeReadTests
{
    private static readonly byte[] Committed = Noise.Of(100_000, 1), Changed = Noise.Of(100_000, 2);

    [Test]
    public void A_read_that_a_spill_overtakes_gives_no_uncommitted_bytes([Values] bool hasLockFile) =>
        Overtake(hasLockFile, writer => writer.Rewrite(Changed), read => Assert.That(read().SequenceEqual(Committed)));

    [Test]
    public void A_read_that_a_commit_overtakes_is_stale([Values] bool hasLockFile) =>
        Overtake(hasLockFile, writer => writer.Save(Changed), read => Assert.Throws<StaleReadException>(() => read()));

    private static void Overtake(bool hasLockFile, Action<Store> write, Action<Func<byte[]>> assertOnRead)
    {
        SimulatedDisk disk = new();
        disk.Put(SimulatedDisk.Database, Committed);
        using Store? early = hasLockFile ? null : Store.Open(SimulatedDisk.Database, OpenFlags.ReadOnly, disk.Options);
        using Store writer = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, disk.Options);
        using Store reader = early ?? Store.Open(SimulatedDisk.Database, OpenFlags.ReadOnly, disk.Options);
        disk.BeforeStep = _ =>
        {
            disk.BeforeStep = null;
            write(writer);
        };

        assertOnRead(reader.ReadAll);
    }
}
