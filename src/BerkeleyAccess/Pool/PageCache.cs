using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using BerkeleyAccess.Memory;
using BerkeleyAccess.Os;
using BerkeleyAccess.Storage;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Pool;

/// <summary>
/// One handle's cached pages. This part finds and reads them; the others choose frames, write back, and follow commits.
/// <list type="number">
/// <item>A frame that was used in this call or the one before is <i>held</i>: its bytes stay where they are. So methods
/// need no pins, and a result outlives the call that gave it.</item>
/// <item>Outside <see cref="Flush"/>, a held or pinned page is not written, for it may be half changed.</item>
/// <item>A page is marked clean only after its write has returned.</item>
/// <item>A busy store fails only <see cref="Flush"/> and <see cref="WriteBacklog"/>. Other writes join a backlog.</item>
/// <item>The cache exceeds its limit only when every frame is held or pinned.</item>
/// <item>A private frame comes before a shared one. A call that may change pages gets only private frames, copied from shared
/// ones if need be, so no method has to copy on write.</item>
/// </list>
/// </summary>
internal sealed unsafe partial class PageCache : IFrameOwner, IDisposable
{
    /// <summary>The most bytes in one read or write. They fit the processor's cache.</summary>
    private const int RunBytes = 256 << 10;

    private readonly CallGate _gate;
    private readonly CacheLimit _limit;
    private PageTable _table = new();
    private PageGeometry _geometry;
    private IPageCodec? _codec;
    private CallKind _callKind;
    private byte* _cursorKey;

    /// <param name="store">Where the pages live.</param>
    /// <param name="gate">The gate of the handle that owns this cache.</param>
    /// <param name="privateLimit">The most bytes to take, or 0 to draw on <paramref name="budget"/>.</param>
    /// <param name="budget">The memory shared with other caches.</param>
    public PageCache(Store store, CallGate gate, long privateLimit, CacheBudget budget)
    {
        if (privateLimit < 0)
        {
            throw DatabaseException.Invalid(store.Name, $"a cache cannot have {privateLimit} bytes");
        }

        Store = store;
        _gate = gate;
        _limit = new CacheLimit(privateLimit, budget);
        _frames = new FrameSlabs(this, _limit);
    }

    ~PageCache() => ReturnMemory();

    public Store Store { get; private set; }

    /// <summary>Where a backlog's temporary file goes.</summary>
    public IDisk Disk { get; init; } = IDisk.System;

    public int PageSize => _geometry.PageSize;

    /// <summary>The number of pages, those not yet written included.</summary>
    public uint PageCount { get; private set; }

    /// <summary>
    /// Whether the present call has begun to change the database, so that its failure needs a rollback. Marking a page dirty says
    /// so. A change that bypasses the cache says so itself.
    /// </summary>
    public bool HasChangeBegun { get; set; }

    /// <summary>Advances with every change to a page.</summary>
    public long ChangeCount { get; private set; }

    /// <summary>Advances whenever a page leaves its frame, which invalidates any frame address that was kept.</summary>
    public long FrameGeneration { get; private set; }

    public long Hits { get; private set; }

    public long Misses { get; private set; }

    /// <summary>The number of the present call.</summary>
    public uint Call { get; private set; }

    /// <summary>Stops a long reading call at its next miss.</summary>
    public CancellationToken Cancellation { get; set; }

    private int RunPages => RunBytes / PageSize;

    private uint PagesInStore => PageSize == 0 || _backlog is { EmptiesStore: true }
        ? 0
        : (uint)Math.Min((Store.Length + PageSize - 1) / PageSize, Frame.NoPage);

    /// <summary>Sets what pages look like from now on. If that is a change, drops them all.</summary>
    public void Configure(int pageSize, int indexSize = 0, IPageCodec? codec = null, bool isSwapped = false)
    {
        _codec = codec;
        PageGeometry geometry = new(pageSize, indexSize, codec?.GetType(), isSwapped);
        if (geometry == _geometry)
        {
            return;
        }

        if (pageSize != PageSize || indexSize != _geometry.IndexSize)
        {
            PoisonAll();
            _frames.LayOut(geometry);
        }

        LeaveFamily();
        _geometry = geometry;
        DropPages();
    }

