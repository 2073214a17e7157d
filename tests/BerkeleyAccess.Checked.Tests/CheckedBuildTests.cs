using System.Runtime.InteropServices;
using BerkeleyAccess.Memory;
using BerkeleyAccess.Pool;
using BerkeleyAccess.Tests.Crashes;

namespace BerkeleyAccess.Tests;

/// <summary>The linked tests prove nothing new unless assertions are on and frames are poisoned.</summary>
internal sealed unsafe class CheckedBuildTests
{
    private const int PageSize = 512, IndexSize = 64;
    private const byte Content = 7;

    private Store _store;
    private PageCache _cache;
    private Frame _frame;

    private Span<byte> Index => new(_frame.IndexArea(IndexSize), IndexSize);

    [SetUp]
    public void FillOneFrame()
    {
        _store = Store.OpenTemporary(new DbOptions());
        _cache = new PageCache(_store, new CallGate("test"), privateLimit: 1, CacheBudget.Shared);
        _cache.Configure(PageSize, IndexSize);
        _frame = _cache.New();
        _frame.Bytes.Fill(Content);
        Index.Fill(Content);
        _frame.State = Content;
    }

    [TearDown]
    public void Close()
    {
        _cache.Dispose();
        _store.Dispose();
    }

    [Test]
    public void A_failed_assertion_of_the_library_fails_the_test()
    {
        SimulatedDisk disk = new();
        using Store store = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite | OpenFlags.Create, disk.Options);
        store.LockShared();
        Assert.That(Assert.Throws<AssertionException>(store.LockShared)!.Message, Does.Contain("not nest"));
    }

    [Test]
    public void A_released_frame_is_poisoned_until_its_page_is_asked_for()
    {
        _cache.Release(_frame);
        AssertPoisoned();
        _cache.Get(0);
        AssertIntact();
    }

    [Test]
    public void A_frame_is_poisoned_in_the_second_call_after_its_use([Values] bool isDiscarded)
    {
        if (isDiscarded)
        {
            _cache.Discard();
        }

        _cache.BeginCall();
        AssertIntact();
        _cache.BeginCall();
        AssertPoisoned();
    }

    [Test]
    public void A_pinned_frame_is_poisoned_once_it_is_unpinned()
    {
        _cache.Pin(_frame);
        _cache.Release(_frame);
        _cache.BeginCall();
        AssertIntact();
        _cache.Unpin(_frame);
        AssertPoisoned();
    }

    [Test]
    public void A_dirty_page_is_written_without_its_poison()
    {
        _cache.Release(_frame);
        _cache.Flush();
        Assert.That(_store.ReadAll(), Has.Length.EqualTo(PageSize).And.All.EqualTo(Content));
        AssertPoisoned();
    }

    [Test]
    public void A_write_to_a_released_frame_fails_an_assertion()
    {
        _cache.Release(_frame);
        _frame.Bytes[100] = 0;
        Assert.That(Assert.Throws<AssertionException>(() => _cache.Get(0))!.Message, Does.Contain("was written"));
    }

    [Test]
    public void The_smallest_cache_reuses_a_released_frame_first()
    {
        Frame[] frames = [.. Enumerable.Range(0, 20).Select(_ => _cache.New())];
        Array.ForEach(frames, _cache.Release);
        _cache.Release(_cache.Get(frames[10].Number));
        Assert.That(_cache.New().Page == frames[10].Page);
    }

    [Test]
    public void A_value_that_is_kept_too_long_is_poison()
    {
        using Db db = Db.Open(null, OpenFlags.ReadWrite, new BTreeInfo { PageSize = PageSize });
        byte[] value = [.. Enumerable.Repeat(Content, 20)];
        for (byte key = 0; key < 200; key++)
        {
            db.Put([key], value);
        }

        db.TryGet([0], out ReadOnlySpan<byte> kept);
        db.ContainsKey([199]);
        Assert.That(kept.ToArray(), Is.EqualTo(value));
        db.ContainsKey([199]);
        Assert.That(kept.ToArray().Distinct(), Is.EquivalentTo(BitConverter.GetBytes(PageCache.PoisonWord)));
    }

    private void AssertIntact() =>
        Assert.That((int[])[.. _frame.Bytes, .. Index, _frame.State], Is.All.EqualTo(Content));

    private void AssertPoisoned()
    {
        ReadOnlySpan<byte> bytes = [.. _frame.Bytes, .. Index];
        Assert.That(MemoryMarshal.Cast<byte, uint>(bytes).ToArray(), Is.All.EqualTo(PageCache.PoisonWord));
        Assert.Throws<AssertionException>(() => _ = _frame.State);
    }
}
