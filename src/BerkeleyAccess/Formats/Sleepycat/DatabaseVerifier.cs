using System.IO.Hashing;
using BerkeleyAccess.Formats.BTree;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Checks and measures the pages of one database.</summary>
internal sealed class DatabaseVerifier(PageReader reader, PageLedger ledger, Meta meta, KeyRules rules)
{
    private readonly ResultBuffer _scratch = new();
    private long _records;
    private long _leaves;
    private long _usedBytes;

    public DbStatistics Run()
    {
        int depth = 0;
        ledger.Try(() =>
        {
            ledger.Claim(meta.Page, 0, "the catalog");
            if (meta.Buckets is null)
            {
                depth = CheckTree(new Walk(meta.Tree, rules.Compare), meta.Page);
            }

            for (uint bucket = 0; bucket <= meta.Buckets?.LastBucket; bucket++)
            {
                ledger.Try(() =>
                    CheckTree(new Walk(reader.ChainOf(meta.Buckets, bucket), order: null) { Bucket = bucket }, meta.Page));
            }

            BucketMap? growing = meta.Version < MetaPage.OldestWritten ? null : meta.Buckets;
            foreach (uint page in growing?.ReservedPages(reader.PageCount) ?? [])
            {
                ledger.Claim(page, meta.Page, "a bucket to come");
                reader.RequireUnusedBucket(page);
                reader.Release(page);
            }
        });
        return new DbStatistics
        {
            Records = _records,
            Depth = depth,
            Buckets = meta.Buckets is null ? 0 : meta.Buckets.LastBucket + 1L,
            Fill = (double)_usedBytes / Math.Max(1, _leaves * reader.Layout.PageSize),
        };
    }

    /// <summary>Returns the tree's depth.</summary>
    private int CheckTree(Walk walk, uint referrer)
    {
        uint number = walk.Tree.Root;
        ledger.Claim(number, referrer, "a tree or a bucket");
        ItemPage root = reader.Get(number, walk.Tree.Role);
        (int level, bool isBranch, uint total) = (root.Level, root.IsBranch, root.Previous);
        bool isChain = walk.Tree.Role == PageRole.Bucket || root.Type == PageType.DuplicateList;
        if (!isChain && (level == 0 || isBranch != (level > ItemPage.LeafLevel)))
        {
            throw reader.Damaged(number, $"level {level} does not fit its type");
        }

        long records = CheckPage(walk, number);
        while (isChain && walk.NextLeaf != 0)
        {
            number = walk.NextLeaf;
            ledger.Claim(number, walk.LastLeaf, "a link");
            CheckLeaf(walk, number);
        }

        if (walk.NextLeaf != 0 && !walk.HasGap)
        {
            ledger.Report(walk.LastLeaf, $"it is the last leaf, yet links to page {walk.NextLeaf}");
        }

        if (isBranch && IsCounted(walk) && records >= 0 && records != total)
        {
            ledger.Report(walk.Tree.Root, $"it counts {total} records, but has {records}");
        }

        return level;
    }

    /// <summary>Returns the number of records that a branch should count for the page, or -1 if damage hides it.</summary>
    private long CheckPage(Walk walk, uint number)
    {
        if (!reader.Get(number).IsBranch)
        {
            return CheckLeaf(walk, number);
        }

        CheckSpace(reader.Get(number));
        long total = 0;
        for (int slot = 0; slot < reader.Get(number).Count; slot++)
        {
            long records = -1;
            ledger.Try(() => records = CheckChild(walk, number, slot));
            walk.HasGap |= records < 0;
            total = total < 0 || records < 0 ? -1 : total + records;
        }

        reader.Release(number);
        return total;
    }

    private long CheckChild(Walk walk, uint number, int slot)
    {
        ItemPage branch = reader.Get(number);
        Item separator = reader.ItemAt(branch, slot);
        (uint child, uint counted) = branch.ChildAtSlot(slot);
        CheckItem(separator, number);
        if (slot > 0 && branch.Type == PageType.KeyBranch)
        {
            CheckOrder(walk.Order, separator, number, slot, isSeparator: true);
        }

        reader.Descend(walk.Tree, branch, slot);
        ledger.Claim(child, number, "a branch");
        long records = CheckPage(walk, child);
        if (IsCounted(walk) && records >= 0 && records != counted)
        {
            ledger.Report(number, $"it counts {counted} records below page {child}, which has {records}");
        }

        return records;
    }

    private long CheckLeaf(Walk walk, uint number)
    {
        ItemPage leaf = reader.Get(number, walk.Tree.Role);
        if (!walk.HasGap && (leaf.Previous != walk.LastLeaf || (walk.LastLeaf != 0 && walk.NextLeaf != number)))
        {
            ledger.Report(
                leaf.Previous != walk.LastLeaf ? number : walk.LastLeaf, $"pages {walk.LastLeaf} and {number} are not linked");
        }

        (walk.LastLeaf, walk.NextLeaf, walk.HasGap) = (number, leaf.Next, false);
        CheckSpace(leaf);
        _leaves++;
        _usedBytes += leaf.UsedBytes;
        long counted = 0;
        OrderCheck? values = leaf.Stride == 1 ? walk.Order : null;
        for (int slot = 0; slot < leaf.Count; slot += leaf.Stride)
        {
            if (leaf.Stride == 2 && !leaf.RepeatsKey(slot))
            {
                CheckKey(walk, leaf, slot);
                values = DuplicateOrder is null ? null : new OrderCheck(DuplicateOrder);
            }
            else if (leaf.Stride == 2)
            {
                ExpectDuplicates(number);
            }

            bool isLive = CheckValue(walk, leaf, slot + leaf.Stride - 1, values);
            counted += isLive || leaf.Type == PageType.RecordLeaf ? 1 : 0;
        }

        reader.Release(number);
        return counted;
    }

