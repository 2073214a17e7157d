namespace BerkeleyAccess.Tests.Crashes;

/// <summary>A sync that fails has committed nothing, and one that has committed does not fail.</summary>
internal sealed class CommitPointTests
{
    private const OpenFlags Writable = OpenFlags.ReadWrite | OpenFlags.Create;

    [Test]
    public void Recno_stores_a_record_once_whichever_step_of_its_sync_fails(
        [Values(null, "/simulated/tree")] string? treeFile, [Values] bool isSnapshot, [Values] bool isLasting)
    {
        RecnoInfo info = new() { TreeFile = treeFile, Snapshot = isSnapshot };
        for (int failing = 0, steps = int.MaxValue; failing < steps; failing++)
        {
            SimulatedDisk disk = new();
            disk.Put(SimulatedDisk.Database, "first\n".Bytes());
            using Db db = Db.Open(SimulatedDisk.Database, Writable, info, disk.Options);
            db.Put(1, "second"u8, R_IAFTER);
            db.Sync();
            db.Put(2, "third"u8, R_IAFTER);

            // A lasting failure is the tree's: if the source's own rollback fails, the commit may stand, as after a crash.
            steps = 0;
            disk.BeforeStep = step => step.Errno =
                steps++ == failing || (isLasting && steps > failing && !step.Path.Contains(SimulatedDisk.Database))
                    ? Errno.InputOutput
                    : 0;
            bool hasSynced = TrySync(db);
            disk.BeforeStep = null;
            Assert.That(Source(disk), Is.EqualTo(hasSynced ? "first\nsecond\nthird\n" : "first\nsecond\n"), $"step {failing}");

            if (!hasSynced)
            {
                db.Put(2, "third"u8, R_IAFTER);
            }

            db.Put(3, "fourth"u8, R_IAFTER);
            db.Sync();
            Assert.That(Source(disk), Is.EqualTo("first\nsecond\nthird\nfourth\n"), $"step {failing}");
            db.AssertSound();
        }
    }

    [Test]
    public void A_pool_whose_write_has_failed_says_so_at_its_sync_or_else_its_close([Values] bool syncs)
    {
        SimulatedDisk disk = new();
        PagePool pool = PagePool.Open(SimulatedDisk.Database, Writable, pageSize: 4096, cacheSize: 1, disk.Options);
        disk.BeforeStep = step => step.Errno = step.Operation == Operation.Write ? Errno.NoSpace : 0;
        Fails.With(DbError.System, () =>
        {
            for (int count = 0; count < 100; count++)
            {
                pool.Put(pool.New(), dirty: true);
            }
        });
        disk.BeforeStep = null;

        Fails.With(DbError.RolledBack, syncs ? pool.Sync : pool.Dispose);
        pool.Dispose();
        Assert.That(Source(disk), Is.Empty);
    }

    private static string Source(SimulatedDisk disk) => ((ReadOnlySpan<byte>)disk.Find(SimulatedDisk.Database)!.Bytes).Text();

    private static bool TrySync(Db db)
    {
        try
        {
            db.Sync();
            return true;
        }
        catch (DatabaseException failure) when (failure.Errno == Errno.InputOutput)
        {
            return false;
        }
    }
}
