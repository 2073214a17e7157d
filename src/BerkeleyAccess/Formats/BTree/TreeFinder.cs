using System.Runtime.CompilerServices;
using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Finds keys and walks along the leaves. It changes no page.</summary>
/// <remarks>
/// A separator is greater than every key to its left, and at most equal to every key to its right. With duplicates, keys to its
/// left may also equal it.
/// </remarks>
[SkipLocalsInit]
internal sealed unsafe class TreeFinder(AccessContext context, TreeFile file, KeyOrder order)
{
    private const int MaxLeavesReadAhead = 64;

    private readonly PageCache _cache = context.Cache;
    private readonly TreePages _pages = file.Pages;
    private readonly ChildFrameHints _hints = new(context.Cache);

    /// <summary>The path of the last descent.</summary>
    public TreePath Path { get; } = new(context, file.Pages);

    public ChildFrameCache ChildFrames { get; } = new(context.Cache);

    private int IndexSize => InPageIndex.SizeFor(file.PageSize);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public InPageIndex InPageIndexOf(Frame frame) => new(frame, IndexSize);

    /// <summary>The first pair with a key, if it <see cref="LeafPosition.IsMatch"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public LeafPosition Find(ReadOnlySpan<byte> key)
    {
        if (file.IsBlank)
        {
            return default;
        }

        LeafPosition position = Descend(key);
        return position.IsMatch || !file.AllowsDuplicates ? position : LookInNextLeaf(position, key);
    }

    /// <summary>Finds where a key belongs: before any equal keys, or after them if <paramref name="isAfterEquals"/>.</summary>
    public LeafPosition Descend(ReadOnlySpan<byte> key, bool isAfterEquals = false)
    {
        TreePath path = Path;
        path.Depth = 0;
        int indexSize = IndexSize;
        bool passesEqualSeparators = isAfterEquals || !file.AllowsDuplicates;
        for (Frame frame = _pages.Get(TreeFile.Root); ;)
        {
            bool isLeaf = new TreePage(frame).IsLeaf;
            bool passesEquals = isLeaf ? isAfterEquals : passesEqualSeparators;
            int index = Search(frame, indexSize, key, isLeaf ? 0 : 1, passesEquals, out bool isMatch);
            if (isLeaf)
            {
                return new LeafPosition(frame, index, isMatch && !isAfterEquals);
            }

            Frame child = ChildFrameCache.GetChild(frame, ChildFrames.RowOf(new InPageIndex(frame, indexSize)), index - 1);
            if (!child.IsNull)
            {
                InPageIndex.PrefetchFor(child, indexSize, file.PageSize);
            }

            path.Push(frame.Number, index - 1);
            frame = !child.IsNull ? _pages.Hold(child)
                : frame.IsShared ? GetChildOfShared(frame, index - 1, indexSize)
                : GetChild(frame, index - 1);
        }
    }

    /// <summary>With duplicates, a descent may stop at the end of the leaf before the key. This checks the next leaf.</summary>
    public LeafPosition LookInNextLeaf(LeafPosition position, ReadOnlySpan<byte> key)
    {
        if (position.Index < position.Page.Count)
        {
            return position;
        }

        LeafPosition next = AtOrAfter(position);
        return !next.IsNull && order.Compare(key, next.Entry) == 0 ? next with { IsMatch = true } : position;
    }

    /// <summary>Counts a key's pairs, given the first. May release that pair's leaf.</summary>
    public long CountDuplicates(LeafPosition first, ReadOnlySpan<byte> key)
    {
        long count = 0, steps = 0;
        for (LeafPosition position = first; !position.IsNull;)
        {
            int end = Search(position.Leaf, IndexSize, key, position.Index, isAfterEquals: true, out _);
            RequireSameKey(position, end, key);
            count += end - position.Index;
            position = end < position.Page.Count ? default : new LeafPosition(ReleaseAndGetNext(position.Leaf, ++steps), 0);
        }

        return count;
    }

