using System.Diagnostics;
using System.Runtime.CompilerServices;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Trees;

/// <summary>Fetches, edits, splits and removes the branches and leaves of a tree, whatever their entries mean.</summary>
/// <remarks>
/// A removed entry leaves a gap, which is closed only when its room is needed or the page is written. The size of a page's
/// gaps is kept in its frame's state, with how far the page has been checked.
/// </remarks>
internal sealed unsafe class TreePages(AccessContext context, FreeList freeList, TreeCodec codec, bool isRecno)
{
    /// <summary>The access method owns this bit of <see cref="Frame.State"/> and those above it. They start clear.</summary>
    public const int FirstSpareBit = 1 << 18;

    private const int GapMask = 0xffff;
    private const int Readable = 1 << 16;
    private const int Changeable = 1 << 17;

    private readonly PageCache _cache = context.Cache;
    private int _pageSize;

    public PageKind LeafKind { get; } = isRecno ? PageKind.RecordLeaf : PageKind.KeyLeaf;

    public PageKind BranchKind { get; } = isRecno ? PageKind.RecordBranch : PageKind.KeyBranch;

    /// <summary>The bytes of a page that slots and entries can take.</summary>
    public int Capacity => _pageSize - TreePage.HeaderSize;

    /// <summary>The bytes of a page that more slots and entries could take.</summary>
    public static int FreeBytes(Frame frame) => new TreePage(frame).Room + frame.StateBits(GapMask);

    public static bool Fits(Frame frame, int size) => size + TreePage.SlotSize <= FreeBytes(frame);

    /// <summary>Removes entries from a page that is being edited. Their chains are the caller's to free.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Remove(Frame frame, int index, int count = 1)
    {
        Debug.Assert(IsBeingEdited(frame));
        TreePage page = new(frame);
        for (int removed = index; removed < index + count; removed++)
        {
            frame.State += page.SizeOf(removed);
        }

        MoveSlots(page, index + count, index);
        page.Lower -= count * TreePage.SlotSize;
    }

    public int UsedBytes(Frame frame) => Capacity - FreeBytes(frame);

    public void Configure(int pageSize) => _pageSize = pageSize;

    /// <summary>Fetches a branch or a leaf that is safe to read.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Frame Get(uint number) => Checked(_cache.Get(number));

    /// <summary>Gives a page that is cached and has passed its check, or else a null frame. It reads nothing.</summary>
    public Frame Find(uint number) => _cache.Find(number) is { IsNull: false } frame && frame.Has(Readable) ? frame : default;

    /// <summary>As <see cref="Get"/>, for a page whose frame is known.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Frame Hold(Frame frame) => Checked(_cache.Hold(frame));

    /// <summary>Fetches the page to the right or left of one that has such a neighbour, and checks that it links back.</summary>
    public Frame Neighbour(Frame frame, bool toTheRight)
    {
        TreePage page = new(frame);
        Frame found = Get(toTheRight ? page.Next : page.Previous);
        TreePage other = new(found);
        return other.Kind == page.Kind && (toTheRight ? other.Previous : other.Next) == page.Number && other.Number != page.Number
            ? found
            : throw context.Damaged(page.Number, $"its neighbour, page {other.Number}, does not link back to it");
    }

    /// <summary>Must come before any change to a page, in each call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Edit(Frame frame)
    {
        if ((frame.State & Changeable) == 0)
        {
            CheckForChanging(frame);
        }

        _cache.MarkDirty(frame);
    }

    /// <summary>Checks the layout of a page as <see cref="Edit"/> would. Returns the fault, or null.</summary>
    public string? FaultInLayout(Frame frame) =>
        frame.Has(Changeable) ? null : PageCheck.ForChanging(new TreePage(frame), _pageSize);

    /// <summary>Makes a dirty frame an empty page with no neighbours, ready to be edited.</summary>
    public void Format(Frame frame, PageKind kind)
    {
        new TreePage(frame).Format(frame.Number, kind, _pageSize);
        frame.State = Readable | Changeable;
    }

