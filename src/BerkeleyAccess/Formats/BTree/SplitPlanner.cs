using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Where a full leaf's excess entries go.</summary>
internal enum SplitKind
{
    NewLeaf,
    ShareWithLeft,
    ShareWithRight,
}

/// <summary>How a full leaf makes room for a pair.</summary>
internal readonly ref struct SplitPlan
{
    public required SplitKind Kind { get; init; }

    /// <summary>How many of the leaf's entries, including the new one, end up in the left leaf.</summary>
    public required int LeftCount { get; init; }

    /// <summary>The key between the two leaves.</summary>
    public required ReadOnlySpan<byte> Separator { get; init; }

    /// <summary>When sharing with a neighbour: the index in the parent of the separator to replace.</summary>
    public required int SeparatorIndex { get; init; }
}

/// <summary>
/// Decides how the path's leaf makes room, and changes nothing. It prefers moving entries to a neighbour with plenty of room over
/// adding a leaf, so files are smaller than db 1.85's.
/// </summary>
internal sealed unsafe class SplitPlanner(TreePages pages, KeyOrder order, TreePath path)
{
    private readonly ResultBuffer _lesserKey = new();
    private readonly ResultBuffer _greaterKey = new();
    private readonly ResultBuffer _separator = new();

    public SplitPlan Plan(LeafPosition position, scoped in PendingEntry pair, bool isReplacing)
    {
        // A split reads the right neighbour anyway. Read the left one only if keys seem to ascend: then the last split left it
        // half empty, and nothing else will fill it.
        TreePage page = position.Page;
        int childIndex = path.Depth == 0 ? 0 : path[path.Depth - 1].Index;
        bool isAtAnEnd = position.Index == page.Count ? page.Next == 0 : position.Index == 0 && page.Previous == 0;
        bool seemsAscending = 4 * position.Index >= 3 * page.Count;

        SplitKind kind = SplitKind.ShareWithRight;
        int leftCount = !isAtAnEnd && path.HasSibling(page.Next, toTheRight: true)
            ? TryShare(position, pair.Size, isReplacing, toTheRight: true)
            : 0;
        if (leftCount == 0 && !isAtAnEnd && seemsAscending && path.HasSibling(page.Previous, toTheRight: false))
        {
            (kind, leftCount) = (SplitKind.ShareWithLeft, TryShare(position, pair.Size, isReplacing, toTheRight: false));
        }

        if (leftCount == 0)
        {
            (kind, leftCount) = (SplitKind.NewLeaf, pages.ChooseSplit(position.Leaf, position.Index, pair.Size, isReplacing));
        }

        ReadOnlySpan<byte> lesser = KeyAt(leftCount - 1, position, pair.Key, isReplacing, _lesserKey);
        ReadOnlySpan<byte> greater = KeyAt(leftCount, position, pair.Key, isReplacing, _greaterKey);
        return new SplitPlan
        {
            Kind = kind,
            LeftCount = leftCount,
            Separator = _separator.Copy(order.ShortestSeparator(lesser, greater)),
            SeparatorIndex = kind == SplitKind.ShareWithRight ? childIndex + 1 : childIndex,
        };
    }

    private int TryShare(LeafPosition position, int size, bool isReplacing, bool toTheRight)
    {
        // A neighbour over three quarters full would take so few entries that the leaf would soon be full again.
        Frame neighbour = pages.Neighbour(position.Leaf, toTheRight);
        int used = pages.UsedBytes(neighbour);
        if (4 * used > 3 * pages.Capacity)
        {
            return 0;
        }

        Prefetch.Page(neighbour.Page, neighbour.Bytes.Length);
        return pages.Balance(position.Leaf, position.Index, size, isReplacing, toTheRight ? 0 : used, toTheRight ? used : 0);
    }

    /// <summary>The key that would be at an index if the leaf had room for the new one.</summary>
    private ReadOnlySpan<byte> KeyAt(
        int index, LeafPosition position, ReadOnlySpan<byte> newKey, bool isReplacing, ResultBuffer buffer) =>
        index == position.Index ? newKey
        : order.KeyOf(position.Page.KeyLeaf(index < position.Index || isReplacing ? index : index - 1), buffer);
}