    public long CountPairs()
    {
        long count = 0, steps = 0;
        for (Frame leaf = StartOrEnd(isEnd: false).Leaf; !leaf.IsNull; leaf = ReleaseAndGetNext(leaf, ++steps))
        {
            count += new TreePage(leaf).Count;
        }

        return count;
    }

    /// <summary>The gap before the first pair, or after the last.</summary>
    public LeafPosition StartOrEnd(bool isEnd)
    {
        if (file.IsBlank)
        {
            return default;
        }

        Frame leaf = Path.GoToOutermostLeaf(isEnd);
        TreePage page = new(leaf);
        return (isEnd ? page.Next : page.Previous) == 0
            ? new LeafPosition(leaf, isEnd ? page.Count : 0)
            : throw context.Damaged(page.Number, "it is at an end of the tree, but links to a page beyond");
    }

    /// <summary>The first pair at or after a position, or a null position.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public LeafPosition AtOrAfter(LeafPosition position, long earlierSteps = 0) =>
        position.IsNull || position.Index < position.Page.Count
            ? position
            : new LeafPosition(NextNonEmptyLeaf(position.Leaf, toTheRight: true, earlierSteps), 0);

    /// <summary>The last pair before a position, or a null position.</summary>
    public LeafPosition Before(LeafPosition position)
    {
        int index = position.IsNull ? 0 : Math.Min(position.Index, position.Page.Count);
        if (index > 0)
        {
            return new LeafPosition(position.Leaf, index - 1);
        }

        Frame leaf = position.IsNull ? default : NextNonEmptyLeaf(position.Leaf, toTheRight: false, earlierSteps: 0);
        return leaf.IsNull ? default : new LeafPosition(leaf, new TreePage(leaf).Count - 1);
    }

    /// <summary>
    /// Releases a leaf and returns its neighbour, or a null frame. <c>steps</c> counts the leaves walked so far, for cycle
    /// detection and read-ahead.
    /// </summary>
    public Frame ReleaseAndGetNext(Frame leaf, long steps, bool toTheRight = true)
    {
        Frame next = GetNeighbour(leaf, toTheRight, steps);
        _cache.Release(leaf);
        return next;
    }

    /// <summary>Fetches a leaf by a saved page number.</summary>
    public Frame GetLeaf(uint number)
    {
        Frame frame = _pages.Get(number);
        return new TreePage(frame).IsLeaf ? frame : throw context.Damaged(number, "it was a leaf, and no longer is");
    }

    /// <summary>Fetches a page that was a leaf at an earlier commit, or gives a null frame if it is none now.</summary>
    public Frame FindLeaf(uint number) =>
        number != 0 && number < _cache.PageCount && new TreePage(_cache.Get(number)).Kind == PageKind.KeyLeaf
            ? _pages.Get(number)
            : default;

    /// <summary>Where a key's pairs begin and end in a leaf.</summary>
    public (int First, int End) RangeOf(Frame leaf, ReadOnlySpan<byte> key)
    {
        TreePage page = new(leaf);
        if (page.Count > 0 && order.Compare(key, page.KeyLeaf(0)) == 0 && order.Compare(key, page.KeyLeaf(page.Count - 1)) == 0)
        {
            return (0, page.Count);
        }

        int first = Search(leaf, IndexSize, key, 0, isAfterEquals: false, out _);
        return (first, Search(leaf, IndexSize, key, first, isAfterEquals: true, out _));
    }

    /// <summary>Follows the links from a leaf to an end of the tree. Throws if they go round in a circle.</summary>
    public void RequireEnd(Frame from, bool toTheRight)
    {
        long steps = 1;
        for (Frame leaf = GetNeighbour(from, toTheRight, steps); !leaf.IsNull;)
        {
            leaf = ReleaseAndGetNext(leaf, ++steps, toTheRight);
        }
    }

