namespace BerkeleyAccess.Formats;

/// <summary>The links and counts of a tree page, in any format. A leaf has null children.</summary>
internal sealed record Node(uint Previous, uint Next, int Entries, (uint Page, uint Records)[]? Children);

/// <summary>
/// Finds the leaves of a damaged tree, in key order where that can still be determined. It descends from the root, follows the
/// sibling links of each leaf found and, if gaps remain, scans the file for orphans: leaves that no branch points to. <c>read</c>
/// returns null for a page that is unreadable or of another kind.
/// </summary>
internal sealed class LeafFinder(Rescue rescue, AccessContext context, Func<uint, Node?> read)
{
    private readonly SparseBitSet _claimed = new();
    private readonly SparseBitSet _walked = new();

    /// <summary>Claims a tree's pages, so that they are not taken for orphans. Returns whether all were readable.</summary>
    public bool ClaimTree(uint root) => Walk(root, _claimed).Aggregate(true, (isIntact, leaf) => isIntact && leaf.Page != 0);

    /// <summary>
    /// Yields each leaf and the count of records before it. Include orphans only if no other tree can own them.
    /// </summary>
    public IEnumerable<(uint Page, long Before)> Find(uint root, bool includeOrphans)
    {
        Dictionary<uint, uint> orphans = !ClaimTree(root) && includeOrphans ? FindOrphans() : [];
        (uint last, uint expected, long records) = (0, 0, 0);
        foreach ((uint page, Node leaf, long before) in InOrder(root, orphans))
        {
            if (leaf.Previous != last || (last != 0 && expected != page))
            {
                rescue.NoteUncountedLoss();

                // After a gap, take the record number from the branches' counts, unless those are implausibly large.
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
            // Walk back over any orphans before the start, then yield forward from the earliest.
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

        // If the next leaf is destroyed, skip to the orphan whose back link points to it.
        return next != 0 && orphans.TryGetValue(next, out uint orphan) && TryClaim(orphan, _ => true) ? orphan : 0;
    }

    private IEnumerable<(uint Page, long Before)> ClaimEach(IEnumerable<uint> pages) =>
        pages.Where(page => TryClaim(page, _ => true)).Select(page => (page, 0L));

    private bool TryClaim(uint page, Func<Node, bool> fits) =>
        !_claimed.Contains(page) && Read(page) is { Children: null } leaf && fits(leaf) && _claimed.Add(page);

    /// <summary>
    /// Returns the first leaf of each run of orphans, keyed by its back link. In every format a freed leaf is empty or marked as
    /// free, so this revives no deleted record.
    /// </summary>
    private Dictionary<uint, uint> FindOrphans()
    {
        Dictionary<uint, uint> orphans = [];

        // If two orphans have the same back link, store the second under an unused page number.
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

    /// <summary>Yields the leaves below a root. A page that is unreadable, or was seen before, yields page 0.</summary>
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
