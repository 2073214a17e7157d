namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>An entry of a btree. Its duplicates repeat the key's offset, and never span two leaves.</summary>
internal sealed class LeafEntryEditor(ItemStore items, Tree tree, TreeSearch search, TreeRules rules) : EntryEditor(items)
{
    private readonly TreeEditor _editor = new(items, rules);

    // Whether the last change added the greatest key, so that the way still leads to it.
    private bool _isAtEnd;

    public override SlotPosition Entry => _editor.Path.Leaf;

    private int ValueCount => Reader.Get(Entry.Page).SlotsOfKey(Entry.Slot) / 2;

    public override bool Locate(ReadOnlySpan<byte> key)
    {
        (bool wasAtEnd, _isAtEnd) = (_isAtEnd, false);
        if (wasAtEnd && search.Compare(key, Reader.Get(Entry.Page), Entry.Slot) > 0)
        {
            _editor.Path.Leaf.Slot += 2;
            return false;
        }

        return search.ByKey(tree, key, _editor.Path, out _);
    }

    public override void Add(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        _editor.InsertPair(key, value);
        ItemPage leaf = Reader.Get(Entry.Page);
        _isAtEnd = leaf.Next == 0 && Entry.Slot == leaf.Count - 2;
    }

    public override Item Store(ReadOnlySpan<byte> value) => _editor.Store(value);

    public override bool HasRoomForDuplicate(int length)
    {
        ItemPage leaf = Items.Pages.Edit(Entry.Page).View;
        int bytes = length <= rules.InlineLimit ? length : ItemPage.ReferenceSize;
        for (int slot = Entry.Slot + leaf.SlotsOfKey(Entry.Slot) - 1; slot > Entry.Slot; slot -= 2)
        {
            bytes += leaf.SizeAt(slot) + (2 * ItemPage.SlotSize);
        }

        return bytes < Reader.Layout.PageSize / 4;
    }

    public override void InsertValue(int index, ReadOnlySpan<byte> value) => _editor.InsertDuplicate(index, value);

    public override void RemoveValue(int index) => _editor.Remove(index);

    public override void ReplaceValues(in Item only)
    {
        RemoveLaterValues();
        _editor.Replace(only);
    }

    public override void Remove()
    {
        RemoveLaterValues();
        _editor.Remove();
    }

    private void RemoveLaterValues()
    {
        for (int index = ValueCount - 1; index > 0; index--)
        {
            _editor.Remove(index);
        }
    }
}
