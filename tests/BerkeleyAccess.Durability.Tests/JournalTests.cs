using System.Buffers.Binary;
using System.IO.Hashing;

namespace BerkeleyAccess.Tests.Crashes;

internal sealed class JournalTests
{
    private static readonly Dictionary<string, Func<Crash, byte[]>> Rewrites = new()
    {
        ["other contents"] = crash => Noise.Of(crash.HalfWritten.Length, 9),
        ["a few bytes"] = _ => "one line\n"u8.ToArray(),
        ["nothing"] = _ => [],
        ["the old file, longer"] = crash => [.. crash.Old, .. "one more line\n"u8],
        ["the old file, shorter"] = crash => crash.Old[..^100],
        ["the old file with one byte changed"] = crash => [.. crash.Old[..5000], (byte)~crash.Old[5000], .. crash.Old[5001..]],
        ["a new header"] = crash => [.. Noise.Of(20, 9), .. crash.HalfWritten[20..]],
    };

    private static IEnumerable<string> RewriteNames => Rewrites.Keys;

    [Test]
    public void A_journal_is_not_replayed_into_a_file_that_was_rewritten_with(
        [ValueSource(nameof(RewriteNames))] string rewrite, [Values] bool isLarge)
    {
        using Scratch scratch = new();
        Crash crash = isLarge ? Crash.Large() : Crash.Small();
        byte[] theirs = Rewrites[rewrite](crash);
        File.WriteAllBytes(crash.PutAt(scratch["data"]), theirs);

        AssertOpensAs(theirs, scratch["data"], new DbOptions());
        Assert.That(Directory.GetFiles(scratch.Folder), Has.Length.EqualTo(1));
    }