    private void CheckSpace(in ItemPage page)
    {
        for (int slot = 0; slot < page.Count; slot++)
        {
            reader.ItemAt(page, slot);
        }

        if (!page.IsPacked())
        {
            ledger.Report(page.Number, Packing.Fault);
        }

        if (page.Type == PageType.DuplicateList && meta.Version >= MetaPage.OldestWritten)
        {
            ledger.Report(page.Number, "only version 7 has such a list of duplicates");
        }
    }

    private void CheckKey(Walk walk, in ItemPage leaf, int slot)
    {
        Item key = reader.ItemAt(leaf, slot);
        CheckItem(key, leaf.Number);
        CheckOrder(walk.Order, key, leaf.Number, slot);
        if (!leaf.IsBucket)
        {
            return;
        }

        // The order within a bucket's page is not checked: Berkeley DB compares inline and overflow keys by different rules.
        ReadOnlySpan<byte> bytes = reader.Load(key, leaf.Number, _scratch);
        if (rules.Hash is not null && meta.Buckets!.BucketOf(rules.Hash(bytes)) != walk.Bucket)
        {
            ledger.Report(leaf.Number, $"the key of slot {slot} does not belong in bucket {walk.Bucket}");
        }
        else if (rules.Compare is not null && !walk.KeysOfBucket.Add(XxHash128.HashToUInt128(bytes)))
        {
            ledger.Report(leaf.Number, $"the key of slot {slot} is twice in bucket {walk.Bucket}");
        }
    }

    private bool CheckValue(Walk walk, in ItemPage leaf, int slot, OrderCheck? order)
    {
        Item value = reader.ItemAt(leaf, slot);
        if (value.Kind == ItemKind.DuplicateTree && leaf.Stride == 2)
        {
            ExpectDuplicates(leaf.Number);
            CheckTree(new Walk(new Tree(value.Page, PageRole.Duplicates), DuplicateOrder), leaf.Number);
        }
        else if (value.Kind == ItemKind.DuplicateSet)
        {
            ExpectDuplicates(leaf.Number);
            int offset = 0;
            do
            {
                Item member = reader.MemberAt(leaf, value.Bytes, offset);
                CheckOrder(order, member, leaf.Number, slot);
                offset += member.SizeInPage;
                _records++;
            }
            while (offset < value.Bytes.Length);
        }
        else if (value.IsDeleted)
        {
            CheckItem(value, leaf.Number);
        }
        else
        {
            CheckItem(value, leaf.Number);
            CheckOrder(order, value, leaf.Number, slot);
            _records++;
            if (walk.Tree.Role == PageRole.Records && meta.RecordLength != 0 && value.Length != meta.RecordLength)
            {
                ledger.Report(leaf.Number, $"the record of slot {slot} has {value.Length} bytes, not {meta.RecordLength}");
            }
        }

        return !value.IsDeleted;
    }

    private void CheckItem(in Item item, uint page)
    {
        int length = reader.LengthOf(item, page);

        // Older versions let a separator share the chain of a leaf's key, and count the sharers in its first page.
        if (item.Kind == ItemKind.Inline || (ledger.IsClaimed(item.Page) && reader.Get(item.Page, PageRole.Overflow).Count > 1))
        {
            return;
        }

        for (OverflowChain chain = new(item.Page, length); !chain.IsAtEnd; chain.Advance(reader))
        {
            ledger.Claim(chain.Page, page, "an overflow chain");
            page = chain.Page;
        }
    }

    private void CheckOrder(OrderCheck? order, in Item item, uint page, int slot, bool isSeparator = false)
    {
        if (order is not null && order.CompareNext(reader.Load(item, page, _scratch), isSeparator) <= 0)
        {
            ledger.Report(page, $"the item of slot {slot} is out of order");
        }
    }

    private void ExpectDuplicates(uint page)
    {
        if (!meta.HasDuplicates)
        {
            ledger.Report(page, "it has duplicates, which the database does not allow");
        }
    }

    private KeyComparer? DuplicateOrder => meta.SortsDuplicates ? rules.CompareValues : null;

    private bool IsCounted(Walk walk) => meta.CountsRecords || walk.Tree.Role == PageRole.Duplicates;

    /// <summary>What a walk from left to right through one tree has seen so far.</summary>
    private sealed class Walk(Tree tree, KeyComparer? order)
    {
        public Tree Tree => tree;

        public uint Bucket { get; init; }

        public HashSet<UInt128> KeysOfBucket => field ??= [];

        public OrderCheck? Order { get; } = order is null ? null : new OrderCheck(order);

        public uint LastLeaf { get; set; }

        public uint NextLeaf { get; set; }

        /// <summary>Whether damage has caused leaves to be skipped since <see cref="LastLeaf"/>.</summary>
        public bool HasGap { get; set; }
    }
}
