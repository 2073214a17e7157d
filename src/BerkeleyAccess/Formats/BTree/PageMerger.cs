using System.Numerics;
using System.Runtime.CompilerServices;
using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Merges the sparse pages on the finder's path with their siblings, and lowers the tree. It compares no keys.</summary>
internal sealed class PageMerger(TreePages pages, TreeFinder finder, BranchEditor branches, CursorSet cursors)
{
    private readonly TreePath _path = finder.Path;

    /// <summary>A split leaves pages half full. Well below that, so that a few deletes do not undo it.</summary>
    private int SparseBytes => pages.Capacity / 3;

    /// <summary>Leaves some room, so that a few puts do not undo a merge.</summary>
    private int MostMergedBytes => pages.Capacity - (pages.Capacity / 8);

    /// <summary>
    /// Whether a leaf that shrinks should look at its siblings: when it becomes sparse, and each time that it halves again. So
    /// most deletes read no other leaf.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsDue(int usedBefore, int usedAfter) =>
        usedAfter <= SparseBytes
        && (usedBefore > SparseBytes || BitOperations.Log2((uint)usedAfter) < BitOperations.Log2((uint)usedBefore));

    /// <summary>Merges the path's leaf with a sibling, if one has room. This invalidates the path.</summary>
    public void MergeLeaf(Frame leaf)
    {
        if (_path.Depth > 0 && TryMerge(leaf))
        {
            MergeBranches();
        }
    }

    /// <summary>Goes up from the path's last branch, which has lost an entry. This invalidates the path.</summary>
    /// <remarks>That is rare, and a level saved is worth much, so a branch looks at its siblings once it is half empty.</remarks>
    public void MergeBranches()
    {
        while (_path.Depth > 1)
        {
            Frame branch = pages.Get(_path[--_path.Depth].Branch);
            if (2 * pages.UsedBytes(branch) > pages.Capacity || !TryMerge(branch))
            {
                break;
            }
        }

        for (Frame root = pages.Get(TreeFile.Root); new TreePage(root) is { IsLeaf: false, Count: 1 };)
        {
            cursors.OnMoved(branches.PullUpOnlyChild(root), 0, int.MaxValue, TreeFile.Root, 0);
        }
    }

    private bool TryMerge(Frame frame) => TryMerge(frame, toTheRight: false) || TryMerge(frame, toTheRight: true);

    /// <summary>Merges the page that the path leads to with one sibling. The left of the two stays.</summary>
    private bool TryMerge(Frame frame, bool toTheRight)
    {
        TreePage page = new(frame);
        if (!_path.HasSibling(toTheRight ? page.Next : page.Previous, toTheRight))
        {
            return false;
        }

        Frame sibling = pages.Neighbour(frame, toTheRight);
        (Frame left, Frame right) = toTheRight ? (frame, sibling) : (sibling, frame);
        int rightIndex = _path[_path.Depth - 1].Index + (toTheRight ? 1 : 0);
        int spare = MostMergedBytes - pages.UsedBytes(left) - pages.UsedBytes(right);
        if (!page.IsLeaf)
        {
            return branches.TryJoin(left, right, rightIndex, spare);
        }

        if (spare < 0)
        {
            return false;
        }

        int at = new TreePage(left).Count;
        pages.Move(right, 0, new TreePage(right).Count, left, at);
        finder.InPageIndexOf(left).Invalidate();
        cursors.OnMoved(right.Number, 0, int.MaxValue, left.Number, at);
        _path[_path.Depth - 1].Index = rightIndex;
        branches.RemoveLeaf(right);
        return true;
    }
}
