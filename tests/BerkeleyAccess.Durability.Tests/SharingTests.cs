namespace BerkeleyAccess.Tests.Crashes;

/// <summary>Two handles of one process lock each other out just as two processes do.</summary>
internal sealed class SharingTests
{
    private static readonly byte[] First = Noise.Of(5000, 1), Second = Noise.Of(5000, 2), Spilling = Noise.Of(5 << 20, 3);

    private Scratch _scratch;

    [SetUp]
    public void SetUp()
    {
        _scratch = new Scratch();
        File.WriteAllBytes(_scratch["data"], First);
    }

    [TearDown]
    public void TearDown() => _scratch.Dispose();

    [Test]
    public void The_write_lock_lasts_from_the_first_change_to_the_sync()
    {
        using Store one = Open(), other = Open();
        one.Rewrite(Second);
        Assert.That(Fails.With(DbError.Busy, other.AcquireWriteLock).Message, Does.Contain("BusyTimeout"));
        Assert.That(other.ReadAll(), Is.EqualTo(First));

        one.Commit();
        one.Unlock();
        other.AcquireWriteLock();
        Assert.That((one.IsStale, other.IsStale), Is.EqualTo((false, true)));
    }

    [Test]
    public void Uncommitted_bytes_in_the_file_keep_only_shared_scopes_waiting([Values] bool readerIsFirst)
    {
        using Store? early = readerIsFirst ? Open(OpenFlags.ReadOnly) : null;
        using Store writer = Open();
        using Store reader = early ?? Open(OpenFlags.ReadOnly);
        Assert.That(reader.IsStale, Is.False);
        writer.Rewrite(Spilling);

        Assert.That(reader.IsStale, Is.False);
        Assert.That(reader.ReadAll(), Is.EqualTo(First));
        using Store late = Open();
        Assert.That(late.ReadAll(), Is.EqualTo(First));
        Fails.With(DbError.Busy, late.LockShared);

        writer.Rollback();
        Assert.That((reader.IsStale, late.IsStale), Is.EqualTo((false, false)));
        Assert.That(reader.ReadAll(), Is.EqualTo(First));
    }

    [Test]
    public void A_read_never_gives_bytes_of_a_later_commit([Values] bool writerStaysOpen)
    {
        using Store reader = Open(OpenFlags.ReadOnly);
        using Store writer = Open();
        writer.Save(Second);
        if (!writerStaysOpen)
        {
            writer.Dispose();
        }

        Assert.Throws<StaleReadException>(() => reader.ReadAll());
        Assert.That(reader.IsStale);
        reader.Refresh();
        Assert.That(reader.ReadAll(), Is.EqualTo(Second));
    }

    [Test]
    public void A_shared_lock_holds_a_commit_back([Values] bool readerIsFirst)
    {
        using Store? early = readerIsFirst ? Open(OpenFlags.ReadOnly) : null;
        early?.LockShared();
        using Store writer = Open();
        using Store reader = early ?? Open(OpenFlags.ReadOnly);
        if (!readerIsFirst)
        {
            reader.LockShared();
        }

        writer.Rewrite(Second);
        Fails.With(DbError.Busy, writer.Commit);
        Assert.That(reader.ReadAll(), Is.EqualTo(First));
        reader.Unlock();
        writer.Commit();
        Assert.That(File.ReadAllBytes(_scratch["data"]), Is.EqualTo(Second));
    }

    [Test]
    public void A_snapshot_of_a_read_only_handle_holds_no_writer_back()
    {
        using Store reader = Open(OpenFlags.ReadOnly);
        using Store snapshot = reader.OpenPinned();
        using (Store writer = Open())
        {
            writer.Save(Spilling);
        }

        Assert.That(snapshot.ReadAll(), Is.EqualTo(First));
    }

    [Test]
    public void A_reader_is_told_which_blocks_have_changed_until_it_has_fallen_too_far_behind()
    {
        using Store writer = Open(), reader = Open();
        List<long> blocks = [];
        FileVersion first = reader.Version;
        writer.Overwrite(Blocks.Size, 0);
        reader.Refresh();
        FileVersion second = reader.Version;
        Assert.That(reader.TryListChanges(first, blocks));
        Assert.That(blocks, Is.EqualTo(new[] { 1 }));

        // The reader has not moved, but the entry that it would read has been overwritten.
        for (int round = 0; round < ChangeRing.Capacity; round++)
        {
            writer.Overwrite(0, round);
        }

        Assert.That(reader.TryListChanges(first, blocks), Is.False);
        reader.Refresh();
        Assert.That((reader.TryListChanges(first, blocks), reader.TryListChanges(second, blocks)), Is.EqualTo((false, true)));
    }

    [Test]
    public void Another_programs_write_is_not_hidden_behind_a_list_of_changes()
    {
        using Store writer = Open(), reader = Open();
        FileVersion first = reader.Version;
        File.AppendAllText(_scratch["data"], "more");
        writer.Overwrite(0, 1);
        reader.Refresh();
        Assert.That(reader.TryListChanges(first, []), Is.False);
    }

    [Test]
    public void A_writer_notices_a_backup_that_is_put_back_with_its_old_time()
    {
        DateTime time = new(2000, 1, 1, 0, 0, 0, DateTimeKind.Utc);
        File.SetLastWriteTimeUtc(_scratch["data"], time);
        using Store writer = Open();
        writer.Overwrite(0, 1);
        File.WriteAllBytes(_scratch["data"], First);
        File.SetLastWriteTimeUtc(_scratch["data"], time);
        writer.AcquireWriteLock();
        Assert.That(writer.IsStale);
    }

    [Test]
    public void A_writer_notices_on_taking_the_lock_what_another_program_has_appended()
    {
        using Store writer = Open();
        File.AppendAllText(_scratch["data"], "more");
        writer.AcquireWriteLock();
        Assert.That(writer.IsStale);
    }

    [Test]
    public void A_busy_committer_lets_another_writer_in()
    {
        // The busy one takes the lock again in the instant that it lets go, so polling alone would never find it free.
        Scheduler scheduler = new(seed: 1, preemptionChance: 0);
        List<string> order = [];
        scheduler.Run(() => Commit("busy", rounds: 40), () => Commit("other", rounds: 20));

        Assert.That(order.Take(40), Is.EqualTo(Enumerable.Range(0, 40).Select(index => index % 2 == 0 ? "busy" : "other")));

        void Commit(string name, int rounds)
        {
            using Store store = Open(scheduler: scheduler);
            for (int round = 0; round < rounds; round++)
            {
                store.Rewrite(Second);
                order.Add(name);
                scheduler.Sleep(TimeSpan.FromMilliseconds(3));
                store.Commit();
                store.Unlock();
            }
        }
    }

    private Store Open(OpenFlags flags = OpenFlags.ReadWrite, Scheduler? scheduler = null)
    {
        return Store.Open(_scratch["data"], flags, new DbOptions
        {
            Disk = scheduler is null ? null : new ScheduledDisk(IDisk.System, scheduler),
            BusyTimeout = scheduler is null ? TimeSpan.Zero : TimeSpan.FromSeconds(10),
            Durability = Durability.ProcessKill,
        });
    }
}
