using static BerkeleyAccess.Formats.Sleepycat.ItemPage;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <param name="InlineLimit">The longest item that stays in its page.</param>
/// <param name="IsCounted">Whether branches count the records below them.</param>
/// <param name="ShortensKeys">Whether keys are in byte order, so that a prefix can separate them.</param>
internal readonly record struct TreeRules(int InlineLimit, bool IsCounted, bool ShortensKeys)
{
    public static TreeRules For(FileLayout layout, uint minKeys, bool isCounted, bool shortensKeys) =>
        // An item that is no longer than a reference gains nothing from a chain.
        new((int)Math.Max(layout.InlineLimit(Math.Max(minKeys, 2)), ReferenceSize - InlineAt), isCounted, shortensKeys);
}

/// <summary>
/// Changes a btree, a recno tree or a tree of duplicates at the end of its <see cref="Path"/>, which a search has filled.
/// </summary>
internal sealed class TreeEditor
{
    private readonly ItemStore _items;
    private readonly PageWriter _pages;
    private readonly PageReader _reader;
    private readonly TreeRules _rules;
    private readonly TreeSplitter _splitter;

    public TreeEditor(ItemStore items, TreeRules rules)
    {
        (_items, _pages, _reader, _rules) = (items, items.Pages, items.Pages.Reader, rules);
        _splitter = new TreeSplitter(items, Path, rules);
    }

    public Descent Path { get; } = new();

    public Item Store(ReadOnlySpan<byte> bytes) => _items.Store(bytes, _rules.InlineLimit);

    /// <summary>Inserts an entry into a btree.</summary>
    public void InsertPair(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        Item keyItem = Store(key), valueItem = Store(value);
        PageEditor leaf = _splitter.MakeRoomToInsert(SpaceFor(keyItem) + SpaceFor(valueItem), key);
        leaf.Insert(Path.Leaf.Slot, keyItem);
        leaf.Insert(Path.Leaf.Slot + 1, valueItem);
        AddToCounts(1);
    }

    /// <summary>Inserts an entry into a tree of single items. <c>bytes</c> are the item's, which may serve as a key.</summary>
    public void Insert(in Item item, ReadOnlySpan<byte> bytes)
    {
        _splitter.MakeRoomToInsert(SpaceFor(item), bytes).Insert(Path.Leaf.Slot, item);
        AddToCounts(1);
    }

    /// <summary>Gives a btree's key another value in its leaf, after so many of its others.</summary>
    public void InsertDuplicate(int index, ReadOnlySpan<byte> value)
    {
        Item item = Store(value);
        PageEditor leaf = _splitter.MakeRoomToGrow(SlotSize + SpaceFor(item));
        int slot = Path.Leaf.Slot + (2 * index);
        leaf.InsertRepeat(slot, Path.Leaf.Slot);
        leaf.Insert(slot + 1, item);
        AddToCounts(1);
    }

    /// <summary>Replaces the entry's value, or the first of several. What the old one owns is the caller's.</summary>
    public void Replace(in Item value)
    {
        ItemPage old = _pages.Edit(Path.Leaf.Page).View;
        uint counted = _reader.RecordsAt(old, Path.Leaf.Slot);
        int growth = PageEditor.SizeOf(value, old.Type) - old.SizeAt(Path.Leaf.Slot + old.Stride - 1);
        PageEditor leaf = _splitter.MakeRoomToGrow(growth);
        leaf.Replace(Path.Leaf.Slot + leaf.View.Stride - 1, value);
        AddToCounts(1 - (int)counted);
    }

    /// <summary>Removes the entry, or one of a key's duplicates in the leaf. What its value owns is the caller's.</summary>
    public void Remove(int index = 0)
    {
        PageEditor leaf = _pages.Edit(Path.Leaf.Page);
        int slot = Path.Leaf.Slot + (2 * index);
        AddToCounts(-(int)_reader.RecordsAt(leaf.View, slot));
        if (leaf.View.RepeatsKey(slot) || (slot + 2 < leaf.Count && leaf.View.RepeatsKey(slot + 2)))
        {
            leaf.Remove(slot + 1);
            leaf.RemoveRepeat(slot);
            return;
        }

        if (leaf.View.Stride == 2)
        {
            _items.Release(leaf.Number, slot);
            leaf.Remove(slot + 1);
        }

        leaf.Remove(slot);
        if (leaf.Count == 0 && Path.Height > 1)
        {
            RemoveLeaf(leaf.View.Type);
        }
    }

    private static int SpaceFor(in Item item) => PageEditor.SizeOf(item, PageType.PairLeaf) + SlotSize;

    private void AddToCounts(int records)
    {
        for (int height = 1; _rules.IsCounted && records != 0 && height < Path.Height; height++)
        {
            PageEditor branch = _pages.Edit(Path[height].Page);
            (uint child, uint below) = _reader.ChildAt(branch.View, Path[height].Slot);
            branch.SetChild(Path[height].Slot, child, below + (uint)records);
            if (height == Path.Height - 1)
            {
                branch.SetPrevious(branch.View.Previous + (uint)records);
            }
        }
    }

    /// <summary>Frees an empty leaf, and the branches that this leaves empty. As in Berkeley DB, pages are not merged.</summary>
    private void RemoveLeaf(PageType leafType)
    {
        _pages.Unlink(Path.Leaf.Page);
        for (int height = 1; height < Path.Height && _reader.Get(Path[height - 1].Page).Count == 0; height++)
        {
            _pages.Free(Path[height - 1].Page);
            _items.Release(Path[height].Page, Path[height].Slot);
            _pages.Edit(Path[height].Page).Remove(Path[height].Slot);
        }

        if (_reader.Get(Path.Tree.Root).Count == 0)
        {
            _pages.Format(Path.Tree.Root, leafType, LeafLevel);
        }

        while (_reader.Get(Path.Tree.Root) is { IsBranch: true, Count: 1 })
        {
            PullUpOnlyChild();
        }
    }

    private void PullUpOnlyChild()
    {
        PageEditor root = _pages.Edit(Path.Tree.Root);
        _items.Release(root.Number, 0);
        uint total = root.View.Previous;
        ItemPage child = _pages.Edit(_reader.Descend(Path.Tree, root.View, 0).Number).View;
        root.CopyFrom(child);
        root.SetPrevious(child.IsBranch && _rules.IsCounted ? total : 0);
        root.SetNext(0);
        _pages.Free(child.Number);
    }
}