    /// <summary>Drops all pages, and works on another store, which is this cache's own.</summary>
    public void MoveTo(Store store)
    {
        MakePrivate();
        Store = store;
        Discard();
    }

    /// <summary>Starts a call of the handle.</summary>
    public void BeginCall(CallKind kind)
    {
        _callKind = kind;
        HasChangeBegun = false;
        BeginCall();
    }

    /// <summary>Starts the next step of a long call, so that the pages of earlier steps are no longer held.</summary>
    public void BeginCall()
    {
        Call++;
        PoisonReusable();
    }

    /// <summary>Gives a page, and holds it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Frame Get(uint number)
    {
        Frame frame = _table.Find(number);
        return frame.IsNull ? Fetch(number) : Hold(frame);
    }

    /// <summary>Gives and holds a page if it is cached, and a null frame if not.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Frame Find(uint number)
    {
        Frame frame = _table.Find(number);
        return frame.IsNull ? Borrow(number) : Hold(frame);
    }

    /// <summary>Holds a page whose private frame was noted earlier, in the present <see cref="FrameGeneration"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Frame Hold(Frame frame)
    {
        Debug.Assert(IsCached(frame));
        Unpoison(frame);
        frame.Header->LastCall = Call;
        Hits++;
        return frame;
    }

    /// <summary>Where a page probably is, for prefetching. It may be null, or another page's frame, or freed memory.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Frame Peek(uint number)
    {
        Frame frame = _table.Bucket(number);
        return frame.IsNull && _borrower is not null ? _borrower.Peek(number) : frame;
    }

    /// <summary>As <see cref="Peek"/>, but a frame that is not null is safe to read.</summary>
    public Frame PeekToRead(uint number) => _table.Bucket(number) is { IsNull: false } frame ? frame : Borrow(number);

    /// <summary>Starts loading what <see cref="Peek"/> reads.</summary>
    public void PrefetchTable(uint number)
    {
        Prefetch.Line((byte*)Unsafe.AsPointer(ref _table.Bucket(number)));
        _borrower?.PrefetchTable(number);
    }

    /// <summary>Keeps <see cref="Release"/> off the page of a cursor's key, which must stay valid through a get.</summary>
    public void NoteCursorKey(ReadOnlySpan<byte> key) =>
        _cursorKey = (byte*)Unsafe.AsPointer(ref MemoryMarshal.GetReference(key));

    /// <summary>Stops holding a page. A walk over many pages must, or it would hold them all.</summary>
    public void Release(Frame frame)
    {
        if ((nuint)(_cursorKey - frame.Page) < (nuint)PageSize)
        {
            return;
        }

        if (frame.IsShared)
        {
            _borrower?.Release(frame, Call);
            return;
        }

        FrameHeader* header = frame.Header;
        header->LastCall = Call - 2;
        if (header->LastCallSeenByClock == Call)
        {
            header->LastCallSeenByClock = header->LastCall;
        }

        PoisonIfReusable(frame);
    }

    public void Pin(Frame frame)
    {
        if (frame.Header->Pins == ushort.MaxValue)
        {
            throw DatabaseException.TooLarge(Store.Name, $"page {frame.Number} is pinned {ushort.MaxValue} times already");
        }

        frame.Header->Pins++;
    }

    public void Unpin(Frame frame)
    {
        if (frame.Header->Pins == 0)
        {
            throw DatabaseException.Invalid(Store.Name, $"page {frame.Number} is not pinned");
        }

        frame.Header->Pins--;
        PoisonIfReusable(frame);
    }

    public bool IsPinned(Frame frame, uint number) => _table.Find(number).Page == frame.Page && frame.Header->Pins > 0;

    /// <summary>Adds a page of zeros at the end.</summary>
    public Frame New() => Overwrite(PageCount);

    /// <summary>Gives a dirty page of zeros in place of any page, without reading it.</summary>
    public Frame Overwrite(uint number)
    {
        if (number == Frame.NoPage)
        {
            throw DatabaseException.TooLarge(Store.Name, $"a file has at most {Frame.NoPage} pages");
        }

        Frame frame = _table.Find(number);
        if (frame.IsNull)
        {
            frame = TakeFrame();
            Admit(frame, number);
        }

        Unpoison(frame);
        frame.Header->LastCall = Call;
        frame.State = 0;
        frame.Bytes.Clear();
        PageCount = Math.Max(PageCount, number + 1);
        MarkDirty(frame);
        return frame;
    }

