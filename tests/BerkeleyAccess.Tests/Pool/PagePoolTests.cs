using BerkeleyAccess.Memory;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Tests.Pool;

public class PagePoolTests
{
    private const OpenFlags Create = OpenFlags.ReadWrite | OpenFlags.Create;
    private static readonly DbOptions Quick = new() { Durability = Durability.ProcessKill };
    private Scratch _scratch;

    [SetUp]
    public void SetUp() => _scratch = new Scratch();

    [TearDown]
    public void TearDown() => _scratch.Dispose();

    [Test]
    public void Pages_match_a_model_through_evictions_pins_and_reopening(
        [Values(16, 514, 65536)] int pageSize, [Values] bool inMemory)
    {
        string? path = inMemory ? null : _scratch["pages"];
        Random random = new(pageSize);
        List<byte> model = [];
        List<Page> pinned = [];
        PagePool pool = PagePool.Open(path, Create, pageSize, cacheSize: 1, Quick);
        for (int step = 0; step < 3000; step++)
        {
            bool isNew = model.Count == 0 || (model.Count < 100 && random.Next(10) == 0);
            pinned.Add(isNew ? pool.New() : pool.Get((uint)random.Next(model.Count)));
            model.AddRange(isNew ? [0] : []);
            bool reopens = !inMemory && step % 700 == 699;
            while (pinned.Count > (reopens ? 0 : random.Next(20)))
            {
                int index = random.Next(pinned.Count);
                Page page = pinned[index];
                pinned.RemoveAt(index);
                Assert.That(page.Bytes.IndexOfAnyExcept(model[(int)page.Number]), Is.EqualTo(-1));
                bool changes = random.Next(3) == 0;
                if (changes)
                {
                    page.Bytes.Fill(model[(int)page.Number] = (byte)step);
                }

                pool.Put(page, changes);
            }

            if (reopens)
            {
                pool.Dispose();
                pool = PagePool.Open(path, Create, pageSize, cacheSize: 1, Quick);
            }
        }

        Assert.That(pool.PageCount, Is.EqualTo(model.Count));
        Assert.That(pool.Misses, Is.Positive);
        pool.Dispose();
    }

    [Test]
    public void Filters_change_what_is_in_the_file_but_not_in_the_cache()
    {
        static void Invert(uint number, Span<byte> page) => page[0] = (byte)~page[0];
        using (PagePool pool = PagePool.Open(_scratch["pages"], Create, 512))
        {
            pool.SetFilters(Invert, Invert);
            Page page = pool.New();
            page.Bytes[0] = 7;
            pool.Put(page, dirty: true);
            pool.Sync();
            Assert.That(pool.Get(0).Bytes[0], Is.EqualTo(7));
            Assert.That((pool.Hits, pool.Misses), Is.EqualTo((1L, 0L)));
        }

        Assert.That(File.ReadAllBytes(_scratch["pages"])[0], Is.EqualTo(248));
        using PagePool reader = PagePool.Open(_scratch["pages"], OpenFlags.ReadOnly, 512);
        reader.SetFilters(Invert, null);
        Assert.That(reader.Get(0).Bytes[0], Is.EqualTo(7));
        Assert.That((reader.Hits, reader.Misses), Is.EqualTo((0L, 1L)));
    }

    [Test]
    public void A_filter_that_throws_loses_nothing()
    {
        using (PagePool pool = PagePool.Open(_scratch["pages"], Create, 512))
        {
            Page page = pool.New();
            page.Bytes[0] = 7;
            pool.Put(page, dirty: true);
            pool.SetFilters(null, (_, _) => throw new TimeoutException());
            Assert.Throws<TimeoutException>(pool.Sync);
            pool.SetFilters(null, null);
        }

        using PagePool reader = PagePool.Open(_scratch["pages"], OpenFlags.ReadOnly, 512);
        reader.SetFilters((_, _) => throw new TimeoutException(), null);
        Assert.Throws<TimeoutException>(() => reader.Get(0));
        reader.SetFilters(null, null);
        Assert.That(reader.Get(0).Bytes[0], Is.EqualTo(7));
    }

