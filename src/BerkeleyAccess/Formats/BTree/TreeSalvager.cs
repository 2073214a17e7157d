using BerkeleyAccess.Formats.Trees;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Salvages a db 1.85 btree or recno tree. <c>flags</c> are the header's, or null if those are damaged.</summary>
internal sealed unsafe class TreeSalvager(int pageSize, bool isSwapped, uint? flags = null) : Salvager(pageSize)
{
    public static TreeSalvager? FromHeader(ReadOnlySpan<byte> start)
    {
        TreeHeader header = TreeHeader.CopyOf(start, out bool isSwapped);
        return TreeFile.IsPageSize(header.PageSize)
            ? new TreeSalvager((int)header.PageSize, isSwapped, header.HasValidFlags ? header.Flags : null)
            : null;
    }

    /// <summary>Any even page size is legal. Tries powers of two, and sizes at which page 1 or 3 has its own number.</summary>
    public static IEnumerable<Salvager> Guesses(byte[] start) =>
        from isSwapped in FalseAndTrue
        from size in Enumerable.Sequence(TreeFile.MinPageSize, PageSizes.Max, step: 2)
        where int.IsPow2(size) || HasOwnNumber(start, size, 1, isSwapped) || HasOwnNumber(start, size, 3, isSwapped)
        select new TreeSalvager(size, isSwapped);

    protected override bool Recognizes(uint number, Span<byte> bytes) => KindOf(number, bytes, isSwapped) is
        PageKind.KeyBranch or PageKind.KeyLeaf or PageKind.RecordBranch or PageKind.RecordLeaf;

    public override void Run(AccessContext context, Rescue rescue)
    {
        context.Cache.Configure(PageSize, 0, new TreeCodec(isSwapped), isSwapped);
        Reader reader = new(context, rescue, IsRecnoTree(context, rescue));
        ByteOrder order = ByteOrders.Of(isSwapped);
        if (reader.IsRecno)
        {
            rescue.Begin(new RecnoInfo { PathIsTree = true, PageSize = PageSize, ByteOrder = order });
        }
        else
        {
            bool duplicates = (flags & TreeHeader.NoDuplicatesFlag) == 0;
            BTreeInfo output = new() { PageSize = PageSize, ByteOrder = order, Duplicates = duplicates };
            rescue.Begin(output, mayHaveDuplicates: flags is null);
        }

        if (flags is null)
        {
            rescue.NoteDamage(0);
        }

        LeafFinder finder = new(rescue, context, reader.Read);
        foreach ((uint leaf, long before) in finder.Find(TreeFile.Root, includeOrphans: true))
        {
            reader.Salvage(leaf, before);
        }
    }

    private static bool HasOwnNumber(byte[] start, int size, int number, bool isSwapped) =>
        (size * number) + TreePage.HeaderSize <= start.Length
            && KindOf((uint)number, start.AsSpan(size * number), isSwapped) != 0;

    private static PageKind KindOf(uint number, ReadOnlySpan<byte> bytes, bool isSwapped)
    {
        byte* header = stackalloc byte[TreePage.HeaderSize];
        bytes[..TreePage.HeaderSize].CopyTo(new Span<byte>(header, TreePage.HeaderSize));
        TreePage page = new(header);
        if (isSwapped)
        {
            page.SwapHeader();
        }

        return page.Number == number ? page.Kind : PageKind.Free;
    }

    /// <summary>The header's recno flag could be damaged, so it is only one vote among the kinds of the first pages.</summary>
    private bool IsRecnoTree(AccessContext context, Rescue rescue)
    {
        const int Majority = 5;
        int votes = flags is null ? 0 : (flags & TreeHeader.RecnoFlag) != 0 ? 1 : -1;
        for (uint number = TreeFile.Root; number < context.Cache.PageCount && Math.Abs(votes) < Majority; number++)
        {
            rescue.Advance();
            PageKind kind = KindOf(number, context.Cache.Get(number).Bytes, isSwapped: false);
            votes += kind is PageKind.RecordBranch or PageKind.RecordLeaf ? 2 : 0;
            votes -= kind is PageKind.KeyBranch or PageKind.KeyLeaf ? 2 : 0;
        }

        return votes > 0;
    }

    /// <summary>Reads pages entry by entry, so that one bad entry does not cost the others.</summary>
    private sealed class Reader(AccessContext context, Rescue rescue, bool isRecno)
    {
        private readonly int _pageSize = context.Cache.PageSize;
        private readonly ChainedItems _items = new(context, rescue, context.Cache.PageSize);

        public bool IsRecno => isRecno;

        public Node? Read(uint number)
        {
            TreePage page = new(context.Cache.Get(number));
            bool isLeaf = page.Kind == (isRecno ? PageKind.RecordLeaf : PageKind.KeyLeaf);
            bool isBranch = page.Kind == (isRecno ? PageKind.RecordBranch : PageKind.KeyBranch);
            if (page.Number != number || !(isLeaf || isBranch) || page.Lower < TreePage.HeaderSize || page.Lower > _pageSize)
            {
                return null;
            }

            (uint, uint)[]? children = isLeaf ? null : new (uint, uint)[Math.Max(1, page.Count)];
            for (int index = 0; children is not null && index < page.Count; index++)
            {
                if (IsInBounds(page, index))
                {
                    children[index] = (page.Child(index), isRecno ? page.RecordBranch(index).Records : 0);
                }
            }

            return new Node(page.Previous, page.Next, page.Count, children);
        }

        public void Salvage(uint number, long before)
        {
            rescue.Advance(2);
            TreePage page = new(context.Cache.Get(number));
            int count = page.Count;
            if (PageCheck.ForReading(page, _pageSize) is null && PageCheck.ForChanging(page, _pageSize) is not null)
            {
                // Valid entries fill their area exactly, so a slot, a size or the slot count must be wrong.
                rescue.NoteDamage(number);
                rescue.NoteUncountedLoss();
            }

            for (int index = 0; index < count; index++)
            {
                rescue.TryRecord(() => SalvageEntry(number, index, (uint)(before + index + 1)));
            }
        }

        private void SalvageEntry(uint number, int index, uint record)
        {
            TreePage page = new(context.Cache.Get(number));
            if (!IsInBounds(page, index))
            {
                rescue.NoteLostRecord(number);
            }
            else if (isRecno)
            {
                RecordLeafEntry entry = page.RecordLeaf(index);
                _items.Keep(number, BitConverter.GetBytes(record), isKeyChained: false, entry.Value, entry.HasBigValue);
            }
            else
            {
                KeyLeafEntry pair = page.KeyLeaf(index);
                _items.Keep(number, pair.Key, pair.HasBigKey, pair.Value, pair.HasBigValue);
            }
        }

        private bool IsInBounds(TreePage page, int index)
        {
            // A frame has spare bytes after its page, so an entry's header can be read before it is known to fit.
            int offset = page.Slots[index];
            long bytesInFile = context.FileLength - ((long)page.Number * _pageSize);
            return offset >= page.Lower && offset < _pageSize && (_pageSize - offset) % sizeof(uint) == 0
                && offset + TreePage.LengthOf(page.Kind, page.Entry(index)) <= Math.Min(_pageSize, bytesInFile);
        }
    }
}
