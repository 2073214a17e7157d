namespace BerkeleyAccess.Tests.Crashes;

/// <summary>The old blocks that the journal keeps for snapshots: how many, for how long, and what happens without them.</summary>
internal sealed class OldBlockTests
{
    private const int FileBlocks = 50, Slack = 16 * Blocks.Size;

    private static readonly byte[] First = Noise.Of(FileBlocks * Blocks.Size, 1);

    private SimulatedDisk _disk;

    private int JournalLength => _disk.Find(SimulatedDisk.Journal)?.Length ?? 0;

    [SetUp]
    public void SetUp()
    {
        _disk = new SimulatedDisk { BatchSize = 4 * Slack };
        _disk.Put(SimulatedDisk.Database, First);
    }

    [Test]
    public void The_journal_grows_with_the_blocks_changed_and_not_with_the_commits([Values] Durability durability)
    {
        using Store writer = Open(durability);
        using Store snapshot = writer.OpenPinned();
        int log = durability == Durability.Logged ? _disk.BatchSize + Slack : 0;
        for (int round = 0; round < 1000; round++)
        {
            writer.Overwrite(round % 3 * Blocks.Size, round);
            Assert.That(JournalLength, Is.LessThan((10 * Blocks.Size) + Slack + log));
        }

        Assert.That(snapshot.ReadAll(), Is.EqualTo(First));
    }

    [Test]
    public void Snapshots_that_overlap_without_end_keep_only_their_own_blocks()
    {
        using Store writer = Open();
        Queue<(Store Store, byte[] Bytes)> snapshots = [];
        snapshots.Enqueue((writer.OpenPinned(), First));
        writer.Save(Noise.Of(First.Length, 2));
        for (int round = 0; round < 500; round++)
        {
            snapshots.Enqueue((writer.OpenPinned(), writer.ReadAll()));
            writer.Overwrite(round % FileBlocks * Blocks.Size, round);
            if (snapshots.Count > 3)
            {
                (Store oldest, byte[] bytes) = snapshots.Dequeue();
                Assert.That(oldest.ReadAll().SequenceEqual(bytes));
                oldest.Dispose();
            }

            Assert.That(round < 5 || JournalLength < 2 * Slack);
        }
    }

    [Test]
    public void The_journal_is_wiped_when_the_last_snapshot_ends()
    {
        using Store writer = Open();
        using (writer.OpenPinned())
        {
            writer.Save(Noise.Of(First.Length, 2));
            writer.Save(Noise.Of(First.Length, 3));
            Assert.That(JournalLength, Is.GreaterThan(First.Length));
        }

        Assert.That(_disk.Find(SimulatedDisk.Journal)!.Bytes[JournalHeader.Size..].ContainsAnyExcept((byte)0), Is.False);
    }

    [Test]
    public void The_snapshot_of_a_dead_process_keeps_nothing([Values] Durability durability)
    {
        using Store writer = Open(durability);
        ScheduledDisk process = new(_disk, new Scheduler(seed: 1, preemptionChance: 0));
        Store.Open(SimulatedDisk.Database, OpenFlags.ReadOnly, new DbOptions { Disk = process }).Pin();
        writer.Save(Noise.Of(4 * First.Length, 2));
        writer.Save(Noise.Of(First.Length, 3));
        Assert.That(JournalLength, Is.GreaterThan(First.Length));
        process.CloseAll();
        writer.Overwrite(0, 1);
        Assert.That(JournalLength, Is.LessThan(Slack));
    }

    [Test]
    public void A_snapshot_that_is_older_than_the_lock_file_outlasts_writers_that_come_and_go()
    {
        Store snapshot = Store.Open(SimulatedDisk.Database, OpenFlags.ReadOnly, _disk.Options);
        snapshot.Pin();
        Assert.That(_disk.Files, Is.EqualTo(new[] { SimulatedDisk.Database }));
        for (int round = 2; round < 5; round++)
        {
            using Store writer = Open();
            writer.Save(Noise.Of(round * 1000, round));
        }

        Assert.That(snapshot.ReadAll(), Is.EqualTo(First));
        snapshot.Dispose();
        Assert.That(_disk.Files, Is.EqualTo(new[] { SimulatedDisk.Database }));
    }