    [Test]
    public void Misuse_is_refused()
    {
        Fails.With(DbError.InvalidArgument, () => PagePool.Open(null, Create, 65537));
        Fails.With(DbError.InvalidArgument, () => PagePool.Open(null, Create, 512, cacheSize: -1));
        PagePool pool = PagePool.Open(null, Create, 512);
        Fails.With(DbError.InvalidArgument, () => pool.Get(0));
        Page page = pool.New();
        pool.Put(page);
        Fails.With(DbError.InvalidArgument, () => pool.Put(page));
        Fails.With(DbError.InvalidArgument, () => page.Bytes.Clear());
        Page kept = pool.Get(0);
        pool.Dispose();
        Assert.Throws<ObjectDisposedException>(() => kept.Bytes.Clear());
        Assert.Throws<ObjectDisposedException>(() => pool.New());
    }

    [Test]
    public void A_pool_over_the_callers_file_writes_only_when_synced_and_leaves_it_open()
    {
        using SafeFileHandle file = File.OpenHandle(_scratch["pages"], FileMode.Create, FileAccess.ReadWrite);
        using (PagePool pool = PagePool.Open(file, 512))
        {
            pool.Put(pool.New(), dirty: true);
            pool.Sync();
            pool.Put(pool.New(), dirty: true);
        }

        Assert.That(RandomAccess.GetLength(file), Is.EqualTo(512));
    }

    [Test]
    public void A_hundred_files_on_several_threads_stay_within_the_budget()
    {
        CacheBudget budget = new(48 << 20);
        DbOptions options = Quick with { Budget = budget };
        PagePool[] pools =
            [.. Enumerable.Range(0, 100).Select(file => PagePool.Open(_scratch[$"{file}"], Create, 4096, 0, options))];

        // Each takes the one slab that it is granted whatever the budget.
        Array.ForEach(pools, pool => Fill(pool, 8, 0));
        Parallel.For(0, pools.Length, new ParallelOptions { MaxDegreeOfParallelism = 4 }, file =>
        {
            Fill(pools[file], 250, (byte)file);
            AssertFilled(pools[file], (byte)file);
            Assert.That(budget.Used, Is.LessThanOrEqualTo(budget.Limit));
        });

        Assert.That(budget.Used, Is.GreaterThan(budget.Limit / 2));
        Parallel.For(0, pools.Length, file => AssertFilled(pools[file], (byte)file));
        Array.ForEach(pools, pool => pool.Dispose());
        Assert.That(budget.Used, Is.Zero);
    }

    [Test]
    public void A_new_handle_takes_memory_from_one_that_has_it_all()
    {
        DbOptions options = Quick with { Budget = new CacheBudget(8 << 20) };
        using PagePool first = PagePool.Open(_scratch["first"], Create, 4096, 0, options);
        Fill(first, 4000, 1);
        using PagePool second = PagePool.Open(_scratch["second"], Create, 4096, 0, options);
        Fill(second, 600, 2);
        AssertFilled(second, 2);
        Assert.That(second.Misses, Is.Zero);
        AssertFilled(first, 1);
    }

    private static void Fill(PagePool pool, int pages, byte mark)
    {
        for (uint number = 0; number < pages; number++)
        {
            Page page = number < pool.PageCount ? pool.Get(number) : pool.New();
            page.Bytes.Fill((byte)(mark + number));
            pool.Put(page, dirty: true);
        }

        pool.Sync();
    }

    private static void AssertFilled(PagePool pool, byte mark)
    {
        for (uint number = 0; number < pool.PageCount; number++)
        {
            Page page = pool.Get(number);
            Assert.That(page.Bytes.IndexOfAnyExcept((byte)(mark + number)), Is.EqualTo(-1));
            pool.Put(page);
        }
    }
}
