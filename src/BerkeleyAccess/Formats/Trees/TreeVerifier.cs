using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Trees;

/// <summary>
/// Walks a whole tree from left to right to check its structure, account for its pages and measure it. It holds only the pages on
/// the current path.
/// </summary>
internal class TreeVerifier(AccessContext context, TreeFile file, Action<DbFault>? report)
{
    private readonly PageCache _cache = context.Cache;
    private readonly Dictionary<uint, uint> _preservedChainLengths = [];
    private readonly List<Level> _levels = [];
    private int _leafDepth = -1;
    private long _leaves;
    private long _leafBytes;
    private long _records;

    protected PageLedger Ledger { get; } = new(context, report);

    /// <summary>Reports every broken rule.</summary>
    public void Verify()
    {
        ClaimTree();
        file.FreeList.Claim(Ledger);

        // A fault can make many pages unreachable, and reporting them all would bury it.
        if (!Ledger.HasFaults)
        {
            FindLeakedPages();
        }
    }

    public DbStatistics Measure()
    {
        ClaimTree();
        return new DbStatistics
        {
            Version = (int)TreeHeader.TreeVersion,
            ByteOrder = file.ByteOrder,
            PageSize = file.PageSize,
            Pages = _cache.PageCount,
            FreePages = Ledger.Unclaimed().LongCount(),
            Records = _records,
            Depth = _levels.Count,
            Fill = _leaves == 0 ? 0 : (double)_leafBytes / (_leaves * file.PageSize),
        };
    }

    /// <summary>Walks the tree, and returns the ledger of the pages that it uses.</summary>
    public PageLedger ClaimTree()
    {
        if (!file.IsBlank)
        {
            Ledger.TryClaim(0, 0, "the header");
            Visit(TreeFile.Root, 0, 0);
            foreach (Level level in _levels.Where(level => level.Next != 0 && level.IsKnown))
            {
                Ledger.Report(level.Last, $"it is the last of its level, but links to page {level.Next}");
            }
        }

        return Ledger;
    }

    /// <summary>Called for each leaf key and separator of a btree, in tree order, unless the key's chain is damaged.</summary>
    protected virtual void OnKey(TreePage page, int index)
    {
    }

    /// <summary>Returns the number of records in and below a page, or null if damage hides it.</summary>
    private long? Visit(uint number, uint parent, int depth)
    {
        Frame frame = Fetch(number, parent, depth);
        if (frame.IsNull)
        {
            for (int below = depth; below < _levels.Count; below++)
            {
                _levels[below] = default;
            }

            return null;
        }

        CheckLinks(new TreePage(frame), depth);
        if (file.Pages.FaultInLayout(frame) is { } fault)
        {
            Ledger.Report(number, fault);
        }

        long? records = new TreePage(frame).IsLeaf ? VisitLeaf(frame, depth) : VisitBranch(new TreePage(frame), depth);
        _cache.Release(frame);
        return records;
    }

    private Frame Fetch(uint number, uint parent, int depth)
    {
        if (depth == TreeFile.MaxDepth)
        {
            Ledger.Report(parent, $"the tree is more than {TreeFile.MaxDepth} levels deep");
            return default;
        }

        Frame frame = default;
        return Ledger.TryClaim(number, parent, "the tree") && Ledger.Try(() => frame = file.Pages.Get(number)) ? frame : default;
    }

    private void CheckLinks(TreePage page, int depth)
    {
        if (depth == _levels.Count)
        {
            _levels.Add(new Level(0, page.Number, IsKnown: !Ledger.HasFaults));
        }

        Level level = _levels[depth];
        if (level.IsKnown && page.Previous != level.Last)
        {
            Ledger.Report(page.Number, $"it links back to page {page.Previous} instead of {level.Last}");
        }

        if (level.IsKnown && level.Next != page.Number)
        {
            Ledger.Report(level.Last, $"it links to page {level.Next} instead of {page.Number}");
        }

        _levels[depth] = new Level(page.Number, page.Next, IsKnown: true);
    }

