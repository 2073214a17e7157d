using BerkeleyAccess.Memory;
using BerkeleyAccess.Pool;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Tests.Pool;

/// <summary>Caches on one store, page by page. Each page is filled with one byte.</summary>
internal sealed unsafe class PageVersionTests
{
    private const int Pages = 100;

    private readonly CacheBudget _budget = new(64 << 20);
    private readonly List<PageCache> _caches = [];
    private PageCache _writer;

    [TearDown]
    public void Close()
    {
        _caches.ForEach(cache => cache.Dispose());
        _caches.ForEach(cache => cache.Store.Dispose());
        _caches.Clear();
        _writer.Dispose();
        _writer.Store.Dispose();
    }

    [TestCase(512, 8)]
    [TestCase(4096, 1)]
    [TestCase(5000, 3)]
    [TestCase(16384, 1)]
    public void After_a_commit_only_the_pages_in_its_blocks_are_read_again(int pageSize, int pagesInBlocks)
    {
        Start(pageSize);
        PageCache reader = OpenReader(isSibling: false);
        ReadAll(reader);
        Commit(10, 1);
        Commit(Pages, 2);
        CatchUp(reader);
        reader.Configure(pageSize);

        // The page that was added may share a block with those before it.
        Assert.That(Enumerable.Range(0, Pages - 8).Sum(page => Read(reader, page)), Is.EqualTo(1));
        Assert.That(reader.Misses, Is.EqualTo(Pages + pagesInBlocks));
        Assert.That((Read(reader, 10), Read(reader, Pages)), Is.EqualTo((1, 2)));
    }

    [Test]
    public void A_page_that_changes_while_it_is_held_stays_readable_and_wastes_no_frame()
    {
        Start();
        PageCache reader = OpenReader(isSibling: false);
        for (byte mark = 1; mark < 200; mark++)
        {
            reader.BeginCall(CallKind.Read);
            Frame held = reader.Get(0);
            Commit(0, mark);
            CatchUp(reader);
            Assert.That((reader.Get(0).Bytes[0], held.Bytes[0]), Is.EqualTo((mark, (byte)(mark - 1))));
        }

        Assert.That(reader.Footprint, Is.LessThan(5 * 4096));
    }

    [Test]
    public void An_old_reader_neither_gets_nor_gives_a_page_that_has_changed([Values] bool oldReadsFirst)
    {
        Start();
        PageCache old = OpenReader(isSibling: true);
        Commit(3, 1);
        PageCache recent = OpenReader(isSibling: true);
        Commit(3, 2);
        PageCache[] readers = oldReadsFirst ? [old, recent, _writer] : [_writer, recent, old];
        Assert.That(readers.Select(reader => Read(reader, 3)), Is.EqualTo(oldReadsFirst ? [0, 1, 2] : (int[])[2, 1, 0]));
    }

    [Test]
    public void An_old_reader_does_not_fill_the_gap_that_a_commit_has_left()
    {
        Start();
        PageCache old = OpenReader(isSibling: true);
        _writer.Store.AcquireWriteLock();
        _writer.Store.Write([1], 0);
        _writer.Store.Commit();
        _writer.CatchUp();
        Assert.That((Read(old, 0), Read(_writer, 0)), Is.EqualTo((0, 1)));
    }

    [Test]
    public void A_call_that_holds_more_pages_than_it_has_hazard_slots_keeps_them_all()
    {
        Start();
        PageCache reader = OpenReader(isSibling: true);
        reader.BeginCall(CallKind.Read);
        Frame[] held = [.. Enumerable.Range(0, Pages).Select(page => reader.Get((uint)page))];
        for (int page = 0; page < 3 * Pages; page++)
        {
            Commit(page % Pages, 1);
        }

        Assert.That(held.Select(frame => frame.Bytes[0]), Is.All.Zero);
        Assert.That(reader.Misses, Is.Zero);
    }

    [Test]
    public void Only_one_reader_may_build_the_index_of_a_shared_page()
    {
        Start();
        PageCache[] readers = [OpenReader(isSibling: true), OpenReader(isSibling: true)];
        Array.ForEach(readers, reader => reader.BeginCall(CallKind.Read));
        Assert.That(readers[0].Get(5).Page == readers[1].Get(5).Page);
        Assert.That(readers.Select(reader => reader.Get(5).TryClaimIndex()), Is.EqualTo((bool[])[true, false]));
    }

    [Test]
    public void A_reader_of_an_earlier_era_shares_nothing_whichever_number_is_larger([Values(-5, 5)] int era)
    {
        Start();
        PageHistory history = new(new FileVersion(0, 100));
        history.Advance(new FileVersion(0, 110), [1]);
        long before = history.Stamp;
        Assert.That(history.IsNewer(new FileVersion(era, 0)));
        history.Restart(new FileVersion(era, 50));
        Assert.That(history.UnchangedSince(2), Is.GreaterThan(before).And.GreaterThan(history.StampOf(new(era, 49))));
        Assert.That(history.UnchangedSince(1), Is.EqualTo(history.Stamp));
    }

    private static int Read(PageCache cache, int page)
    {
        cache.BeginCall(CallKind.Read);
        return cache.Get((uint)page).Bytes[0];
    }

    private static void ReadAll(PageCache cache)
    {
        for (int page = 0; page < cache.PageCount; page++)
        {
            Read(cache, page);
        }
    }

    private static void CatchUp(PageCache cache)
    {
        cache.BeginCall(CallKind.Read);
        cache.Store.Unlock();
        cache.Store.Pin();
        cache.Store.Refresh();
        cache.CatchUp();
    }

    private void Start(int pageSize = 4096)
    {
        _writer = new PageCache(Store.OpenTemporary(new DbOptions()), new CallGate("writer"), 0, _budget);
        _writer.Configure(pageSize);
        for (int page = 0; page < Pages; page++)
        {
            Commit(page, 0);
        }
    }

    private void Commit(int page, byte mark)
    {
        _writer.BeginCall(CallKind.Change);
        _writer.Store.AcquireWriteLock();
        _writer.Overwrite((uint)page).Bytes.Fill(mark);
        _writer.Flush();
        _writer.Store.CommitAndUnlock();
        _writer.OnCommitted();
    }

    private PageCache OpenReader(bool isSibling)
    {
        Store store = _writer.Store.OpenReader();
        store.Pin();
        store.Refresh();
        if (isSibling)
        {
            _writer.Share();
        }

        CallGate gate = new("reader");
        _caches.Add(isSibling ? _writer.OpenSibling(store, gate) : new PageCache(store, gate, 0, _budget));
        _caches[^1].Configure(_writer.PageSize);
        return _caches[^1];
    }
}