    [Test]
    public void Such_a_snapshot_that_ends_unread_leaves_no_side_files()
    {
        using (Store snapshot = Store.Open(SimulatedDisk.Database, OpenFlags.ReadOnly, _disk.Options))
        {
            snapshot.Pin();
            using Store writer = Open();
            writer.Overwrite(0, 1);
        }

        Assert.That(_disk.Files, Is.EqualTo(new[] { SimulatedDisk.Database }));
    }

    [Test]
    public void Holes_that_were_cut_off_stay_holes_when_the_file_grows_again()
    {
        byte[] sparse = [1, .. new byte[1 << 20], 2];
        using Store writer = Open();
        writer.Save(sparse);
        using Store snapshot = writer.OpenPinned();
        writer.Save([3]);
        for (int round = 0; round < 3; round++)
        {
            writer.Save(Noise.Of(sparse.Length, round));
            Assert.That(snapshot.ReadAll().SequenceEqual(sparse));
        }
    }

    [Test]
    public void A_hole_stays_a_hole_beyond_where_a_later_commit_found_the_file_to_end()
    {
        byte[] sparse = [1, .. new byte[3 * Blocks.Size]];
        using Store writer = Open();
        writer.Save(sparse);
        using Store snapshot = writer.OpenPinned();
        writer.AcquireWriteLock();
        writer.SetLength(Blocks.Size);
        writer.SetLength(Blocks.Size + 100);
        writer.CommitAndUnlock();
        writer.Overwrite(Blocks.Size, 1);
        Assert.That(snapshot.ReadAll(), Is.EqualTo(sparse));
    }

    [Test]
    public void A_snapshot_whose_blocks_were_removed_fails_and_does_not_guess()
    {
        using Store writer = Open();
        using Store snapshot = writer.OpenPinned();
        writer.Overwrite(0, 1);
        _disk.TryDelete(SimulatedDisk.Journal);
        writer.Overwrite(Blocks.Size, 2);
        Fails.With(DbError.Conflict, () => snapshot.ReadAll());
    }

    [Test]
    public void A_snapshot_without_a_lock_file_fails_once_another_program_has_written([Values] bool aWriterFollows)
    {
        using Store snapshot = Store.Open(SimulatedDisk.Database, OpenFlags.ReadOnly, _disk.Options);
        snapshot.Pin();
        _disk.Find(SimulatedDisk.Database)!.Write([1], 0);
        using Store? writer = aWriterFollows ? Open() : null;
        Fails.With(DbError.Conflict, () => snapshot.ReadAll());
    }

    [Test]
    public void A_snapshots_read_ends_though_checkpoints_keep_coming()
    {
        using Store writer = Open();
        using Store snapshot = writer.OpenPinned();
        for (int block = 0; block < FileBlocks; block++)
        {
            writer.Overwrite(block * Blocks.Size, block);
        }

        int reads = 0, checkpoints = 0;
        _disk.BeforeStep = CheckpointNowAndThen;
        snapshot.Read(new byte[100], 0);
        _disk.BeforeStep = null;
        Assert.That(checkpoints, Is.InRange(1, 10));

        void CheckpointNowAndThen(Step step)
        {
            if (++reads % FileBlocks == 0 && checkpoints++ < 100)
            {
                _disk.BeforeStep = null;
                using (Store brief = Open(Durability.Logged))
                {
                    brief.Overwrite(0, checkpoints);
                }

                _disk.BeforeStep = CheckpointNowAndThen;
            }
        }
    }

    [Test]
    public void A_snapshot_of_a_flat_file_survives_another_programs_append_but_not_its_edit(
        [Values] bool hasLockFile, [Values(0, 1)] int growth)
    {
        using Store handle =
            Store.Open(SimulatedDisk.Database, hasLockFile ? OpenFlags.ReadWrite : OpenFlags.ReadOnly, _disk.Options);
        using Store snapshot = handle.OpenPinned();
        snapshot.AllowAppends();
        Node file = _disk.Find(SimulatedDisk.Database)!;
        file.Write([1, 2, 3], file.Length);
        Assert.That(snapshot.ReadAll(), Is.EqualTo(First));
        file.Write(growth == 0 ? [(byte)~First[0]] : [1, .. file.Bytes], 0);
        Fails.With(DbError.Conflict, () => snapshot.ReadAll());
    }

    private Store Open(Durability durability = Durability.PowerCut) =>
        Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, _disk.Options with { Durability = durability });
}
