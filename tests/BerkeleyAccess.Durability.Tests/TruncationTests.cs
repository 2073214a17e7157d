namespace BerkeleyAccess.Tests.Crashes;

/// <summary>A truncating open, which cuts a large file off instead of saving it.</summary>
internal sealed class TruncationTests
{
    private static readonly byte[] Old = Noise.Of(300_000, 1), New = Noise.Of(9000, 2);

    private SimulatedDisk _disk;

    [SetUp]
    public void SetUp()
    {
        _disk = new SimulatedDisk();
        _disk.Put(SimulatedDisk.Database, Old);
    }

    [Test]
    public void It_saves_nothing_and_a_crash_leaves_the_old_file_or_an_empty_one_or_the_new_one([Values] Durability durability)
    {
        using Store idle = Open(_disk), writer = Open(_disk, durability);
        idle.Save(Old);
        writer.Overwrite(0, 1);
        byte[] old = writer.ReadAll();
        HashSet<int> lengths = [];
        _disk.BeforeStep = step =>
        {
            Assert.That(_disk.Find(SimulatedDisk.Journal)!.Length, Is.LessThan(Old.Length / 4));
            IEnumerable<int> cuts = durability == Durability.ProcessKill ? [] : Cases.Seeds(10);
            foreach (SimulatedDisk image in cuts.Select(seed => _disk.AfterPowerCut(new Random(seed))).Append(_disk.AfterKill()))
            {
                using Store store = Open(image);
                byte[] found = store.ReadAll();
                Assert.That(found.Length == 0 || found.SequenceEqual(old) || found.SequenceEqual(New));
                lengths.Add(found.Length);
            }
        };
        Replace(writer);
        _disk.BeforeStep = null;
        idle.Refresh();
        Assert.That(idle.ReadAll(), Is.EqualTo(New));
        Assert.That(lengths, Has.Count.EqualTo(3));
    }

    [Test]
    public void A_snapshot_keeps_the_old_contents()
    {
        using Store writer = Open(_disk), snapshot = writer.OpenPinned();
        Replace(writer);
        Assert.That(snapshot.ReadAll().SequenceEqual(Old));
    }

    [Test]
    public void Readers_wait_for_it_and_do_not_see_what_a_killed_writer_has_left_half_written()
    {
        using Store idle = Open(_disk);
        idle.Save(Old);
        HashSet<IFile> others = [.. _disk.Find(SimulatedDisk.Lock)!.Locks.Keys.Select(key => key.Holder)];
        using Store writer = Open(_disk);
        byte[]? found = null;
        _disk.BeforeStep = step =>
        {
            if (step is { Operation: Operation.Sync, Path: SimulatedDisk.Database, Node.Length: > 0 })
            {
                _disk.BeforeStep = null;
                Fails.With(DbError.Busy, () => Store.Open(SimulatedDisk.Database, OpenFlags.ReadOnly, _disk.Options));
                step.Node.Write(new byte[Blocks.SectorSize], 0);
                _disk.Find(SimulatedDisk.Lock)!.Locks.Keys.First(key => !others.Contains(key.Holder)).Holder.Dispose();
                using Store reader = idle.OpenPinned();
                found = reader.ReadAll();
            }
        };
        Replace(writer);
        Assert.That(found, Is.Empty);
    }

    [Test]
    public void If_it_fails_other_handles_see_the_file_as_it_is([Range(0, 14)] int failing)
    {
        using Store other = Open(_disk), writer = Open(_disk);
        int steps = 0;
        _disk.BeforeStep = step => step.Errno = step.Operation != Operation.Read && steps++ == failing ? Errno.NoSpace : 0;
        try
        {
            Replace(writer);
        }
        catch (DatabaseException)
        {
            writer.Rollback();
            writer.Unlock();
        }

        other.Refresh();
        Assert.That(other.Length, Is.AnyOf(0, Old.Length, New.Length));
        Assert.That(other.ReadAll().SequenceEqual(other.Length == Old.Length ? Old : other.Length == 0 ? [] : New));
    }

    private static Store Open(SimulatedDisk disk, Durability durability = Durability.PowerCut) =>
        Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, disk.Options with { Durability = durability });

    private static void Replace(Store store)
    {
        store.AcquireWriteLock();
        store.Refresh();
        store.Empty();
        store.Write(New, 0);
        store.CommitAndUnlock();
    }
}