    /// <summary>Reads pages that will be needed soon in one call, up to the first that is cached or damaged.</summary>
    public void ReadAhead(uint first, int count)
    {
        int most = (int)Math.Min(Math.Min(count, (long)PageCount - first), Math.Min(RunPages, _frames.Limit / 4));
        int pages = 0;
        while (pages < most && _table.Find(first + (uint)pages).IsNull && Shared?.Has(first + (uint)pages) != true)
        {
            pages++;
        }

        if (pages < 2)
        {
            return;
        }

        using SpanOwner<byte> run = SpanOwner<byte>.Allocate(RunBytes);
        Read(run.Span[..(pages * PageSize)], first);
        for (int index = 0; index < pages && TryAdmitCopy(first + (uint)index, run.Span.Slice(index * PageSize, PageSize));)
        {
            index++;
        }
    }

    /// <summary>Drops all pages, changed ones too, and takes the store's length afresh.</summary>
    public void Discard()
    {
        DropBacklog();
        DropPages();
    }

    public void Dispose()
    {
        PoisonAll();
        _table.Clear();
        DropBacklog();
        ReturnMemory();
        GC.SuppressFinalize(this);
    }

    private void DropPages()
    {
        FrameGeneration++;
        _table.Clear();
        _vacant.Clear();
        _frames.Rewind();
        ForgetChanges();
        PageCount = PagesInStore;
        TakeVersion();
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private Frame Fetch(uint number)
    {
        Frame frame = Borrow(number);
        if (frame.IsNull)
        {
            return Load(number);
        }

        Hits++;
        return frame;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private Frame Load(uint number)
    {
        Cancellation.ThrowIfCancellationRequested();
        if (number >= PageCount)
        {
            throw DatabaseException.Damaged(Store.Name, number, $"it lies past the end of the file, which has {PageCount} pages");
        }

        JoinFamily(_family);
        Frame frame = TakeFrame();
        try
        {
            Fill(frame, number);
        }
        catch
        {
            _vacant.Add(frame);
            throw;
        }

        if (_borrower is not null && TryOffer(number, frame.Bytes) && Borrow(number) is { IsNull: false } borrowed)
        {
            _vacant.Add(frame);
            return borrowed;
        }

        Admit(frame, number);
        return frame;
    }

    private void Fill(Frame frame, uint number)
    {
        if (Shared?.TryCopy(number, frame.Bytes) == true)
        {
            Hits++;
            return;
        }

        // An evicted frame is not in the processor's cache either. Fetch it while the kernel finds the page.
        Prefetch.Page(frame.Page, PageSize);
        Read(frame.Bytes, number);
        _codec?.PageIn(number, frame.Bytes);
        Misses++;
    }

    private void Read(Span<byte> pages, uint first)
    {
        pages[Store.Read(pages, (long)first * PageSize)..].Clear();
        _backlog?.LayOver(pages, first, PageSize);
    }

    private bool TryAdmitCopy(uint number, Span<byte> page)
    {
        try
        {
            _codec?.PageIn(number, page);
        }
        catch (DatabaseException)
        {
            // Nobody has asked for this page yet. Whoever does will get the error.
            return false;
        }

        Misses++;
        if (!TryOffer(number, page))
        {
            Frame frame = TakeFrame();
            page.CopyTo(frame.Bytes);
            Admit(frame, number);
            Release(frame);
        }

        return true;
    }

    private void Admit(Frame frame, uint number)
    {
        Debug.Assert(frame.Number == Frame.NoPage && !frame.IsDirty && !IsHeld(frame) && _table.Find(number).IsNull);
        FrameHeader* header = frame.Header;
        header->Number = number;
        header->LastCall = header->LastCallSeenByClock = Call;
        header->State = 0;
        header->WasWritten = false;
        _table.Add(frame);
        Unpoison(frame);
    }

    private bool IsCached(Frame frame) => _table.Find(frame.Number).Page == frame.Page;

    // Only the checked build, in tests/Checked, gives these bodies. Elsewhere the compiler drops the calls.
    partial void PoisonIfReusable(Frame frame);

    partial void PoisonReusable();

    partial void PoisonAll();

    partial void Unpoison(Frame frame);
}
