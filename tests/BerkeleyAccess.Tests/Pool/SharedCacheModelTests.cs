using System.Collections.Concurrent;
using BerkeleyAccess.Memory;

namespace BerkeleyAccess.Tests.Pool;

/// <summary>Whatever a handle and its readers share, each must see exactly its own commit.</summary>
internal sealed class SharedCacheModelTests
{
    private const int Keys = 1500;

    private static IEnumerable<TestCaseData> Settings() =>
        from kind in Ledger.Kinds
        from cacheSize in (int[])[0, 1, 100_000]
        from inMemory in (bool[])[true, false]
        select new TestCaseData(kind, cacheSize, inMemory);

    [TestCaseSource(nameof(Settings))]
    public void Readers_of_several_ages_keep_their_commits(string kind, int cacheSize, bool inMemory)
    {
        foreach (int seed in Cases.Seeds(3))
        {
            // Pages that are smaller than a block, that straddle blocks, and that span several.
            int pageSize = (seed % 3) switch { 0 => 512, 1 => kind.Contains("btree") ? 1500 : 1024, _ => 16384 };
            using Scratch scratch = new();
            using Run run = new(inMemory ? null : scratch["db"], Ledger.InfoOf(kind, pageSize, cacheSize), seed);
            for (int step = 0; step < 400; step++)
            {
                run.Step();
            }

            run.Finish();
        }
    }

    [TestCaseSource(nameof(Settings))]
    public void Threads_read_their_snapshots_while_the_handle_commits(string kind, int cacheSize, bool inMemory)
    {
        using Scratch scratch = new();
        CacheBudget budget = new(1 << 20);
        DbInfo info = Ledger.InfoOf(kind, 512, cacheSize);
        using Db db = Ledger.Create(inMemory ? null : scratch["db"], info, new DbOptions { Budget = budget });
        using BlockingCollection<(Db Snapshot, Ledger Ledger)> opened = [];
        Ledger ledger = Ledger.Fill(db, 200);
        Task[] readers = [.. Enumerable.Range(0, 3).Select(_ => Task.Factory.StartNew(ReadAll, TaskCreationOptions.LongRunning))];
        try
        {
            Random random = new(1);
            for (int put = 1; put <= 3000; put++)
            {
                ledger = ledger.Put(db, random.Next(Keys), put);
                if (put % 10 == 0)
                {
                    db.Sync();
                }

                if (put % 100 == 0)
                {
                    opened.Add((db.OpenSnapshot(), ledger));
                }
            }
        }
        finally
        {
            opened.CompleteAdding();
            Task.WaitAll(readers);
        }

        db.AssertSound();
        db.Close();
        Assert.That(budget.Used, Is.Zero);

        void ReadAll()
        {
            foreach ((Db snapshot, Ledger committed) in opened.GetConsumingEnumerable())
            {
                using (snapshot)
                {
                    committed.AssertGets(snapshot);
                    committed.AssertScan(snapshot);
                    snapshot.AssertSound();
                }
            }
        }
    }

    /// <summary>A handle, some snapshots, a reader that follows commits and, for a file, a handle that shares nothing.</summary>
    private sealed class Run : IDisposable
    {
        private readonly Random _random;
        private readonly CacheBudget _budget = new(2 << 20);
        private readonly Db _db;
        private readonly List<Db> _followers = [];
        private readonly List<(Db Db, Ledger Ledger)> _snapshots = [];
        private Ledger _committed = Ledger.Empty;
        private int _puts;

        public Run(string? path, DbInfo info, int seed)
        {
            _random = new Random(seed);
            _db = Ledger.Create(path, info, new DbOptions { Budget = _budget });
            if (path is not null)
            {
                _followers.Add(Ledger.Create(path, info));
            }
        }

        public void Step()
        {
            switch (_random.Next(10))
            {
                case < 5:
                    Transact(_followers is [{ IsReadOnly: false } other, ..] && _random.Next(3) == 0 ? other : _db);
                    break;
                case 5 when _snapshots.Count > 0:
                    CloseSnapshot(_random.Next(_snapshots.Count));
                    break;
                case 6 when _followers.Count < 2:
                    _followers.Add(_db.OpenReader(isSnapshot: false));
                    break;
                case 7:
                    OpenSnapshot();
                    break;
            }

            Sample(_db, _committed);
            SampleReaders();
        }

        public void Finish()
        {
            _committed.AssertScan(_db);
            _db.AssertSound();
            _db.Close();
            _followers.ForEach(_committed.AssertScan);
            while (_snapshots.Count > 0)
            {
                CloseSnapshot(0);
            }

            Dispose();
            Assert.That(_budget.Used, Is.Zero);
        }

        public void Dispose()
        {
            _snapshots.ForEach(snapshot => snapshot.Db.Dispose());
            _followers.ForEach(follower => follower.Dispose());
            _db.Dispose();
        }

        private void Transact(Db writer)
        {
            using DatabaseTransaction transaction = writer.BeginTransaction();
            Ledger ledger = _committed;
            if (_random.Next(60) == 0)
            {
                writer.Clear();
                ledger = Ledger.Empty;
            }

            for (int changes = _random.Next(8) == 0 ? 200 : _random.Next(1, 4); changes > 0; changes--)
            {
                int key = _random.Next(Keys);
                ledger = _random.Next(4) == 0 ? ledger.Delete(writer, key) : ledger.Put(writer, key, ++_puts);
                ledger.AssertGet(writer, key);
            }

            if (_random.Next(8) == 0)
            {
                OpenSnapshot();
            }

            Sample(writer, ledger);
            SampleReaders(except: writer);
            if (_random.Next(5) > 0)
            {
                transaction.Commit();
                _committed = ledger;
            }
        }

        private void OpenSnapshot()
        {
            if (_snapshots.Count < 5)
            {
                _snapshots.Add((_db.OpenSnapshot(), _committed));
            }
        }

        private void CloseSnapshot(int index)
        {
            using Db snapshot = _snapshots[index].Db;
            _snapshots[index].Ledger.AssertScan(snapshot);
            snapshot.AssertSound();
            _snapshots.RemoveAt(index);
        }

        private void SampleReaders(Db? except = null)
        {
            _snapshots.ForEach(snapshot => Sample(snapshot.Db, snapshot.Ledger));
            _followers.FindAll(follower => follower != except).ForEach(follower => Sample(follower, _committed));
        }

        // Often none, so that a reader falls several commits behind.
        private void Sample(Db db, Ledger ledger)
        {
            for (int gets = _random.Next(-30, 30); gets > 0; gets--)
            {
                ledger.AssertGet(db, _random.Next(Keys));
            }
        }
    }
}
