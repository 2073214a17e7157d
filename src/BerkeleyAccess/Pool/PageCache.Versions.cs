using System.Diagnostics;
using System.Runtime.CompilerServices;
using BerkeleyAccess.Storage;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Pool;

// How the cache follows the store from commit to commit, and when it uses the pages that it shares with its siblings.
internal sealed unsafe partial class PageCache
{
    // The commit that the clean private pages belong to.
    private FileVersion _version;
    private ChangedPages? _changed;

    // Null until there is a sibling. Any thread may set it.
    private CacheFamily? _family;
    private PageBorrower? _borrower;
    private bool _isPrivate;

    private CacheFamily Family => _family ?? Interlocked.CompareExchange(ref _family, NewFamily(), null) ?? _family;

    /// <summary>Null once pages have spilled, because what is read back then differs from every commit.</summary>
    private PageBorrower? Shared => _borrower is null || Store.HasChanges || HasBacklog ? null : _borrower;

    /// <summary>Opens a cache for a reader of the same file. Any thread may call this at any time.</summary>
    /// <param name="store">The reader's store.</param>
    /// <param name="gate">The reader's gate.</param>
    /// <param name="family">Those whose pages it shares, if not this cache's.</param>
    public PageCache OpenSibling(Store store, CallGate gate, CacheFamily? family = null)
    {
        family ??= Family;
        return new(store, gate, (_isPrivate ? _limit : family.SiblingLimit).Bytes, _limit.Budget) { _family = family };
    }

    /// <summary>A family for readers of something other than this cache's commits.</summary>
    public CacheFamily NewFamily() => new(_limit);

    /// <summary>From now on, shares no page, and keeps none across another handle's commit.</summary>
    public void MakePrivate()
    {
        _isPrivate = true;
        LeaveFamily();
    }

    /// <summary>Lets siblings use the committed pages that this cache has.</summary>
    public void Share()
    {
        JoinFamily(Family);
        MoveCleanPages();
    }

    /// <summary>This cache's changes have been committed, and the store has the version of that commit.</summary>
    public void OnCommitted()
    {
        TakeVersion();
        if (_borrower is { HasSiblings: true })
        {
            MoveCleanPages();
        }
    }

    /// <summary>The store has moved on to a later commit. Drops the pages that have changed.</summary>
    public void CatchUp()
    {
        if (_isPrivate || PageSize == 0 || _listedAsDirty.Count > 0 || PagesInStore < PageCount
            || !(_changed ??= new()).TryList(Store, _version, PageSize, out ReadOnlySpan<uint> pages))
        {
            Discard();
            return;
        }

        foreach (uint number in pages)
        {
            if (_table.Find(number) is { IsNull: false } frame)
            {
                Drop(frame);
            }
        }

        PageCount = PagesInStore;
        TakeVersion();
    }

    private void TakeVersion()
    {
        _version = Store.Version;
        _borrower?.CatchUp();
        JoinFamily(_family);
    }

    private void JoinFamily(CacheFamily? family)
    {
        if (family is not null && _borrower is null && !_isPrivate && PageSize != 0)
        {
            _borrower = family.Join(_geometry, Store);
        }
    }

    private void LeaveFamily()
    {
        _borrower?.Dispose();
        _borrower = null;
    }

    /// <summary>Gives and holds a shared frame, or gives a null frame. A call that may change pages gets none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Frame Borrow(uint number) =>
        _callKind == CallKind.Read && number < PageCount && Shared is { } shared ? shared.Borrow(number, Call) : default;

    /// <summary>Offers a page that was just read. False if it stays this cache's own.</summary>
    private bool TryOffer(uint number, ReadOnlySpan<byte> page)
    {
        Debug.Assert(Shared is null || _version == Store.Version, "The store has moved on, and the cache was not told.");
        return _callKind == CallKind.Read && Shared is { HasSiblings: true } shared && shared.Offer(number, page);
    }

    /// <summary>Works from the last slab to the first, and returns each at once, so that the memory does not double.</summary>
    private void MoveCleanPages()
    {
        if (Shared is not { IsInReach: true } shared)
        {
            return;
        }

        // Only then can a slab go from before one that has to stay.
        while (_frames.Slabs > 1 && !_frames.IsFull)
        {
            _ = TryAddFrame(isEssential: true);
        }

        _vacant.Clear();
        for (int slab = _frames.Slabs - 1; slab > 0; slab--)
        {
            MoveCleanPages(shared, _frames.FirstOf(slab), _frames.FirstOf(slab + 1));
            _frames.TryReturn(slab);
        }

        MoveCleanPages(shared, 0, Math.Min(_frames.FirstOf(1), _frames.Count));
        for (int index = _frames.Count - 1; index >= 0; index--)
        {
            if (_frames[index] is { Number: Frame.NoPage } frame)
            {
                _vacant.Add(frame);
            }
        }
    }

    private void MoveCleanPages(PageBorrower shared, int first, int end)
    {
        using SpanOwner<byte> copy = SpanOwner<byte>.Allocate(PageSize);
        for (int index = first; index < end; index++)
        {
            if (_frames[index] is { Number: not Frame.NoPage, IsDirty: false } frame)
            {
                Unpoison(frame);
                shared.Offer(frame.Number, frame.Header->WasWritten ? AsReadBack(frame, copy.Span) : frame.Bytes);
                Vacate(frame);
                PoisonIfReusable(frame);
            }
        }
    }

    /// <summary>An edited page may have gaps that only its frame's state knows of, and that state is not shared.</summary>
    private Span<byte> AsReadBack(Frame frame, Span<byte> copy)
    {
        frame.Bytes.CopyTo(copy);
        _codec?.PageOut(frame.Number, copy);
        _codec?.PageIn(frame.Number, copy);
        return copy;
    }
}