    /// <summary>Makes room for an entry that <see cref="Fits"/> in a page that is being edited. The padding is zeroed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public byte* Insert(Frame frame, int index, int size)
    {
        TreePage page = new(frame);
        Debug.Assert(IsBeingEdited(frame) && index >= 0 && index <= page.Count && size == TreePage.Padded(size));
        if (page.Room < size + TreePage.SlotSize)
        {
            CloseGaps(frame, size + TreePage.SlotSize);
        }

        int offset = page.Upper - size;
        MoveSlots(page, index, index + 1);
        page.Slots[index] = (ushort)offset;
        page.Lower += TreePage.SlotSize;
        page.Upper = offset;
        *(uint*)(page.Start + offset + size - sizeof(uint)) = 0;
        return page.Start + offset;
    }

    /// <summary>Moves consecutive entries to a page that has room for them. Marks both pages as edited.</summary>
    public void Move(Frame from, int first, int count, Frame to, int at)
    {
        Edit(from);
        Edit(to);
        TreePage source = new(from), target = new(to);
        int bytes = 0;
        for (int index = first; index < first + count; index++)
        {
            bytes += source.SizeOf(index);
        }

        if (target.Room < bytes + (count * TreePage.SlotSize))
        {
            CloseGaps(to, bytes + (count * TreePage.SlotSize));
        }

        MoveSlots(target, at, at + count);
        int upper = target.Upper;
        for (int moved = 0; moved < count; moved++)
        {
            int size = source.SizeOf(first + moved);
            upper -= size;
            Unsafe.CopyBlockUnaligned(target.Start + upper, source.Entry(first + moved), (uint)size);
            target.Slots[at + moved] = (ushort)upper;
        }

        target.Lower += count * TreePage.SlotSize;
        target.Upper = upper;
        Remove(from, first, count);
    }

    /// <summary>
    /// Chooses where to split a page that has no room for a new entry at an index. Changes nothing. Returns how many entries,
    /// including the new one, go to the left page.
    /// </summary>
    public int ChooseSplit(Frame frame, int index, int size, bool isReplacing = false)
    {
        // Inserts at an end of the tree tend to continue, so leave the old page full.
        TreePage page = new(frame);
        int leftCount = index == page.Count && page.Next == 0 ? index
            : index == 0 && page.Previous == 0 && !isReplacing ? 1
            : Balance(frame, index, size, isReplacing, 0, 0);
        return leftCount > 0 ? leftCount : throw context.Damaged(page.Number, "it has an entry of more than half a page");
    }

    /// <summary>
    /// As <see cref="ChooseSplit"/>, but evenly, between two pages that already hold the given bytes. Returns 0 if the
    /// entries do not fit.
    /// </summary>
    public int Balance(Frame frame, int index, int size, bool isReplacing, int leftLoad, int rightLoad)
    {
        TreePage page = new(frame);
        int added = isReplacing ? 0 : 1;
        int growth = isReplacing ? size - page.SizeOf(index) : size + TreePage.SlotSize;
        int total = leftLoad + rightLoad + UsedBytes(frame) + growth;
        int best = 0, bestLarger = Capacity + 1;
        for (int next = 0, left = leftLoad; next + 1 < page.Count + added && 2 * left < total; next++)
        {
            left += TreePage.SlotSize + (next == index ? size : page.SizeOf(next < index ? next : next - added));
            int larger = Math.Max(left, total - left);
            (best, bestLarger) = larger < bestLarger ? (next + 1, larger) : (best, bestLarger);
        }

        return best;
    }

    /// <summary>
    /// Moves all but the first entries of a page, which is not the root, to a new page on its right, and returns that. The
    /// caller adds it to the parent.
    /// </summary>
    public Frame Split(Frame frame, int kept)
    {
        Edit(frame);
        TreePage left = new(frame);
        Frame added = New(left.Kind);
        TreePage right = new(added);
        if (left.Next != 0)
        {
            Frame beyond = Neighbour(frame, toTheRight: true);
            Edit(beyond);
            new TreePage(beyond).Previous = right.Number;
        }

        right.Previous = left.Number;
        right.Next = left.Next;
        left.Next = right.Number;
        Move(frame, kept, left.Count - kept, added, 0);
        return added;
    }

