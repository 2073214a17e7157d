using System.Runtime.CompilerServices;
using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Inserts and removes pairs in leaves, and updates in-page indexes, cursors and branches to match.</summary>
/// <remarks>User callbacks run only while a change is planned, before any edit, so one that throws changes nothing.</remarks>
[SkipLocalsInit]
internal sealed unsafe class LeafEditor(
    AccessContext context, TreeFile file, KeyOrder order, TreeFinder finder, BranchEditor branches, CursorSet cursors)
{
    private readonly PageCache _cache = context.Cache;
    private readonly TreePages _pages = file.Pages;
    private readonly SplitPlanner _planner = new(file.Pages, order, finder.Path);
    private readonly PageMerger _merger = new(file.Pages, finder, branches, cursors);

    /// <summary>The last leaf, while the last change was a put at its end; otherwise 0.</summary>
    private uint _appendLeaf;

    /// <summary>The number of pairs, or null until they are first counted. The file does not record it.</summary>
    public long? PairCount { get; set; }

    /// <summary>Whether a pair can be stored without splitting its leaf, and so without the path.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Fits(LeafPosition position, in PendingEntry pair, bool isReplacing) =>
        TreePages.Fits(
            position.Leaf, isReplacing ? pair.Size - position.Page.SizeOf(position.Index) - TreePage.SlotSize : pair.Size);

    /// <summary>Must be called when the tree is reloaded or cleared.</summary>
    public void Invalidate() => (_appendLeaf, PairCount) = (0, null);

    /// <summary>Fast path for ascending keys: appends to the last leaf with no descent, or returns a null position.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public LeafPosition TryAppend(in PendingEntry pair)
    {
        if (_appendLeaf == 0)
        {
            return default;
        }

        Frame leaf = finder.GetLeaf(_appendLeaf);
        TreePage page = new(leaf);
        int count = page.Count;
        if (count == 0 || !TreePages.Fits(leaf, pair.Size) || order.Compare(pair.Key, page.KeyLeaf(count - 1)) <= 0)
        {
            return default;
        }

        _pages.Edit(leaf);
        OnInserting(leaf, count);
        Write(leaf, count, pair);
        return new LeafPosition(leaf, count);
    }

    /// <summary>
    /// Inserts a pair at a position, or replaces the pair there, and returns its final position. Unless it <see cref="Fits"/>,
    /// the finder's path must lead to the leaf.
    /// </summary>
    public LeafPosition Store(LeafPosition position, in PendingEntry pair, bool isReplacing)
    {
        if (!Fits(position, pair, isReplacing))
        {
            return StoreInFullLeaf(position, pair, isReplacing);
        }

        Frame leaf = BeginChange(position.Leaf);
        TreePage page = new(leaf);
        _appendLeaf = page.Next == 0 && position.Index == page.Count ? page.Number : 0;
        if (isReplacing && TryOverwrite(page.KeyLeaf(position.Index), pair))
        {
            return new LeafPosition(leaf, position.Index);
        }

        PrepareSlot(leaf, position.Index, isReplacing);
        Write(leaf, position.Index, pair);
        return new LeafPosition(leaf, position.Index);
    }

    /// <summary>Adds bytes to a value that lies in a chain.</summary>
    public void AppendToChain(LeafPosition position, ReadOnlySpan<byte> tail)
    {
        KeyLeafEntry entry = new TreePage(BeginChange(position.Leaf)).KeyLeaf(position.Index);
        entry.ValueChain = file.Chains.Append(entry.ValueChain, tail);
    }

    /// <summary>Whether removing one pair may take its leaf out of the tree, and so needs the path.</summary>
    public bool NeedsPathToRemove(LeafPosition position)
    {
        int used = _pages.UsedBytes(position.Leaf);
        return position.Page.Count == 1 || _merger.IsDue(used, used - position.Page.SizeOf(position.Index) - TreePage.SlotSize);
    }

    /// <summary>Removes consecutive pairs. The path must lead to the first, but see <see cref="NeedsPathToRemove"/>.</summary>
    public void Remove(LeafPosition first, long count)
    {
        _appendLeaf = 0;
        Frame leaf = first.Leaf;
        for (int index = first.Index; ; index = 0)
        {
            leaf = BeginChange(leaf);
            TreePage page = new(leaf);
            uint number = page.Number;
            int removed = (int)Math.Min(count, page.Count - index), usedBefore = _pages.UsedBytes(leaf);
            Erase(leaf, index, removed);
            PairCount -= removed;
            cursors.OnRemoved(page, index, removed);
            bool isFreed = page.Count == 0 && number != TreeFile.Root;
            if (isFreed)
            {
                branches.RemoveLeaf(leaf);
            }

            // Merges wait for the last leaf, because they invalidate the path.
            count -= removed;
            if (count == 0)
            {
                if (isFreed)
                {
                    _merger.MergeBranches();
                }
                else if (_merger.IsDue(usedBefore, _pages.UsedBytes(leaf)))
                {
                    _merger.MergeLeaf(leaf);
                }

                return;
            }

            _cache.BeginCall();
            leaf = finder.Path.GoRight();
            if (leaf.IsNull)
            {
                throw context.Damaged(number, "it links to a leaf that no branch leads to");
            }
        }
    }

    /// <summary>Replaces a pair in place, if it is inline and its sizes do not change.</summary>
    private bool TryOverwrite(KeyLeafEntry entry, in PendingEntry pair)
    {
        if ((entry.Big | pair.Big) != Big.None || entry.KeySize != pair.Key.Length || entry.ValueSize != pair.Value.Length)
        {
            return false;
        }

        // A custom comparer may treat different bytes as the same key, so store the new bytes.
        if (!order.IsBytewise)
        {
            pair.Key.CopyTo(entry.Key);
        }

        pair.Value.CopyTo(entry.Value);
        return true;
    }

    private LeafPosition StoreInFullLeaf(LeafPosition position, in PendingEntry pair, bool isReplacing)
    {
        Prefetch.Page(position.Leaf.Page, file.PageSize);
        bool hadIndex = finder.InPageIndexOf(position.Leaf).IsBuilt;
        SplitPlan plan = _planner.Plan(position, pair, isReplacing);
        Frame leaf = BeginChange(position.Leaf);
        bool isAppend = new TreePage(leaf).Next == 0 && position.Index == new TreePage(leaf).Count;
        bool isBulkLoad = isAppend && _appendLeaf == leaf.Number;
        if (leaf.Number == TreeFile.Root)
        {
            leaf = branches.PushDownRoot();
            cursors.OnMoved(TreeFile.Root, 0, int.MaxValue, leaf.Number, 0);
        }

        // From here on, the indexes in cursors and in the plan include the new pair, which is not in the page yet.
        PrepareSlot(leaf, position.Index, isReplacing);
        bool goesLeft = position.Index < plan.LeftCount;
        int kept = goesLeft ? plan.LeftCount - 1 : plan.LeftCount;
        (Frame left, Frame right, int leftBase) = Redistribute(leaf, plan, kept, goesLeft);
        finder.InPageIndexOf(left).Invalidate();
        finder.InPageIndexOf(right).Invalidate();
        LeafPosition stored = goesLeft ? new(left, leftBase + position.Index) : new(right, position.Index - plan.LeftCount);
        Write(stored.Leaf, stored.Index, pair);
        if (plan.Kind == SplitKind.NewLeaf)
        {
            branches.AddLeaf(plan.Separator, right.Number);
        }
        else
        {
            branches.ReplaceSeparator(plan.SeparatorIndex, plan.Separator);
        }

        _appendLeaf = isAppend ? stored.Leaf.Number : 0;
        if (isBulkLoad)
        {
            _cache.Finish(left);
        }
        else if (hadIndex)
        {
            // Rebuild now, while both leaves are in the CPU cache. That is much cheaper than at the next search.
            finder.InPageIndexOf(left).TryBuild();
            finder.InPageIndexOf(right).TryBuild();
        }

        return stored;
    }

    /// <summary>Moves entries and cursors. Returns the two leaves, and where in the left one the old entries start.</summary>
    private (Frame Left, Frame Right, int LeftBase) Redistribute(Frame leaf, in SplitPlan plan, int kept, bool goesLeft)
    {
        int rest = new TreePage(leaf).Count - kept;
        if (plan.Kind == SplitKind.ShareWithLeft)
        {
            Frame left = _pages.Neighbour(leaf, toTheRight: false);
            int leftBase = new TreePage(left).Count;
            _pages.Move(leaf, 0, kept, left, leftBase);
            cursors.OnMoved(leaf.Number, 0, plan.LeftCount, left.Number, leftBase);
            cursors.OnMoved(leaf.Number, plan.LeftCount, int.MaxValue, leaf.Number, 0);
            return (left, leaf, leftBase);
        }

        Frame right;
        if (plan.Kind == SplitKind.NewLeaf)
        {
            right = _pages.Split(leaf, kept);
        }
        else
        {
            right = _pages.Neighbour(leaf, toTheRight: true);
            _pages.Move(leaf, kept, rest, right, 0);
            cursors.OnMoved(right.Number, 0, int.MaxValue, right.Number, goesLeft ? rest : rest + 1);
        }

        cursors.OnMoved(leaf.Number, plan.LeftCount, int.MaxValue, right.Number, 0);
        return (leaf, right, 0);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Frame BeginChange(Frame leaf)
    {
        if (!file.IsReadyToChange)
        {
            uint number = leaf.Number;
            file.PrepareToChange();
            leaf = finder.GetLeaf(number);
        }

        _pages.Edit(leaf);
        return leaf;
    }

    /// <summary>For a replacement, erases the old pair but leaves its cursors. For an insertion, shifts the cursors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void PrepareSlot(Frame leaf, int index, bool isReplacing)
    {
        if (isReplacing)
        {
            Erase(leaf, index, 1);
        }
        else
        {
            OnInserting(leaf, index);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void OnInserting(Frame leaf, int index)
    {
        PairCount++;
        cursors.OnInserted(leaf.Number, index);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Write(Frame leaf, int index, in PendingEntry pair)
    {
        if (pair.Big == Big.None)
        {
            new KeyLeafEntry(_pages.Insert(leaf, index, pair.Size)).Write(pair.Key, pair.Value, Big.None);
        }
        else
        {
            WriteBig(leaf, index, pair);
        }

        finder.InPageIndexOf(leaf).OnInserted(index, pair.Key, (pair.Big & Big.Key) != 0);
    }

    private void WriteBig(Frame leaf, int index, in PendingEntry pair)
    {
        bool isBigKey = (pair.Big & Big.Key) != 0, isBigValue = (pair.Big & Big.Value) != 0;
        Chain key = isBigKey ? file.Chains.Write(pair.Key) : default;
        Chain value = isBigValue ? file.Chains.Write(pair.Value) : default;
        new KeyLeafEntry(_pages.Insert(leaf, index, pair.Size))
            .Write(isBigKey ? Chain.BytesOf(in key) : pair.Key, isBigValue ? Chain.BytesOf(in value) : pair.Value, pair.Big);
    }

    private void Erase(Frame leaf, int index, int count)
    {
        for (int erased = index; erased < index + count; erased++)
        {
            KeyLeafEntry entry = new TreePage(leaf).KeyLeaf(erased);
            if (entry.HasBigValue)
            {
                file.Chains.Free(entry.ValueChain);
            }

            if (entry.HasBigKey)
            {
                file.Chains.FreeKey(entry.KeyChain);
            }
        }

        TreePages.Remove(leaf, index, count);
        finder.InPageIndexOf(leaf).OnRemoved(index, count);
    }
}
