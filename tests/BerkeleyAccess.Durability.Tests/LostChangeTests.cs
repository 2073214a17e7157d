namespace BerkeleyAccess.Tests.Crashes;

/// <summary>A change that has succeeded is kept, or a later sync or close says that it was not.</summary>
[TestFixture(Kind.BTree)]
[TestFixture(Kind.ClassicHash)]
[TestFixture(Kind.LargeHash)]
[TestFixture(Kind.Recno)]
internal sealed class LostChangeTests(Kind kind)
{
    // More than any cache or buffer here holds.
    private static readonly byte[] Spilling = new byte[2 << 20];

    private SimulatedDisk _disk;
    private Db _db;

    public enum Ending
    {
        Sync,
        Close,
        Transaction,
        ExclusiveScope,
    }

    [SetUp]
    public void Create()
    {
        _disk = new SimulatedDisk();
        _db = Open();
        _db.Put(Records.Key(1), "synced"u8);
        _db.Sync();
    }

    [TearDown]
    public void CheckThatOnlyTheSyncedRecordIsLeft()
    {
        _db.Dispose();
        using Db db = Open();
        Assert.That(db.Pairs().Select(pair => pair.Value.AsSpan().Text()), Is.EqualTo(new[] { "synced" }));
        db.AssertSound();
    }

    [Test]
    public void A_put_that_undoes_earlier_ones_fails_the_next_commit_once([Values] Ending ending, [Values] bool changesAgain)
    {
        _db.Put(Records.Key(1), "lost"u8);
        OnFullDisk(() => _db.Put(Records.Key(2), Spilling));
        if (changesAgain)
        {
            _db.Put(Records.Key(2), "undone by the failing sync"u8);
        }

        AssertReportsFullDisk(ending switch
        {
            Ending.Sync => () => _db.Sync(),
            Ending.Close => _db.Close,
            Ending.Transaction => () => _db.BeginTransaction(),
            _ => () => _db.LockExclusive().Dispose(),
        });
    }

    [Test]
    public void So_does_a_read()
    {
        Records.Write(_db, 1, padding: 1000);
        OnFullDisk(() => _db.Pairs());
        AssertReportsFullDisk(() => _db.Sync());
    }

    [Test]
    public void So_does_atomic_work_that_throws()
    {
        _db.Put(Records.Key(1), "lost"u8);
        Assert.Throws<TimeoutException>(ChangeAndThrow);
        Fails.With(DbError.RolledBack, () => _db.Sync());
    }

    [Test]
    public void A_loss_is_never_reported_as_busy()
    {
        _db.Put(Records.Key(1), "lost"u8);
        using (Db reader = Open())
        using (reader.LockShared())
        {
            Fails.With(DbError.RolledBack, () => _db.LockExclusive().Dispose());
        }
    }

    [Test]
    public void A_failure_that_costs_no_earlier_change_is_reported_only_by_its_call()
    {
        OnFullDisk(() => _db.Put(Records.Key(2), Spilling));
        _db.Sync();
        Assert.Throws<TimeoutException>(ChangeAndThrow);
        _db.Sync();
        using (_db.BeginTransaction())
        {
            _db.Put(Records.Key(1), "never committed"u8);
            OnFullDisk(() => _db.Put(Records.Key(2), Spilling));
        }

        _db.Sync();
    }

    [Test]
    public void A_sync_does_not_repeat_what_a_sync_has_reported()
    {
        _db.Put(Records.Key(1), "lost"u8);
        OnFullDisk(() => _db.Sync());
        _db.Sync();
    }

    [Test]
    public void A_collection_reports_a_loss_unless_it_commits_each_call([Values] bool autoCommits)
    {
        DbOptions options = _disk.Options with { AutoCommit = autoCommits };
        DbInfo info = _db.Info with { CacheSize = 1 };
        using DbCollection collection = kind == Kind.Recno
            ? DbList.Open<byte[]>(SimulatedDisk.Database, info: (RecnoInfo)info, options: options)
            : DbDictionary.Open<int, byte[]>(SimulatedDisk.Database, info: info, options: options);

        // The first change stands for another thread's, which is waiting for a group's commit.
        using (collection.Dispatcher.Write())
        {
            Add([]);
            OnFullDisk(() => Add(Spilling));
        }

        if (!autoCommits)
        {
            AssertReportsFullDisk(collection.Sync);
        }

        collection.Sync();

        void Add(byte[] value)
        {
            (collection as DbList<byte[]>)?.Add(value);
            (collection as DbDictionary<int, byte[]>)?.Add(value.Length, value);
        }
    }

    private static void AssertReportsFullDisk(Action action) =>
        Assert.That(Fails.With(DbError.System, action).Errno, Is.EqualTo(Errno.NoSpace));

    private Db Open() => Records.Open(kind, SimulatedDisk.Database, _disk.Options);

    private void OnFullDisk(Action action)
    {
        _disk.BeforeStep = step => step.Errno = step.Operation == Operation.Write ? Errno.NoSpace : 0;
        AssertReportsFullDisk(action);
        _disk.BeforeStep = null;
    }

    private void ChangeAndThrow() => _db.Atomically(() =>
    {
        _db.Put(Records.Key(2), "half"u8);
        throw new TimeoutException();
    });
}
