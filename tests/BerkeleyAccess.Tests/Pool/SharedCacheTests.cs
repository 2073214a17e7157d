using BerkeleyAccess.Memory;

namespace BerkeleyAccess.Tests.Pool;

/// <summary>What sharing and warm caches save, in pages read and in memory.</summary>
[TestFixture(true)]
[TestFixture(false)]
internal sealed class SharedCacheTests(bool inMemory)
{
    private const int Count = 20_000;
    private static readonly string[] Kinds = ["btree", "hash", "large-hash"];

    private Scratch _scratch;

    private string? Path => inMemory ? null : _scratch["db"];

    [SetUp]
    public void SetUp() => _scratch = new Scratch();

    [TearDown]
    public void TearDown() => _scratch.Dispose();

    [Test]
    public void A_snapshot_of_a_warm_handle_reads_no_page_and_takes_no_more_memory([ValueSource(nameof(Kinds))] string kind)
    {
        CacheBudget budget = new(256 << 20);
        using Db db = Ledger.Create(Path, Ledger.InfoOf(kind, 4096), new DbOptions { Budget = budget });
        Ledger ledger = Ledger.Fill(db, Count);
        (long used, long misses) = (budget.Used, db.CacheMisses);

        using Db first = db.OpenSnapshot(), second = db.OpenSnapshot();
        Array.ForEach([first, second, db], ledger.AssertGets);
        Assert.That((first.CacheMisses, second.CacheMisses, db.CacheMisses - misses), Is.EqualTo((0L, 0L, 0L)));
        Assert.That(budget.Used, Is.InRange(used - Slab.Size, used + (4 * Slab.Size)));
        db.AssertSound();
    }

    [Test]
    public void A_page_that_one_snapshot_has_read_serves_the_others([ValueSource(nameof(Kinds))] string kind)
    {
        using Db db = Ledger.Create(Path, Ledger.InfoOf(kind, 4096));
        Ledger ledger = Ledger.Fill(db, Count);
        using (db.BeginTransaction())
        {
            // The rollback empties the cache.
            db.Clear();
        }

        using Db old = db.OpenSnapshot();
        Ledger later = ledger.Put(db, 7, 1);
        db.Sync();
        using Db recent = db.OpenSnapshot();

        ledger.AssertGets(old);
        later.AssertGets(recent);
        Assert.That(old.CacheMisses, Is.GreaterThan(500));
        Assert.That(recent.CacheMisses, Is.LessThan(5));
        db.AssertSound();
    }

    [Test]
    public void Readers_get_the_pages_of_a_commit_from_the_handle([ValueSource(nameof(Kinds))] string kind)
    {
        using Db db = Ledger.Create(Path, Ledger.InfoOf(kind, 4096));
        using Db follower = db.OpenReader(isSnapshot: false);
        long misses = follower.CacheMisses;
        Ledger.Fill(db, 2000).AssertGets(follower);
        Assert.That(follower.CacheMisses, Is.EqualTo(misses));
        db.AssertSound();
    }

    [Test]
    public void A_reader_stays_warm_beside_commits([ValueSource(nameof(Kinds))] string kind)
    {
        DbInfo info = Ledger.InfoOf(kind, 4096);
        using Db db = Ledger.Create(Path, info);
        Ledger ledger = Ledger.Fill(db, Count);
        using Db reader = inMemory ? db.OpenReader(isSnapshot: false) : Db.Open(Path, OpenFlags.ReadOnly, info);
        ledger.AssertGets(reader);
        long misses = reader.CacheMisses;
        for (int key = 0; key < 5; key++)
        {
            ledger = ledger.Put(db, key, key + 91);
            db.Sync();
            ledger.AssertGets(reader);
        }

        Assert.That(reader.CacheMisses - misses, Is.LessThanOrEqualTo(5 * 3));
        db.AssertSound();
    }

