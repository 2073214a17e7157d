namespace BerkeleyAccess.Tests.Crashes;

/// <summary>Two handles of one process lock each other out just as two processes do.</summary>
[TestFixture(false)]
[TestFixture(true)]
internal sealed class SharingTests(bool isPortable)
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
    public void The_turn_lasts_from_the_first_change_to_the_sync()
    {
        using Store one = Open(), other = Open();
        one.Rewrite(Second);
        Assert.That(Fails.With(DbError.Busy, other.AcquireWriteLock).Message, Does.Contain("BusyTimeout"));
        Assert.That(other.ReadAll(), Is.EqualTo(First));

        one.Commit();
        one.ReleaseWriteLock();
        other.AcquireWriteLock();
        Assert.That((one.IsStale, other.IsStale), Is.EqualTo((false, true)));
    }

    [Test]
    public void Uncommitted_bytes_in_the_file_keep_readers_from_the_disk_but_not_from_their_caches([Values] bool readerIsFirst)
    {
        using Store? early = readerIsFirst ? Open(OpenFlags.ReadOnly) : null;
        using Store writer = Open();
        using Store reader = early ?? Open(OpenFlags.ReadOnly);
        Assert.That(reader.IsStale, Is.False);
        writer.Rewrite(Spilling);

        Assert.That(reader.IsStale, Is.False);
        Fails.With(DbError.Busy, () => reader.ReadAll());
        Fails.With(DbError.Busy, () => Open());
        writer.Rollback();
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
        else if (isPortable)
        {
            // A lone reader cannot lock its directory there. It still never sees a mixture.
            writer.Save(Second);
            Fails.With(DbError.Busy, () => reader.ReadAll());
            return;
        }

        writer.Rewrite(Second);
        Fails.With(DbError.Busy, writer.Commit);
        Assert.That(reader.ReadAll(), Is.EqualTo(First));
        reader.UnlockShared();
        writer.Commit();
        Assert.That(File.ReadAllBytes(_scratch["data"]), Is.EqualTo(Second));
    }

    [Test]
    public void A_writer_notices_at_its_turn_what_another_program_has_appended()
    {
        using Store writer = Open();
        File.AppendAllText(_scratch["data"], "more");
        writer.AcquireWriteLock();
        Assert.That(writer.IsStale);
    }

    [Test]
    public void A_busy_committer_lets_another_writer_in()
    {
        using Store busy = Open(patient: true), other = Open(patient: true);
        Task waiting = Task.Factory.StartNew(
            () =>
            {
                foreach (int round in Enumerable.Range(0, 20))
                {
                    other.Save(Second);
                }
            },
            TaskCreationOptions.LongRunning);
        while (!waiting.IsCompleted)
        {
            busy.Save(First);
        }

        Assert.That(waiting.Exception, Is.Null);
    }

    [Test]
    public void Handles_that_come_and_go_never_share_the_turn()
    {
        File.WriteAllBytes(_scratch["data"], new byte[4]);
        Task.WaitAll(Enumerable.Range(0, 4).Select(_ => Task.Factory.StartNew(AddOneHundred, TaskCreationOptions.LongRunning)));

        Assert.That(BitConverter.ToInt32(File.ReadAllBytes(_scratch["data"])), Is.EqualTo(400));
        Assert.That(Directory.GetFiles(_scratch.Folder), Has.Length.EqualTo(1));

        void AddOneHundred()
        {
            for (int round = 0; round < 100; round++)
            {
                // Always the system's own disk: the portable one goes by times of birth, which .NET lacks on Linux.
                DbOptions options = new() { BusyTimeout = Child.Patience, Durability = Durability.ProcessKill };
                using Store store = Store.Open(_scratch["data"], OpenFlags.ReadWrite, options);
                store.AcquireWriteLock();
                store.Refresh();
                store.Save(BitConverter.GetBytes(BitConverter.ToInt32(store.ReadAll()) + 1));
            }
        }
    }

    private Store Open(OpenFlags flags = OpenFlags.ReadWrite, bool patient = false) =>
        Store.Open(_scratch["data"], flags, new DbOptions
        {
            Disk = isPortable ? new PortableDisk() : null,
            BusyTimeout = patient ? Child.Patience : TimeSpan.Zero,
            Durability = Durability.ProcessKill,
        });
}
