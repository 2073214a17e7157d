using BerkeleyAccess.Formats.Trees;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Points the finder's path at a leaf that a cursor or a link led to.</summary>
/// <remarks>
/// A key's duplicates may fill many leaves, and no separator tells those apart. So the leaf's parent is sought inward from both
/// ends of the key and outward from the last leaf found, a branch at a time in turn. The nearest start decides the cost.
/// </remarks>
internal sealed class PathFinder(AccessContext context, TreePages pages, KeyOrder order, TreeFinder finder)
{
    private readonly TreePath _path = finder.Path;
    private Walks? _walks;

    /// <summary>Never fails for the comparer's sake: this may be for the delete that completes a put at a cursor.</summary>
    public void LeadTo(uint leaf, ReadOnlySpan<byte> key)
    {
        bool hasStart = TryDescend(key, isAfterEquals: false);
        if (hasStart && _path.TryTurnTo(leaf))
        {
            return;
        }

        Walks walks = _walks ??= new Walks(context, pages);
        walks.FromStart.CopyFrom(_path);
        bool hasEnd = hasStart && TryDescend(key, isAfterEquals: true);
        walks.FromEnd.CopyFrom(_path);
        Search(leaf, walks, usesKey: hasEnd);
    }

    /// <summary>For a leaf near the one that the path last led to, though branches have changed since.</summary>
    public void LeadToNearby(uint leaf)
    {
        Walks walks = _walks ??= new Walks(context, pages);
        walks.Rightward.CopyFrom(_path);
        Search(leaf, walks, usesKey: false);
    }

    private void Search(uint leaf, Walks walks, bool usesKey)
    {
        // These two cover the whole tree, so the leaf is found even if the keys are not in the comparer's order.
        walks.Rightward.Retrace();
        walks.Leftward.CopyFrom(walks.Rightward);
        ReadOnlySpan<TreePath> paths = [walks.Rightward, walks.Leftward, walks.FromStart, walks.FromEnd];
        Span<bool> isGoing = [true, true, usesKey, usesKey];

        // In a damaged file, branches may share children and so lead to far more branches than there are pages.
        for (long round = 0; round <= context.Cache.PageCount && isGoing.Contains(true); round++)
        {
            for (int walk = 0; walk < paths.Length; walk++)
            {
                if (isGoing[walk] && paths[walk].TryTurnTo(leaf))
                {
                    _path.CopyFrom(paths[walk]);
                    walks.Rightward.CopyFrom(_path);
                    return;
                }

                isGoing[walk] = isGoing[walk] && paths[walk].TryGoToNextParent(toTheRight: walk % 2 == 0);
            }
        }

        throw context.Damaged(leaf, "no branch leads to this leaf");
    }

    private bool TryDescend(ReadOnlySpan<byte> key, bool isAfterEquals)
    {
        try
        {
            finder.Descend(key, isAfterEquals);
            return true;
        }
        catch (Exception failure) when (order.MayBeComparers(failure))
        {
            return false;
        }
    }

    private sealed class Walks(AccessContext context, TreePages pages)
    {
        /// <summary>Between searches, the path that the last one found.</summary>
        public TreePath Rightward { get; } = new(context, pages);

        public TreePath Leftward { get; } = new(context, pages);

        public TreePath FromStart { get; } = new(context, pages);

        public TreePath FromEnd { get; } = new(context, pages);
    }
}
