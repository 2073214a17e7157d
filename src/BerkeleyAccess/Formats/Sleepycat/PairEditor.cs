namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>
/// Changes the values of the entry that an <see cref="EntryEditor"/> has located, in whichever form they are. A value is first
/// chosen, which is the only step that compares.
/// </summary>
internal sealed class PairEditor(EntryEditor entries, TreeSearch search, bool isSorted)
{
    private readonly ItemStore _items = entries.Items;
    private readonly PageReader _reader = entries.Items.Pages.Reader;
    private readonly TreeEditor _tree =
        new(entries.Items, TreeRules.For(entries.Items.Pages.Layout, minKeys: 2, isCounted: true, search.IsBytewise));

    private ValuePosition _chosen;

    public EntryEditor Entries => entries;

    /// <summary>The located key's values, as they were when one was last chosen.</summary>
    public ValueList Values { get; private set; }

    /// <summary>Among unsorted values, the index of the chosen one.</summary>
    public long Index => _chosen.Index;

    public bool IsChosenDeleted => Values.ItemAt(_chosen, out _).IsDeleted;

    public bool Locate(ReadOnlySpan<byte> key)
    {
        bool isFound = entries.Locate(key);
        Values = isFound ? new ValueList(_reader, entries.Entry) : default;
        return isFound;
    }

    /// <summary>Chooses an unsorted value, or the gap after the last.</summary>
    public void Choose(long index) => _chosen = Values.At(index, search, _tree.Path);

    /// <summary>Chooses a sorted value, or else returns false and chooses the gap where it belongs.</summary>
    public bool Choose(ReadOnlySpan<byte> value) => Values.Find(value, search, _tree.Path, out _chosen);

    /// <summary>Inserts a value before the chosen one.</summary>
    public void Insert(ReadOnlySpan<byte> value)
    {
        if (StaysInPage(value.Length))
        {
            entries.InsertValue((int)Index, value);
        }
        else
        {
            _tree.Insert(_tree.Store(value), value);
        }

        entries.Finish();
    }

    public void Replace(ReadOnlySpan<byte> value)
    {
        bool isOnlyValue = Values is { IsTree: false, InPage: 1 }, staysInPage = isOnlyValue || StaysInPage(value.Length);
        ReleaseChosen();
        if (isOnlyValue)
        {
            entries.ReplaceValues(entries.Store(value));
        }
        else if (staysInPage)
        {
            entries.RemoveValue((int)Index);
            entries.InsertValue((int)Index, value);
        }
        else
        {
            _tree.Replace(_tree.Store(value));
        }

        entries.Finish();
    }

    /// <summary>Adds bytes to the chosen value. A long one grows in place.</summary>
    public void Extend(ReadOnlySpan<byte> tail)
    {
        Item value = Values.ItemAt(_chosen, out uint page);
        if (value.Kind != ItemKind.Overflow)
        {
            Replace([.. value.Bytes, .. tail]);
            return;
        }

        Item longer = _items.Extend(value, page, tail);
        _items.Pages.Edit(page).Replace(Values.SlotOf(_chosen).Slot, longer);
    }

    /// <summary>Removes the chosen value, and with its last value the key.</summary>
    public void Remove()
    {
        ReleaseChosen();
        if (Values.IsTree)
        {
            _tree.Remove();
            if (_reader.Get(Values.Tree.Root).Count == 0)
            {
                RemoveAll();
            }
        }
        else if (Values.InPage > 1)
        {
            entries.RemoveValue((int)Index);
        }
        else
        {
            entries.Remove();
        }
    }

    public void RemoveAll()
    {
        (uint page, int first, _) = entries.Entry;
        for (int slot = first + _reader.Get(page).SlotsOfKey(first) - 1; slot > first; slot -= 2)
        {
            _items.Release(page, slot);
        }

        entries.Remove();
    }

    private void ReleaseChosen()
    {
        (uint page, int slot, _) = Values.SlotOf(_chosen);
        _items.Release(page, slot);
    }

    /// <summary>Moves the values to a tree if their page is no place for one more.</summary>
    private bool StaysInPage(int length)
    {
        if (!Values.IsTree && !entries.HasRoomForDuplicate(length))
        {
            MoveToTree();
        }

        return !Values.IsTree;
    }

    private void MoveToTree()
    {
        PageType type = isSorted ? PageType.SortedDuplicateLeaf : PageType.RecordLeaf;
        PageEditor leaf = _items.Pages.Allocate(type, ItemPage.LeafLevel);
        for (int index = 0; index < Values.InPage; index++)
        {
            Item value = Values.ItemAt(new ValuePosition(index), out uint page);
            _reader.LengthOf(value, page);
            if (PageEditor.SizeOf(value, type) + ItemPage.SlotSize > leaf.View.FreeBytes)
            {
                throw _reader.Damaged(page, "it has more duplicates of one key than a page should");
            }

            leaf.Insert(index, value);
        }

        entries.ReplaceValues(new Item { Kind = ItemKind.DuplicateTree, Page = leaf.Number });
        Values = new ValueList(_reader, entries.Entry);
        _tree.Path.Start(Values.Tree);
        _tree.Path.Add(Values.Tree.Root, (int)Index);
        _chosen.InTree = _tree.Path.Leaf;
    }
}