    /// <summary>
    /// The root never moves, so to split it, its entries go to a new page, which is returned. The root becomes an empty branch,
    /// to which the caller adds that page.
    /// </summary>
    public Frame PushDown(Frame root)
    {
        TreePage page = new(root);
        Frame child = New(page.Kind);
        Move(root, 0, page.Count, child, 0);
        Format(root, BranchKind);
        return child;
    }

    /// <summary>The reverse of <see cref="PushDown"/>: the root takes the entries of its only child, which is freed.</summary>
    public void PullUp(Frame root, Frame child)
    {
        TreePage page = new(child);
        if (child.Number == root.Number || page.Previous != 0 || page.Next != 0)
        {
            throw context.Damaged(child.Number, "it is the root's only child, but is not alone on its level");
        }

        Edit(root);
        Format(root, page.Kind);
        Move(child, 0, page.Count, root, 0);
        freeList.Free(child.Number);
    }

    /// <summary>Takes a page other than the root out of its level and frees it. The caller removes it from the parent.</summary>
    public void Unlink(Frame frame)
    {
        TreePage page = new(frame);
        if (page.Previous != 0)
        {
            Frame left = Neighbour(frame, toTheRight: false);
            Edit(left);
            new TreePage(left).Next = page.Next;
        }

        if (page.Next != 0)
        {
            Frame right = Neighbour(frame, toTheRight: true);
            Edit(right);
            new TreePage(right).Previous = page.Previous;
        }

        freeList.Free(page.Number);
    }

    /// <summary>An empty page with no neighbours, ready to be edited.</summary>
    public Frame New(PageKind kind)
    {
        Frame frame = freeList.Allocate();
        Format(frame, kind);
        return frame;
    }

    private static bool IsBeingEdited(Frame frame) => frame.IsDirty && (frame.State & Changeable) != 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void MoveSlots(TreePage page, int from, int to)
    {
        int count = page.Count - from;
        if (count > 0)
        {
            new Span<ushort>(page.Slots + from, count).CopyTo(new Span<ushort>(page.Slots + to, count));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Frame Checked(Frame frame)
    {
        if (!frame.Has(Readable))
        {
            CheckForReading(frame);
        }

        return frame;
    }

    private void CloseGaps(Frame frame, int needed)
    {
        TreePage page = new(frame);
        Debug.Assert(page.Upper + page.SumOfSizes() + (frame.State & GapMask) == _pageSize, "The gaps are miscounted.");
        page.Pack(_pageSize, codec.Scratch(_pageSize));
        frame.State &= ~GapMask;
        if (page.Room < needed)
        {
            throw context.Damaged(page.Number, "it has less room than its header says");
        }
    }

    private void CheckForReading(Frame frame)
    {
        TreePage page = new(frame);
        string? fault = page.Number != frame.Number || frame.Number == 0 ? "the tree leads here, but this is none of its pages"
            : page.Kind != LeafKind && page.Kind != BranchKind ? $"a branch or a leaf cannot have flags 0x{page.Flags:x}"
            : PageCheck.ForReading(page, _pageSize);
        frame.Mark(fault is null ? Readable : throw context.Damaged(frame.Number, fault));
    }

    private void CheckForChanging(Frame frame)
    {
        if (FaultInLayout(frame) is { } fault)
        {
            throw context.Damaged(frame.Number, fault);
        }

        // db 1.85 pads entries with whatever was in its memory. We do not write that back.
        TreePage page = new(frame);
        PageKind kind = page.Kind;
        for (int index = 0, count = page.Count; index < count; index++)
        {
            byte* entry = page.Entry(index);
            for (int end = (int)TreePage.LengthOf(kind, entry); (end & 3) != 0; end++)
            {
                entry[end] = 0;
            }
        }

        frame.State |= Changeable;
    }
}
