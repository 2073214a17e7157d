namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Makes, extends and frees what an item owns outside its page: an overflow chain, or a tree of duplicates.</summary>
internal sealed class ItemStore(PageWriter pages)
{
    private readonly PageReader _reader = pages.Reader;

    // The chain that was last written to, so that a value that comes in parts is not walked for each.
    private (uint First, uint Last) _open;

    public PageWriter Pages => pages;

    /// <summary>The item for some bytes: they themselves, or a new chain if there are more than the limit.</summary>
    public Item Store(ReadOnlySpan<byte> bytes, int inlineLimit)
    {
        if (bytes.Length <= inlineLimit)
        {
            return Item.Inline(bytes);
        }

        PageEditor first = pages.Allocate(PageType.Overflow);
        uint number = first.Number;
        Fill(number, first, used: 0, bytes);
        return Item.Overflow(number, (uint)bytes.Length);
    }

    /// <summary>Adds bytes to an item that is in a chain, and returns the item that must replace it.</summary>
    public Item Extend(scoped in Item item, uint page, scoped ReadOnlySpan<byte> tail)
    {
        uint last = _open.First == item.Page ? _open.Last : 0;
        if (last == 0)
        {
            for (OverflowChain chain = new(item.Page, _reader.LengthOf(item, page)); !chain.IsAtEnd; chain.Advance(_reader))
            {
                last = chain.Page;
            }
        }

        _reader.Get(last, PageRole.Overflow);
        PageEditor end = pages.Edit(last);
        Fill(item.Page, end, end.View.OverflowBytes.Length, tail);
        return Item.Overflow(item.Page, item.Length + (uint)tail.Length);
    }

    /// <summary>Frees what the item in a slot owns. The item itself stays.</summary>
    public void Release(uint page, int slot)
    {
        ItemPage owner = _reader.Get(page);
        Item item = _reader.ItemAt(owner, slot);
        if (item.Kind == ItemKind.DuplicateTree && owner.Stride == 2)
        {
            FreeTree(new Tree(item.Page, PageRole.Duplicates));
        }
        else if (item.Kind is not (ItemKind.Inline or ItemKind.DuplicateSet))
        {
            FreeChain(new OverflowChain(item.Page, _reader.LengthOf(item, page)));
        }
    }

    public void FreeTree(Tree tree)
    {
        FreeContents(tree, tree.Root);
        pages.Free(tree.Root);
    }

    /// <summary>Frees all that a page's items own, and all pages below it. The page itself is left as it is.</summary>
    public void FreeContents(Tree tree, uint number)
    {
        for (int slot = 0; slot < _reader.Get(number, tree.Role).Count; slot++)
        {
            if (!_reader.Get(number).RepeatsKey(slot))
            {
                Release(number, slot);
            }

            ItemPage page = _reader.Get(number);
            if (page.IsBranch)
            {
                FreeTree(tree with { Root = _reader.Descend(tree, page, slot).Number });
            }
        }
    }

    /// <summary>Frees all that a bucket holds, and its pages but the first, which is left as it is.</summary>
    public void FreeBucket(Tree bucket)
    {
        FreeContents(bucket, bucket.Root);
        for (uint next; (next = _reader.Get(bucket.Root).Next) != 0;)
        {
            if (_reader.Get(next, PageRole.Bucket).Previous != bucket.Root)
            {
                throw _reader.Damaged(next, $"it does not link back to its neighbour, page {bucket.Root}");
            }

            pages.Unlink(next);
            FreeTree(bucket with { Root = next });
        }
    }

    private void Fill(uint first, PageEditor page, int used, scoped ReadOnlySpan<byte> bytes)
    {
        for (bytes = page.FillOverflow(bytes, used); !bytes.IsEmpty; bytes = page.FillOverflow(bytes, used: 0))
        {
            uint full = page.Number;
            page = pages.AllocateAfter(full);
            pages.Finish(full);
        }

        _open = (first, page.Number);
        _reader.Release(page.Number);
    }

    private void FreeChain(OverflowChain chain)
    {
        _open = default;

        // Older versions let a separator share the chain of a leaf's key.
        if (!chain.IsAtEnd && _reader.Get(chain.First, PageRole.Overflow).Count > 1)
        {
            PageEditor shared = pages.Edit(chain.First);
            shared.SetExtent(shared.Count - 1, shared.View.OverflowBytes.Length);
            return;
        }

        while (!chain.IsAtEnd)
        {
            uint number = chain.Page;
            chain.Advance(_reader);
            pages.Free(number);
        }
    }
}
