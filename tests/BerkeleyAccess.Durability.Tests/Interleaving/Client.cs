namespace BerkeleyAccess.Tests.Crashes;

/// <summary>An actor that opens the database, uses it at random and closes it, and checks each answer with the history.</summary>
/// <remarks>A patient client must never be told that the database is busy: that is how a deadlock or starvation shows.</remarks>
internal sealed class Client(Scenario scenario, Random random, bool isWriter, bool isPatient)
{
    // How far the cached answers of a reader without a lock file may lag a writer in another process.
    private static readonly TimeSpan Lag = TimeSpan.FromMilliseconds(2);

    private readonly History _history = scenario.History;
    private readonly Scheduler _scheduler = scenario.Scheduler;
    private ScheduledDisk _disk;
    private Db _db;
    private int _newestSeen;
    private readonly Queue<(Db Db, int Commit)> _snapshots = new();

    public static List<(int Key, string? Value)> Scan(Db db)
    {
        Dictionary<int, string> pairs =
            db.Pairs().ToDictionary(pair => BitConverter.ToInt32(pair.Key) - 1, pair => pair.Value.AsSpan().Text());
        return [.. pairs.Keys.Union(Enumerable.Range(0, Scenario.KeyCount)).Select(key => (key, pairs.GetValueOrDefault(key)))];
    }

    public void Run()
    {
        for (int visits = 0; visits < 3; visits++)
        {
            Idle(scenario.IsCrowded ? 1000 : isWriter ? 300_000 : 50_000);
            Attempt(Visit);
        }

        CheckSnapshots(keep: 0);
    }

    private void Visit()
    {
        _disk = scenario.NewDisk();
        DbOptions options = new()
        {
            Disk = _disk,
            BusyTimeout = TimeSpan.FromMilliseconds(isPatient ? 10_000 : random.Next(3)),
            Durability = random.Next(2) == 0 ? Durability.Logged : Durability.PowerCut,
        };
        using Db db = _db = scenario.Open(isWriter ? OpenFlags.ReadWrite : OpenFlags.ReadOnly, options);
        for (int steps = random.Next(isWriter ? 8 : 48); steps > 0 && _db is not null; steps--)
        {
            Idle(isWriter || scenario.IsCrowded ? 2000 : 20_000);
            Attempt(random.Next(isWriter ? 0 : 12, 19) switch
            {
                18 => RenewSnapshots,
                17 => ReadInSharedScope,
                >= 12 => ReadWithoutScope,
                < 5 => RollBack,
                _ when !isPatient => CommitOrWithdraw,
                < 7 => CommitTransaction,
                < 9 => CommitExclusiveScope,
                < 11 => () => PutThen(() => db.Sync()),
                _ => () => PutThen(Close),
            });
        }
    }

    private void Attempt(Action action)
    {
        try
        {
            action();
        }
        catch (DatabaseException failure) when (failure.Error == DbError.Busy && !isPatient)
        {
            scenario.Sightings.Add(Sighting.Busy);
        }
    }

    private void Idle(int mostMicroseconds) => _scheduler.Sleep(TimeSpan.FromMicroseconds(random.Next(mostMicroseconds)));

    private void ReadWithoutScope()
    {
        // Few keys, so that some answers come from the cache.
        int keys = random.Next(3) == 0 ? 2 : Scenario.KeyCount;
        for (int reads = 0; reads < 6; reads++)
        {
            Note(Sighting.ReadDuringSpill, scenario.IsFileBeingWritten);
            Note(Sighting.ReadWithoutLockFile, !_disk.HasMappedLockFile);
            int oldest = OldestAllowed(mayLag: !_disk.HasMappedLockFile && !scenario.IsOneProcess);
            _newestSeen = _history.Explain([Get(random.Next(keys))], oldest);
            Idle(300);
        }
    }

    private void ReadInSharedScope()
    {
        int oldest = OldestAllowed(mayLag: false);
        using DbLock scope = _db.LockShared();
        (int, string?) early = Get(random.Next(Scenario.KeyCount));
        Idle(10_000);
        _newestSeen = _history.Explain([early, .. Scan(_db)], oldest);
    }