    /// <summary>The leaf beside another, or a null frame.</summary>
    /// <param name="leaf">A held leaf.</param>
    /// <param name="toTheRight">Which side.</param>
    /// <param name="steps">The leaves walked in this call. More than the file has pages prove a circle.</param>
    /// <param name="earlierSteps">Those of a scan's earlier calls. They prove nothing, for the tree may have changed.</param>
    public Frame GetNeighbour(Frame leaf, bool toTheRight, long steps, long earlierSteps = 0)
    {
        TreePage page = new(leaf);
        uint next = toTheRight ? page.Next : page.Previous;
        if (next == 0)
        {
            return default;
        }

        if (steps > _cache.PageCount)
        {
            throw context.Damaged(page.Number, "the leaves are linked in a circle");
        }

        // While leaves are nearly sequential in the file, read further ahead the longer the walk lasts.
        if (earlierSteps + steps > 2 && toTheRight && next - page.Number <= 3)
        {
            _cache.ReadAhead(next, (int)Math.Min(earlierSteps + steps, MaxLeavesReadAhead));
        }

        return _pages.Neighbour(leaf, toTheRight);
    }

    // Binary search can skip a key that is out of order, and a delete must not remove that key with the duplicates.
    private void RequireSameKey(LeafPosition first, int end, ReadOnlySpan<byte> key)
    {
        for (int index = first.Index; index < end; index++)
        {
            if (order.Compare(key, first.Page.KeyLeaf(index)) != 0)
            {
                throw context.Damaged(first.Leaf.Number, $"key {index} is out of order (or the tree has another comparer)");
            }
        }
    }

    // Old versions of db leave empty leaves in the tree.
    private Frame NextNonEmptyLeaf(Frame from, bool toTheRight, long earlierSteps)
    {
        long steps = 1;
        Frame leaf = GetNeighbour(from, toTheRight, steps, earlierSteps);
        while (!leaf.IsNull && new TreePage(leaf).Count == 0)
        {
            leaf = ReleaseAndGetNext(leaf, ++steps, toTheRight);
        }

        return leaf;
    }

    private Frame GetChild(Frame branch, int index)
    {
        uint number = new TreePage(branch).KeyBranch(index).Child;
        InPageIndex.PrefetchFor(_cache.Peek(number), IndexSize, file.PageSize);
        Frame child = _pages.Get(number);
        ChildFrameCache.SetChild(branch, ChildFrames.RowOf(InPageIndexOf(branch)), index, child);
        return child;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private Frame GetChildOfShared(Frame branch, int index, int indexSize)
    {
        bool hasHints = _hints.NoteStep();
        if (hasHints)
        {
            InPageIndex.PrefetchFor(_hints.Get(branch, index), indexSize, file.PageSize);
        }

        uint number = new TreePage(branch).KeyBranch(index).Child;
        InPageIndex.PrefetchFor(_cache.Peek(number), indexSize, file.PageSize);
        Frame child = _pages.Get(number);
        if (hasHints)
        {
            _hints.Set(branch, index, child);
        }

        return child;
    }

    /// <summary>The index, from <paramref name="first"/> on, where a key belongs in a page.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Search(Frame frame, int indexSize, ReadOnlySpan<byte> key, int first, bool isAfterEquals, out bool isMatch)
    {
        TreePage page = new(frame);
        InPageIndex inPageIndex = new(frame, indexSize);
        int low = first, high = page.Count;
        if (inPageIndex.IsBuilt || (order.IsBytewise && new InPageIndex(frame, indexSize).TryBuildOnSearch()))
        {
            (low, high) = inPageIndex.Narrow(key, high);
            low = Math.Max(low, first);
        }

        isMatch = false;
        while (low < high)
        {
            int middle = (low + high) >>> 1;
            byte* entry = page.Entry(middle);
            Prefetch.TwoLines(entry + Prefetch.LineSize);
            int comparison = order.Compare(key, new KeyLeafEntry(entry));
            if (comparison == 0)
            {
                isMatch = true;
                if (!file.AllowsDuplicates)
                {
                    return isAfterEquals ? middle + 1 : middle;
                }

                comparison = isAfterEquals ? 1 : -1;
            }

            (low, high) = comparison > 0 ? (middle + 1, high) : (low, middle);
        }

        return low;
    }
}
