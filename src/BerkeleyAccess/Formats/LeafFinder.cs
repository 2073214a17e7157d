namespace BerkeleyAccess.Formats;

/// <summary>What can be read of a tree's page. A leaf has no children.</summary>
internal sealed record Node(uint Previous, uint Next, int Entries, (uint Page, uint Records)[]? Children);

/// <summary>
/// Finds the leaves of damaged trees, in their order as far as anything still tells it. There are three ways to a leaf: down
/// from the root; along the links from a leaf that has been found; and, if those leave a gap, through the whole file.
/// </summary>
/// <param name="rescue">Is told of damage and gaps.</param>
/// <param name="context">The file.</param>
/// <param name="read">Gives a page, or null if that is no readable page of such a tree.</param>
internal sealed class LeafFinder(Rescue rescue, AccessContext context, Func<uint, Node?> read)
{
    private readonly SparseBitSet _claimed = new();
    private readonly SparseBitSet _walked = new();

    /// <summary>
    /// Keeps the leaves of a tree from being taken for strays. Returns whether its branches led to all of them.
    /// </summary>
    public bool ClaimTree(uint root) => Walk(root, _claimed).Aggregate(true, (isIntact, leaf) => isIntact && leaf.Page != 0);

    /// <summary>Gives each leaf of a tree, with the number of records before it.</summary>
    /// <param name="root">The tree.</param>
    /// <param name="includeOrphans">Whether a leaf that no tree leads to must be of this one.</param>
    public IEnumerable<(uint Page, long Before)> Find(uint root, bool includeOrphans)
    {
        Dictionary<uint, uint> orphans = !ClaimTree(root) && includeOrphans ? FindOrphans() : [];
        (uint last, uint expected, long records) = (0, 0, 0);
        foreach ((uint page, Node leaf, long before) in InOrder(root, orphans))
        {
            if (leaf.Previous != last || (last != 0 && expected != page))
            {
                rescue.NoteUncountedLoss();

                // Across a gap, the branches' counts keep the record numbers right, if they are within reason.
                records = before <= context.FileLength / sizeof(uint) ? Math.Max(records, before) : records;
            }

            yield return (page, records);
            (last, expected, records) = (page, leaf.Next, records + leaf.Entries);
        }

        if (last == 0 || expected != 0)
        {
            rescue.NoteUncountedLoss();
        }
    }

    private IEnumerable<(uint Page, Node Leaf, long Before)> InOrder(uint root, Dictionary<uint, uint> orphans)
    {
        IEnumerable<(uint Page, long Before)> starts = Walk(root, _walked).Where(leaf => leaf.Page != 0);
        starts = ClaimEach([orphans.GetValueOrDefault(0u)]).Concat(starts).Concat(ClaimEach(orphans.Values));
        foreach ((uint start, long before) in starts)
        {
            // Back over the leaves that no branch leads to, then forward through them, the start, and those after it.
            (uint page, long first, int behind) = (start, before, 0);
            for (uint previous; TryClaim(previous = Read(page)!.Previous, leaf => leaf.Next == page); page = previous, behind++)
            {
                first -= Read(previous)!.Entries;
            }

            for (; page != 0; behind--)
            {
                Node leaf = Read(page)!;
                yield return (page, leaf, first);
                page = behind > 0 ? leaf.Next : ClaimSuccessor(page, leaf.Next, orphans);
            }
        }
    }

    private uint ClaimSuccessor(uint page, uint next, Dictionary<uint, uint> orphans)
    {
        if (TryClaim(next, leaf => leaf.Previous == page))
        {
            return next;
        }

        // The leaf after a destroyed one still names it.
        return next != 0 && orphans.TryGetValue(next, out uint orphan) && TryClaim(orphan, _ => true) ? orphan : 0;
    }

    private IEnumerable<(uint Page, long Before)> ClaimEach(IEnumerable<uint> pages) =>
        pages.Where(page => TryClaim(page, _ => true)).Select(page => (page, 0L));

    private bool TryClaim(uint page, Func<Node, bool> fits) =>
        !_claimed.Contains(page) && Read(page) is { Children: null } leaf && fits(leaf) && _claimed.Add(page);

    /// <summary>
    /// The first leaf of each run that no tree leads to, by the page that it follows. Freed leaves are empty, or marked as
    /// free, in every format, so no deleted record comes back this way.
    /// </summary>
    private Dictionary<uint, uint> FindOrphans()
    {
        Dictionary<uint, uint> orphans = [];

        // Of two that claim to follow one page, the second is kept under a number that is no page's.
        uint spareKey = uint.MaxValue;
        for (uint page = 1; page < context.Cache.PageCount; page++)
        {
            if (!_claimed.Contains(page) && Read(page) is { Children: null } leaf && (leaf.Entries > 0 || IsLinked(page, leaf))
                && !(Read(leaf.Previous) is { Children: null } previous && previous.Next == page))
            {
                for (uint key = leaf.Previous; !orphans.TryAdd(key, page);)
                {
                    key = spareKey--;
                }
            }
        }

        return orphans;
    }

    private bool IsLinked(uint page, Node leaf) => Read(leaf.Next) is { Children: null } next && next.Previous == page;

    /// <summary>The leaves below a root that are not in a set yet, and page 0 for each part that cannot be read.</summary>
    private IEnumerable<(uint Page, long Before)> Walk(uint root, SparseBitSet seen)
    {
        Stack<(uint Page, long Before)> pending = new([(root, 0)]);
        while (pending.TryPop(out (uint Page, long Before) at))
        {
            if (seen.Contains(at.Page) || Read(at.Page) is not { } node)
            {
                rescue.NoteDamage(at.Page);
                yield return default;
                continue;
            }

            seen.Add(at.Page);
            if (node.Children is null)
            {
                yield return at;
                continue;
            }

            long before = at.Before + node.Children.Sum(child => (long)child.Records);
            foreach ((uint child, uint records) in Enumerable.Reverse(node.Children))
            {
                pending.Push((child, before -= records));
            }
        }
    }

    private Node? Read(uint page)
    {
        context.Cache.BeginCall();
        rescue.Advance(0);
        return page != 0 && page < context.Cache.PageCount ? read(page) : null;
    }
}