    [Test]
    public void A_limit_on_the_cache_also_bounds_the_shared_pages()
    {
        using Db db = Ledger.Create(Path, Ledger.InfoOf("btree", 4096, cacheSize: 500_000));
        Ledger ledger = Ledger.Fill(db, Count);
        using Db snapshot = db.OpenSnapshot();
        ledger.AssertScan(snapshot);
        long misses = snapshot.CacheMisses;
        ledger.AssertScan(snapshot);
        Assert.That(snapshot.CacheMisses - misses, Is.GreaterThan(db.GetStatistics().Pages - (2 * 500_000 / 4096)));
        db.AssertSound();
    }

    [Test]
    public void Another_handle_takes_memory_from_the_shared_pages()
    {
        DbOptions options = new() { Budget = new CacheBudget(6 << 20) };
        using Db db = Ledger.Create(Path, Ledger.InfoOf("btree", 4096), options);
        Ledger ledger = Ledger.Fill(db, 2 * Count);
        using Db snapshot = db.OpenSnapshot();
        db.Close();
        ledger.AssertScan(snapshot);
        snapshot.TryGet(Ledger.KeyOf(1), out ReadOnlySpan<byte> kept);

        using Db other = Ledger.Create(null, Ledger.InfoOf("btree", 4096), options);
        Ledger.Fill(other, Count / 4).AssertGets(other);
        Assert.That(other.CacheMisses, Is.Zero);
        Assert.That(kept.SequenceEqual(Ledger.ValueOf(2)));
        ledger.AssertScan(snapshot);
        Array.ForEach([snapshot, other], DbExtensions.AssertSound);
    }

    [Test]
    public void A_result_outlives_one_more_call_whatever_the_others_do([Values(0, 1)] int cacheSize)
    {
        using Db db = Ledger.Create(Path, Ledger.InfoOf("btree", 512, cacheSize));
        Ledger ledger = Ledger.Fill(db, 2000);
        db.TryGet(Ledger.KeyOf(1999), out ReadOnlySpan<byte> own);
        using Db snapshot = db.OpenSnapshot();
        Assert.That(own.SequenceEqual(Ledger.ValueOf(2000)));

        snapshot.TryGet(Ledger.KeyOf(1), out ReadOnlySpan<byte> first);
        snapshot.TryGet(Ledger.KeyOf(1000), out ReadOnlySpan<byte> second);
        for (int key = 0; key < 2000; key++)
        {
            ledger = ledger.Put(db, key, key + 5000);
            db.Sync();
        }

        ledger.AssertGets(db);
        Assert.That(first.SequenceEqual(Ledger.ValueOf(2)) && second.SequenceEqual(Ledger.ValueOf(1001)));
        db.AssertSound();
    }

    [Test]
    public void Commits_beside_an_idle_snapshot_reuse_their_frames([ValueSource(nameof(Kinds))] string kind)
    {
        CacheBudget budget = new(256 << 20);
        using Db db = Ledger.Create(Path, Ledger.InfoOf(kind, 4096), new DbOptions { Budget = budget });
        Ledger ledger = Ledger.Fill(db, 50);
        using Db idle = db.OpenSnapshot(), follower = db.OpenReader(isSnapshot: false);
        ledger.AssertGets(idle);
        for (int put = 1; put < 2000; put++)
        {
            ledger = ledger.Put(db, 7, put);
            db.Sync();
            ledger.AssertGet(follower, 7);
        }

        Assert.That(budget.Used, Is.LessThanOrEqualTo(3 * Slab.Size));
        db.AssertSound();
    }

    [Test]
    public void A_tiny_database_takes_nothing_from_the_budget([ValueSource(nameof(Kinds))] string kind)
    {
        CacheBudget budget = new(256 << 20);
        using Db db = Ledger.Create(Path, Ledger.InfoOf(kind, 4096), new DbOptions { Budget = budget });
        Ledger ledger = Ledger.Fill(db, 3);
        using Db snapshot = db.OpenSnapshot();
        ledger.AssertGets(snapshot);
        Assert.That(budget.Used, Is.Zero);
        db.AssertSound();
    }
}
