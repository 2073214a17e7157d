namespace BerkeleyAccess.Tests.Crashes;

/// <summary>A fork as the storage layer sees it: the process's number changes under an open handle.</summary>
internal sealed class ForkTests
{
    private static readonly byte[] First = Noise.Of(5000, 1), Spilling = Noise.Of(2 << 20, 2);

    [Test]
    public void A_child_forked_under_the_write_lock_reads_but_neither_commits_nor_rolls_back()
    {
        SimulatedDisk disk = new();
        disk.Put(SimulatedDisk.Database, First);
        Store store = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, disk.Options);
        store.Rewrite(Spilling);
        disk.ProcessId++;
        disk.BeforeStep = step => Assert.That(step.Operation, Is.EqualTo(Operation.Read));

        Assert.That(store.ReadAll().SequenceEqual(Spilling));
        Fails.With(DbError.ReadOnly, store.Commit);
        store.Rollback();
        store.Dispose();
    }

    [Test]
    public void A_child_forked_between_commits_writes_under_locks_of_its_own()
    {
        SimulatedDisk disk = new();
        using Store store = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite | OpenFlags.Create, disk.Options);
        IFile parents = disk.Find(SimulatedDisk.Lock)!.Locks.Keys.First().Holder;
        disk.ProcessId++;
        store.Save(First);

        Assert.That(disk.Find(SimulatedDisk.Lock)!.Locks.Keys.Select(key => key.Holder), Has.None.SameAs(parents));
        Assert.That(disk.Find(SimulatedDisk.Database)!.Bytes.SequenceEqual(First));
    }

    [Test]
    public void A_child_sees_later_commits_after_its_parent_has_closed()
    {
        SimulatedDisk disk = new();
        Store Open() => Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite | OpenFlags.Create, disk.Options);
        using Store child = Open();
        disk.ProcessId++;

        // The parent's close drops the locks that the two shared, and the last handle takes the lock file away.
        disk.Find(SimulatedDisk.Lock)!.Locks.Clear();
        Open().Dispose();
        using Store later = Open();
        later.Save(First);

        Assert.That(child.IsStale);
        child.Refresh();
        Assert.That(child.ReadAll(), Is.EqualTo(First));
    }

    [Test]
    public void A_child_forked_in_a_shared_scope_does_not_rely_on_its_parents_lock()
    {
        SimulatedDisk disk = new();
        disk.Put(SimulatedDisk.Database, First);
        using Store child = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, disk.Options);
        child.LockShared();
        disk.ProcessId++;
        Assert.That(child.ReadAll(), Is.EqualTo(First));

        disk.Find(SimulatedDisk.Lock)!.Locks.Clear();
        using Store writer = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, disk.Options);
        writer.Save(Noise.Of(5000, 3));
        Fails.With(DbError.Busy, () => child.ReadAll());
    }

    [Test]
    public void A_child_that_makes_a_new_lock_file_looks_for_a_crash_first()
    {
        Crash crash = Crash.Small();
        SimulatedDisk disk = new();
        disk.Put(SimulatedDisk.Database, crash.Old);
        using Store child = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, disk.Options);
        disk.TryDelete(SimulatedDisk.Lock);
        disk.Find(SimulatedDisk.Database)!.Write(crash.HalfWritten, 0);
        disk.Put(SimulatedDisk.Journal, crash.Journal);

        disk.ProcessId++;
        child.AcquireWriteLock();
        child.Refresh();
        Assert.That(child.ReadAll(), Is.EqualTo(crash.Old));
    }

    [Test]
    public void A_child_does_not_write_to_its_parents_temporary_file()
    {
        SimulatedDisk disk = new();
        Node? parents = null;
        disk.BeforeStep = step => parents = step.Node;
        using Store store = Store.OpenTemporary(disk.Options);
        store.Save(Spilling);
        disk.BeforeStep = null;
        disk.ProcessId++;
        store.Save(First);

        Assert.That(store.ReadAll(), Is.EqualTo(First));
        Assert.That(parents!.Bytes.SequenceEqual(Spilling));
    }
}
