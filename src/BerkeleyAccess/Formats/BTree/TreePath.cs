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
    public Frame GoRight() => TryStepRight(out uint child) ? GoDown(child, isLast: false) : default;

    /// <summary>Moves right until the path leads to a leaf, without reading those on the way. Needs no comparer.</summary>
    public bool TryGoRightTo(uint leaf)
    {
        int depth = Depth;
        uint reached = depth == 0 ? TreeFile.Root : new TreePage(pages.Get(this[depth - 1].Branch)).Child(this[depth - 1].Index);

        // In a damaged file, branches may share children and so lead to far more leaves than there are pages.
        for (long stepsLeft = _cache.PageCount; reached != leaf; stepsLeft--)
        {
            if (stepsLeft == 0 || !TryStepRight(out reached))
            {
                return false;
            }

            if (Depth < depth)
            {
                Frame first = GoDown(reached, isLast: false);
                reached = first.Number;
                if (reached != leaf)
                {
                    _cache.Release(first);
                }
            }
        }

        return true;
    }

    private bool TryStepRight(out uint child)
    {
        for (; Depth > 0; Depth--)
        {
            ref Step step = ref this[Depth - 1];
            Frame frame = pages.Get(step.Branch);
            if (++step.Index < new TreePage(frame).Count)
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
