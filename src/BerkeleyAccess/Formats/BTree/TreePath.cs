using System.Runtime.CompilerServices;
using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>The branches that lead from the root to one leaf. Pages have no links upward, so changes need this.</summary>
internal sealed class TreePath(AccessContext context, TreePages pages)
{
    private readonly PageCache _cache = context.Cache;
    private Steps _steps;

    /// <summary>The number of branches on the path.</summary>
    public int Depth { get; set; }

    public ref Step this[int level] => ref _steps[level];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Push(uint branch, int index)
    {
        int depth = Depth;
        if ((uint)depth >= TreeFile.MaxDepth - 1)
        {
            ThrowTooDeep(branch);
        }

        _steps[depth] = new Step { Branch = branch, Index = index };
        Depth = depth + 1;
    }

    /// <summary>Points the path at the first or the last leaf, and returns that leaf.</summary>
    public Frame GoToOutermostLeaf(bool isLast)
    {
        Depth = 0;
        return GoDown(TreeFile.Root, isLast);
    }

    /// <summary>Moves the path to the next leaf on the right and returns it, or returns a null frame.</summary>
    public Frame GoRight() => TryStep(toTheRight: true, out uint child) ? GoDown(child, isLast: false) : default;

    public void CopyFrom(TreePath other)
    {
        Depth = other.Depth;
        ((ReadOnlySpan<Step>)other._steps)[..Depth].CopyTo(_steps);
    }

    /// <summary>Makes a path valid after any change to the tree, by taking the same turns as far as it can.</summary>
    public void Retrace()
    {
        int known = Depth;
        Depth = 0;
        for (TreePage page = new(pages.Get(TreeFile.Root)); !page.IsLeaf;)
        {
            int index = Depth < known ? Math.Clamp(this[Depth].Index, 0, page.Count - 1) : 0;
            Push(page.Number, index);
            page = new TreePage(pages.Get(page.Child(index)));
        }
    }

    /// <summary>Whether a page is the next child of the last branch, on one side of the child that the path follows.</summary>
    public bool HasSibling(uint number, bool toTheRight)
    {
        if (Depth == 0)
        {
            return false;
        }

        TreePage parent = new(pages.Get(this[Depth - 1].Branch));
        int index = this[Depth - 1].Index + (toTheRight ? 1 : -1);
        return (uint)index < (uint)parent.Count && parent.Child(index) == number;
    }

    /// <summary>Points the path at a leaf, if that is a child of its last branch.</summary>
    public bool TryTurnTo(uint leaf)
    {
        if (Depth == 0)
        {
            return leaf == TreeFile.Root;
        }

        ref Step step = ref this[Depth - 1];
        TreePage parent = new(pages.Get(step.Branch));
        for (int tried = 0; tried < parent.Count; tried++)
        {
            if (parent.Child(step.Index) == leaf)
            {
                return true;
            }

            step.Index = step.Index + 1 < parent.Count ? step.Index + 1 : 0;
        }

        return false;
    }

    /// <summary>Moves the path's last branch along its level. Reads no leaf.</summary>
    public bool TryGoToNextParent(bool toTheRight)
    {
        int depth = Depth;
        if (depth == 0)
        {
            return false;
        }

        _cache.Release(pages.Get(this[--Depth].Branch));
        if (!TryStep(toTheRight, out uint number))
        {
            return false;
        }

        while (Depth < depth)
        {
            TreePage page = new(pages.Get(number));
            if (page.IsLeaf)
            {
                throw context.Damaged(number, "it is a leaf, but lies among branches");
            }

            int index = toTheRight ? 0 : page.Count - 1;
            Push(number, index);
            number = page.Child(index);
        }

        return true;
    }

    private bool TryStep(bool toTheRight, out uint child)
    {
        for (; Depth > 0; Depth--)
        {
            ref Step step = ref this[Depth - 1];
            Frame frame = pages.Get(step.Branch);
            step.Index += toTheRight ? 1 : -1;
            if ((uint)step.Index < (uint)new TreePage(frame).Count)
            {
                child = new TreePage(frame).Child(step.Index);
                return true;
            }

            _cache.Release(frame);
        }

        child = 0;
        return false;
    }

    private Frame GoDown(uint number, bool isLast)
    {
        while (true)
        {
            Frame frame = pages.Get(number);
            TreePage page = new(frame);
            if (page.IsLeaf)
            {
                return frame;
            }

            int index = isLast ? page.Count - 1 : 0;
            Push(number, index);
            number = page.Child(index);
        }
    }

    private void ThrowTooDeep(uint branch) =>
        throw context.Damaged(branch, $"the tree is more than {TreeFile.MaxDepth} levels deep");

    /// <summary>A branch, and which of its entries the path follows.</summary>
    internal struct Step
    {
        public uint Branch;
        public int Index;
    }

    [InlineArray(TreeFile.MaxDepth)]
    private struct Steps
    {
        private Step _first;
    }
}
