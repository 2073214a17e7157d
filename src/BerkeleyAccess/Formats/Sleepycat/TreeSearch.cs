using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using BerkeleyAccess.Formats.BTree;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Finds a slot in a tree, by key or by number. Given a <see cref="Descent"/>, it records the way.</summary>
/// <remarks>A comparer always gets the sought key first. A search releases no page of the tree.</remarks>
internal sealed class TreeSearch(PageReader reader, KeyComparer? comparer)
{
    private readonly ResultBuffer _stored = new();

    public bool IsBytewise => comparer is null;

    /// <summary>The first entry whose key is not less, or else the end of the leaf where the key belongs.</summary>
    public bool ByKey(Tree tree, ReadOnlySpan<byte> key, Descent? path, out SlotPosition position)
    {
        path?.Start(tree);
        ItemPage page = reader.Get(tree.Root, tree.Role);
        ulong head = RawSlots.HeadOf(key);
        while (page.IsBranch)
        {
            int child = ChildFor(page, key, head);
            path?.Add(page.Number, child);
            page = reader.Descend(tree, page, child);
        }

        position = new SlotPosition(page.Number, LowerBound(page, key, head, out bool isMatch));
        path?.Add(position.Page, position.Slot);
        return isMatch;
    }

    /// <summary>
    /// In a tree that counts records, the entry with so many before it. Past the last, the end of the last leaf.
    /// </summary>
    public SlotPosition ByIndex(Tree tree, long index, Descent? path)
    {
        path?.Start(tree);
        ItemPage page = reader.Get(tree.Root, tree.Role);
        long total = reader.RecordsOf(page);
        bool isPastEnd = index >= total;
        while (page.IsBranch)
        {
            int recordsAt = (page.Type == PageType.KeyBranch ? ItemPage.ChildAt : 0) + sizeof(uint);
            int child = isPastEnd ? page.Count - 1
                : new RawSlots(page, reader.Layout).ChildWith(ref index, total, page.Count, recordsAt);
            total = reader.ChildAt(page, child).Records;
            path?.Add(page.Number, child);
            page = reader.Descend(tree, page, child);
        }

        int slot = isPastEnd ? page.Count : SlotOf(page, index);
        path?.Add(page.Number, slot);
        return new SlotPosition(page.Number, slot);
    }

    /// <summary>In a tree that counts records, how many lie before the end of a way.</summary>
    public long IndexOf(Descent path)
    {
        long index = 0;
        for (int height = 0; height < path.Height; height++)
        {
            index += reader.RecordsBefore(reader.Get(path[height].Page), path[height].Slot);
        }

        return index;
    }

    public int Compare(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) =>
        comparer is null ? left.SequenceCompareTo(right) : comparer(left, right);

    public int Compare(ReadOnlySpan<byte> key, scoped in Item item, uint page) => Compare(key, reader.Load(item, page, _stored));

    /// <summary>Compares a key with the one in a slot of a tree's page.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public unsafe int Compare(ReadOnlySpan<byte> key, scoped in ItemPage page, int slot) =>
        !page.TryGetInline(slot, out ReadOnlySpan<byte> stored) ? CompareSlowly(key, page, slot)
        : comparer is not null ? comparer(key, stored)
        : ByteOrdering.Compare(key, (byte*)Unsafe.AsPointer(ref MemoryMarshal.GetReference(stored)), stored.Length);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private int CompareSlowly(ReadOnlySpan<byte> key, ItemPage page, int slot) =>
        Compare(key, reader.ItemAt(page, slot), page.Number);

    /// <summary>The last child whose separator is not greater. The first key of a branch is never compared.</summary>
    private int ChildFor(ItemPage branch, ReadOnlySpan<byte> key, ulong head)
    {
        (int low, int high) = comparer is null
            ? new RawSlots(branch, reader.Layout).Narrow(head, 1, branch.Count, shift: 0, ItemPage.BranchKeyAt)
            : (1, branch.Count);
        while (low < high)
        {
            int middle = (low + high) >> 1;
            (low, high) = Compare(key, branch, middle) < 0 ? (low, middle) : (middle + 1, high);
        }

        return low - 1;
    }

    private int LowerBound(ItemPage leaf, ReadOnlySpan<byte> key, ulong head, out bool isMatch)
    {
        RawSlots slots = new(leaf, reader.Layout);
        slots.PrefetchKeys(leaf.Count);
        int shift = leaf.Stride - 1, count = leaf.Count >> shift;
        (int low, int high) = comparer is null ? slots.Narrow(head, 0, count, shift, ItemPage.InlineAt) : (0, count);
        while (low < high)
        {
            int middle = (low + high) >> 1, order = Compare(key, leaf, middle << shift);
            if (order == 0)
            {
                isMatch = true;
                return leaf.FirstSlotOfKey(middle << shift);
            }

            (low, high) = order < 0 ? (low, middle) : (middle + 1, high);
        }

        isMatch = false;
        return low << shift;
    }

    private int SlotOf(scoped in ItemPage leaf, long index)
    {
        int slot = leaf.Type == PageType.RecordLeaf ? (int)Math.Min(index, leaf.Count) : 0;
        while (leaf.Type != PageType.RecordLeaf && slot < leaf.Count && (index -= reader.RecordsAt(leaf, slot)) >= 0)
        {
            slot += leaf.Stride;
        }

        return slot < leaf.Count ? slot : throw reader.Damaged(leaf.Number, "it has fewer records than its branch says");
    }
}
