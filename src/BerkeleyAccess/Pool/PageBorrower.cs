using System.Runtime.CompilerServices;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Pool;

/// <summary>
/// One cache's use of <see cref="SharedPages"/>: its place in their history, and the frames that it holds. Borrowing a warm page
/// writes nothing that another reader reads.
/// </summary>
internal sealed unsafe class PageBorrower(SharedPages pages, HazardSlots hazards, Store store) : IDisposable
{
    private long _stamp = pages.CatchUp(store);

    // A copy, so that a look-up does not read the object whose lock other threads take.
    private SharedTable _table = pages.Table;

    public bool HasSiblings => pages.Readers > 1;

    /// <summary>False for a version so old that no page of it can be shared.</summary>
    public bool IsInReach => pages.Reaches(_stamp);

    /// <summary>The store has another version.</summary>
    public void CatchUp() => _stamp = pages.CatchUp(store);

    /// <summary>For prefetching only: the frame is not held, so its memory may be gone.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Frame Peek(uint number) => _table[number];

    public void PrefetchTable(uint number) => _table.PrefetchSlot(number);

    /// <summary>Gives and holds a page, or gives a null frame.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Frame Borrow(uint number, uint call)
    {
        Frame frame = _table[number];
        if (frame.IsNull)
        {
            _table = pages.Table;
            frame = _table[number];
        }

        // The frame may be reused until it is held, so its header is read only after a second look at the table.
        if (frame.IsNull || !hazards.TryHold((nint)frame.Page, call, out bool wasHeld))
        {
            return default;
        }

        if (_table[number].Page != frame.Page || !IsRightPage(frame, number))
        {
            return wasHeld ? default : ReleaseWrongPage(frame, call);
        }

        if (!frame.Header->IsReferenced)
        {
            frame.Header->IsReferenced = true;
        }

        return frame;
    }

    public void Release(Frame frame, uint call) => hazards.Release(frame, call);

    /// <summary>Whether a page is here. It needs no hazard slot, but takes the lock.</summary>
    public bool Has(uint number) => pages.TryCopy(number, _stamp, []);

    public bool TryCopy(uint number, Span<byte> page) => pages.TryCopy(number, _stamp, page);

    /// <inheritdoc cref="SharedPages.Offer"/>
    public bool Offer(uint number, ReadOnlySpan<byte> page) => pages.Offer(number, page, _stamp);

    public void Dispose() => pages.Leave(hazards);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsRightPage(Frame frame, uint number) => frame.Number == number && frame.ValidFrom <= _stamp;

    private Frame ReleaseWrongPage(Frame frame, uint call)
    {
        Release(frame, call);
        return default;
    }
}