    private long? VisitBranch(TreePage page, int depth)
    {
        long? total = 0;
        for (int index = 0; index < page.Count; index++)
        {
            if (page.Kind == PageKind.KeyBranch)
            {
                // A branch's first key is never compared, and db 1.85 lets it go stale.
                KeyBranchEntry separator = page.KeyBranch(index);
                if ((!separator.HasBigKey || ClaimKey(separator.KeyChain, page)) && index > 0)
                {
                    OnKey(page, index);
                }
            }

            long? below = Visit(page.Child(index), page.Number, depth + 1);

            // db 1.85 neither reads nor maintains the rightmost count of a level.
            bool isCounted = page.Kind == PageKind.RecordBranch && (page.Next != 0 || index < page.Count - 1);
            if (isCounted && below is not null && below != page.RecordBranch(index).Records)
            {
                Ledger.Report(page.Number, $"entry {index} counts {page.RecordBranch(index).Records} records, but has {below}");
            }

            total += below;
        }

        return total;
    }

    private long VisitLeaf(Frame frame, int depth)
    {
        TreePage page = new(frame);
        _leafDepth = _leafDepth < 0 ? depth : _leafDepth;
        if (depth != _leafDepth)
        {
            Ledger.Report(page.Number, $"it is a leaf at depth {depth + 1}, but the first leaf is at depth {_leafDepth + 1}");
        }

        for (int index = 0; index < page.Count; index++)
        {
            if (page.Kind == PageKind.KeyLeaf)
            {
                VisitPair(page, index);
            }
            else if (page.RecordLeaf(index).HasBigValue)
            {
                file.Chains.Claim(page.RecordLeaf(index).ValueChain, page.Number, Ledger);
            }
        }

        _leaves++;
        _leafBytes += file.PageSize - TreePages.FreeBytes(frame);
        _records += page.Count;
        return page.Count;
    }

    private void VisitPair(TreePage page, int index)
    {
        KeyLeafEntry pair = page.KeyLeaf(index);
        if (!pair.HasBigKey || ClaimKey(pair.KeyChain, page))
        {
            OnKey(page, index);
        }

        if (pair.HasBigValue)
        {
            file.Chains.Claim(pair.ValueChain, page.Number, Ledger);
        }
    }

    /// <summary>Claims a key's chain, which may be shared if it is marked as preserved. Returns whether it is valid.</summary>
    private bool ClaimKey(Chain chain, TreePage user)
    {
        bool isKnown = _preservedChainLengths.TryGetValue(chain.First, out uint length) && length == chain.Length;
        if (!isKnown && !file.Chains.Claim(chain, user.Number, Ledger))
        {
            return false;
        }

        Frame frame = file.Chains.FirstPage(chain);
        OverflowPage first = new(frame);
        if (first.IsPreserved)
        {
            _preservedChainLengths[chain.First] = chain.Length;
        }

        if (user.IsLeaf ? first.IsSeparator : !first.IsPreserved)
        {
            Ledger.Report(chain.First, $"its flags do not allow page {user.Number} to use it for a key");
        }

        _cache.Release(frame);
        return true;
    }

    // db 1.85 leaks pages in ordinary use: preserved keys, the chains of a failed put, and the pages that it freed last if it did
    // not write its header. Those waste space but are not faults.
    private void FindLeakedPages()
    {
        foreach (uint number in Ledger.Unclaimed())
        {
            ClaimIfPreserved(number);
        }

        foreach (uint number in Ledger.Unclaimed())
        {
            Frame frame = _cache.Get(number);
            TreePage page = new(frame);
            bool mayBeLeaked = page.Number == number && (page.Kind == PageKind.Overflow
                ? !new OverflowPage(frame).IsOurs
                : page.Previous == 0 && page.Kind != PageKind.Free && page.Count == (page.IsLeaf ? 0 : 1));
            _cache.Release(frame);
            if (!mayBeLeaked)
            {
                Ledger.Report(number, "it is neither in use nor free");
            }
        }
    }

    private void ClaimIfPreserved(uint first)
    {
        for (uint number = first; number < _cache.PageCount && !Ledger.IsClaimed(number);)
        {
            Frame frame = _cache.Get(number);
            OverflowPage page = new(frame);
            bool belongs = page.IsOverflowPage(number) && (number != first || page.IsPreserved);
            number = belongs && Ledger.TryClaim(number, first, "a preserved key") ? page.Next : 0;
            _cache.Release(frame);
        }
    }

    /// <summary>The last page visited on a level, and its next link. Both are unknown after a damaged page.</summary>
    private readonly record struct Level(uint Last, uint Next, bool IsKnown);
}