    /// <summary>Snapshots outlive the visit, and the handle that they came from.</summary>
    private void RenewSnapshots()
    {
        int oldest = OldestAllowed(mayLag: false);
        Db snapshot = _db.OpenSnapshot();
        _snapshots.Enqueue((snapshot, _history.Explain(Scan(snapshot), oldest)));
        CheckSnapshots(keep: 3);
    }

    private void CheckSnapshots(int keep)
    {
        foreach ((Db snapshot, int commit) in _snapshots)
        {
            Note(Sighting.OldSnapshot, commit < _history.Latest);
            Assert.That(_history.Explain(Scan(snapshot), commit), Is.EqualTo(commit), "A snapshot has changed.");
        }

        while (_snapshots.Count > keep)
        {
            using Db oldest = _snapshots.Dequeue().Db;
            oldest.AssertSound();
        }
    }

    private int OldestAllowed(bool mayLag) =>
        Math.Max(_newestSeen, _history.AcknowledgedBy(_scheduler.Now - (mayLag ? Lag : TimeSpan.Zero)));

    private void RollBack()
    {
        using DatabaseTransaction transaction = _db.BeginTransaction();
        Change([.. _history[_history.Latest]]);
        Note(Sighting.RollbackOfSpill, scenario.IsFileBeingWritten);
        transaction.Rollback();
    }

    private void CommitTransaction()
    {
        using DatabaseTransaction transaction = _db.BeginTransaction();
        Commit(Change([.. _history[_history.Latest]]), transaction.Commit);
    }

    private void CommitExclusiveScope()
    {
        using DbLock scope = _db.LockExclusive();
        Commit(Change([.. _history[_history.Latest]]), scope.Dispose);
    }

    /// <summary>The scope keeps the write lock until the history knows that the commit has failed.</summary>
    private void CommitOrWithdraw()
    {
        using DbLock scope = _db.LockExclusive();
        using DatabaseTransaction transaction = _db.BeginTransaction();
        string?[] state = Change([.. _history[_history.Latest]]);
        try
        {
            Commit(state, transaction.Commit);
        }
        catch (DatabaseException)
        {
            _history.Withdraw();
            throw;
        }
    }

    /// <summary>The first put takes the write lock.</summary>
    private void PutThen(Action commit)
    {
        string value = Scenario.NewValue(random);
        _db.Put(Scenario.Key(0), value.Bytes());
        Commit(Change([value, .. _history[_history.Latest][1..]]), commit);
    }

    private void Close()
    {
        _db.Close();
        _db = null;
    }

    private void Commit(string?[] state, Action commit)
    {
        int number = _history.Propose(state);
        commit();
        _history.Acknowledge(number, _scheduler.Now);
        scenario.Sightings.Add(Sighting.Commit);
    }

    /// <summary>Under the write lock: changes the database and a state alike. Many changes make it spill.</summary>
    private string?[] Change(string?[] state)
    {
        int latest = _history.Latest;
        for (int changes = random.Next(2) == 0 ? 2 : 40; changes > 0; changes--)
        {
            int key = random.Next(Scenario.KeyCount);
            Assert.That(Get(key).Value == state[key], "A writer does not build on the last commit.");
            state[key] = scenario.CanDelete && random.Next(6) == 0 ? null : Scenario.NewValue(random);
            _ = state[key] is { } value ? _db.Put(Scenario.Key(key), value.Bytes()) : _db.Delete(Scenario.Key(key));
        }

        Idle(5000);
        Assert.That(_history.Latest, Is.EqualTo(latest), "Two writers held the write lock.");
        return state;
    }

    private (int Key, string? Value) Get(int key) =>
        (key, _db.TryGet(Scenario.Key(key), out ReadOnlySpan<byte> value) ? value.Text() : null);

    private void Note(Sighting sighting, bool isSeen)
    {
        if (isSeen)
        {
            scenario.Sightings.Add(sighting);
        }
    }
}