    [TestCase(0, 200_000)]
    [TestCase(5000, 200_000)]
    [TestCase(200_000, 200_000)]
    public void A_journal_is_not_replayed_into_a_finished_copy_of_the_same_work(int oldLength, int newLength)
    {
        byte[] finished = Noise.Of(newLength, 2);
        SimulatedDisk disk = new();
        disk.Put(SimulatedDisk.Database, Noise.Of(oldLength, 1));
        using Store store = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, disk.Options);
        bool hasSynced = false;
        disk.BeforeStep = step =>
        {
            if (step is { Operation: Operation.Write or Operation.Sync, Path: SimulatedDisk.Database })
            {
                // In the last batch, the very same bytes could be the writer's own. More of them could not.
                byte[] theirs = hasSynced ? [.. finished, .. Noise.Of(Blocks.Size, 3)] : finished;
                SimulatedDisk image = disk.AfterKill();
                image.Put(SimulatedDisk.Database, theirs);
                AssertOpensAs(theirs, SimulatedDisk.Database, image.Options);
                hasSynced |= step.Operation == Operation.Sync;
            }
        };
        store.Save(finished);
        Assert.That(hasSynced);
    }

    [Test]
    public void Records_of_the_last_commit_do_not_undo_it_under_the_header_of_the_next([Values] bool byAnotherHandle)
    {
        byte[] committed = Noise.Of(100_000, 2), lastJournal = [];
        SimulatedDisk disk = new(), image = null;
        disk.Put(SimulatedDisk.Database, Noise.Of(committed.Length, 1));
        using Store one = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, disk.Options);
        using Store other = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, disk.Options);
        disk.BeforeStep = step => lastJournal = step is { Operation: Operation.Sync, Path: SimulatedDisk.Database }
            ? disk.Find(SimulatedDisk.Journal)!.Bytes.ToArray()
            : lastJournal;
        one.Save(committed);

        // The wipe of a journal is not synced, so a power cut can keep the next header and lose all else.
        disk.BeforeStep = step => image ??= step.Operation == Operation.Sync ? disk.AfterKill() : null;
        (byAnotherHandle ? other : one).Save(Noise.Of(committed.Length, 3));
        ReadOnlySpan<byte> nextHeader = image.Find(SimulatedDisk.Journal)!.Bytes[..JournalHeader.Size];
        image.Put(SimulatedDisk.Journal, [.. nextHeader, .. lastJournal[JournalHeader.Size..]]);

        AssertOpensAs(committed, SimulatedDisk.Database, image.Options);
    }

    [Test]
    public void Clearing_away_a_journal_that_could_not_be_retired_keeps_a_writers_unsynced_changes()
    {
        SimulatedDisk disk = new();
        using Db db = Records.Open(Kind.BTree, SimulatedDisk.Database, disk.Options);
        bool isCommitted = false;
        disk.BeforeStep = step =>
        {
            step.Errno = isCommitted && step.Path == SimulatedDisk.Journal ? Errno.InputOutput : 0;
            isCommitted |= step is { Operation: Operation.Sync, Path: SimulatedDisk.Database };
            if (step is { Operation: Operation.Write, Errno: not 0 })
            {
                // Unlike the disk's own failures, this one lets no byte through.
                throw Errno.Failure(step.Path, "write", step.Errno);
            }
        };
        db.Put("synced"u8, "1"u8);
        db.Sync();
        disk.BeforeStep = null;
        db.Put("unsynced"u8, "2"u8);
        Records.Open(Kind.BTree, SimulatedDisk.Database, disk.Options).Dispose();

        Assert.That(db.ContainsKey("unsynced"u8));
        db.AssertSound();
    }

    [Test]
    public void A_file_that_is_copied_with_its_journal_recovers([Values] bool isLarge)
    {
        using Scratch scratch = new();
        Crash crash = isLarge ? Crash.Large() : Crash.Small();
        AssertOpensAs(crash.Old, crash.PutAt(scratch["copy"]), new DbOptions());
        Assert.That(File.ReadAllBytes(scratch["copy"]), Is.EqualTo(crash.Old));
    }

    [Test]
    public void The_journal_is_found_through_a_symbolic_link()
    {
        using Scratch scratch = new();
        Crash crash = Crash.Small();
        File.CreateSymbolicLink(scratch["link"], crash.PutAt(scratch["data"]));
        AssertOpensAs(crash.Old, scratch["link"], new DbOptions());
    }

    [Test]
    public void A_reader_of_the_journal_carries_on_when_another_handle_recovers()
    {
        using Scratch scratch = new();
        Crash crash = Crash.Large();
        using Store reader = Store.Open(crash.PutAt(scratch["data"]), OpenFlags.ReadOnly, new DbOptions());
        using Store writer = Store.Open(scratch["data"], OpenFlags.ReadWrite, new DbOptions());
        writer.Save("new"u8.ToArray());

        Assert.Throws<StaleReadException>(() => reader.ReadAll());
        reader.Refresh();
        Assert.That(reader.ReadAll(), Is.EqualTo("new"u8.ToArray()));
    }

    [Test]
    public void A_reader_of_the_journal_lets_go_of_it_under_a_later_lock_file()
    {
        SimulatedDisk disk = Crash.Large().OnSimulatedDisk();
        Store Open(OpenFlags flags) => Store.Open(SimulatedDisk.Database, flags, disk.Options);
        using Store reader = Open(OpenFlags.ReadOnly);
        using (Store writer = Open(OpenFlags.ReadWrite))
        {
            writer.Save(Noise.Of(70_000, 3));
        }

        using Store idle = Open(OpenFlags.ReadWrite);
        Assert.That(reader.IsStale);
        reader.Refresh();
        Assert.That(reader.ReadAll().SequenceEqual(Noise.Of(70_000, 3)));
    }

    [Test]
    public void A_second_crash_at_every_step_of_recovery_loses_nothing([Values] bool shrinks)
    {
        Crash crash = Crash.During(Noise.Of(shrinks ? 90_001 : 30_001, 1), Noise.Of(shrinks ? 30_100 : 190_100, 2));
        SimulatedDisk disk = crash.OnSimulatedDisk();
        List<SimulatedDisk> images = [];
        disk.BeforeStep = step => images.AddRange(step.Operation == Operation.Read
            ? []
            : [disk.AfterKill(), .. Cases.Seeds(8).Select(seed => disk.AfterPowerCut(new Random(seed)))]);
        AssertOpensAs(crash.Old, SimulatedDisk.Database, disk.Options);

        Assert.That(images, Has.Count.GreaterThan(40));
        images.ForEach(image => AssertOpensAs(crash.Old, SimulatedDisk.Database, image.Options));
    }

    [Test]
    public void A_journal_of_a_later_version_is_refused_and_kept()
    {
        Crash crash = Crash.Small();
        crash.Journal[8] = 4;
        BinaryPrimitives.WriteUInt64LittleEndian(crash.Journal.AsSpan(32), XxHash3.HashToUInt64(crash.Journal.AsSpan(0, 32)));
        SimulatedDisk disk = crash.OnSimulatedDisk();

        Fails.With(DbError.WrongFormat, () => Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, disk.Options));
        Assert.That(disk.Find(SimulatedDisk.Journal)!.Bytes.ToArray(), Is.EqualTo(crash.Journal));
    }

    [Test]
    public void A_journal_of_each_version_recovers([Range(1, 3)] int version)
    {
        using Scratch scratch = new();
        scratch.CopyOf(Repository.Fixture($"interrupted-v{version}.bin-journal"));
        string path = scratch.CopyOf(Repository.Fixture($"interrupted-v{version}.bin"));
        byte[] old = string.Concat(Enumerable.Range(1, 100).Select(number => $"old line {number}\n")).Bytes();

        Assert.That(File.ReadAllText(path), Does.Contain("new line"));
        AssertOpensAs(old, path, new DbOptions());
    }

    [Test]
    public void The_journal_keeps_no_old_data_between_commits([Values(5000, 900_000)] int length)
    {
        using Scratch scratch = new();
        using Store store = Store.Open(scratch["data"], OpenFlags.ReadWrite | OpenFlags.Create, new DbOptions());
        store.Save(Noise.Of(length, 1));
        store.Save(Noise.Of(length, 2));
        Assert.That(File.ReadAllBytes(scratch["data-journal"]).Skip(JournalHeader.Size), Has.All.Zero);
    }

    [Test]
    public void Cutting_off_holes_journals_nothing_for_them_and_can_be_undone()
    {
        byte[] sparse = [.. Noise.Of(5000, 1), .. new byte[4 << 20], .. Noise.Of(5000, 2)];
        Crash crash = Crash.During(sparse, Noise.Of(600, 3));

        Assert.That(crash.Journal, Has.Length.LessThan(300_000));
        AssertOpensAs(sparse, SimulatedDisk.Database, crash.OnSimulatedDisk().Options);
    }

    private static void AssertOpensAs(byte[] expected, string path, DbOptions options)
    {
        foreach (OpenFlags flags in new[] { OpenFlags.ReadOnly, OpenFlags.ReadWrite })
        {
            using Store store = Store.Open(path, flags, options);
            Assert.That(store.ReadAll().SequenceEqual(expected), $"The contents when opened {flags}.");
        }
    }
}
