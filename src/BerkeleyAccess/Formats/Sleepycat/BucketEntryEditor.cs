namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>An entry of a hash table. Its duplicates are a set, which each change writes anew.</summary>
internal sealed class BucketEntryEditor(ItemStore items, BucketSearch search, BucketChains chains, EmptyBuckets empty, Meta meta)
    : EntryEditor(items)
{
    private readonly PageWriter _pages = items.Pages;
    private readonly BucketSplitter _splitter = new(items.Pages, chains, meta, search.Hash);
    private readonly ResultBuffer _set = new(), _key = new();
    private readonly int _inlineLimit = items.Pages.Layout.PageSize / 4;
    private uint _bucket, _firstPage;
    private SlotPosition _entry;
    private bool _isCrowded;

    public override SlotPosition Entry => _entry;

    private Item Value => Reader.ItemAt(Reader.Get(_entry.Page), _entry.Slot + 1);

    public override bool Locate(ReadOnlySpan<byte> key)
    {
        _bucket = search.BucketOf(key);
        _firstPage = search.FirstPageOf(_bucket);
        return search.Find(_firstPage, key, out _entry);
    }

    public override void Add(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        Place(key, Store(key), Store(value), search.HasMetLongKey);
        CountKeys(1);
        empty.OnPut(_bucket);
    }

    public override Item Store(ReadOnlySpan<byte> value) => Items.Store(value, _inlineLimit);

    public override bool HasRoomForDuplicate(int length) =>
        Value is { Kind: ItemKind.Inline or ItemKind.DuplicateSet } value
        && (long)value.Bytes.Length + length + (2 * ItemPage.MemberOverhead) <= _inlineLimit;

    public override void InsertValue(int index, ReadOnlySpan<byte> value)
    {
        Item old = Value;
        ReadOnlySpan<byte> members = old.Bytes;
        Span<byte> set = _set.Reserve(members.Length + value.Length + (2 * ItemPage.MemberOverhead));
        int length;
        if (old.Kind == ItemKind.Inline)
        {
            length = WriteMember(set, index == 0 ? value : members);
            length += WriteMember(set[length..], index == 0 ? members : value);
        }
        else
        {
            int offset = Reader.Get(_entry.Page).OffsetOfMember(members, index);
            members[..offset].CopyTo(set);
            length = offset + WriteMember(set[offset..], value);
            length += members.CopyPart(offset, set[length..]);
        }

        ReplaceValues(new Item { Kind = ItemKind.DuplicateSet, Bytes = set[..length] });
    }

    public override void RemoveValue(int index)
    {
        ItemPage page = Reader.Get(_entry.Page);
        ReadOnlySpan<byte> members = Value.Bytes;
        int start = page.OffsetOfMember(members, index), end = page.OffsetOfMember(members, index + 1);
        Span<byte> set = _set.Reserve(members.Length - (end - start));
        members[..start].CopyTo(set);
        members[end..].CopyTo(set[start..]);
        ReplaceValues(new Item { Kind = ItemKind.DuplicateSet, Bytes = set });
    }

    public override void ReplaceValues(in Item only)
    {
        PageEditor page = _pages.Edit(_entry.Page);
        if (PageEditor.SizeOf(only, page.View.Type) - page.View.SizeAt(_entry.Slot + 1) <= page.View.FreeBytes)
        {
            page.Replace(_entry.Slot + 1, only);
            return;
        }

        Item key = Reader.ItemAt(page.View, _entry.Slot);
        ReadOnlySpan<byte> bytes = key.Kind == ItemKind.Inline ? _key.Copy(key.Bytes) : Reader.Load(key, _entry.Page, _key);
        chains.Remove(_entry);
        Place(bytes, key.Kind == ItemKind.Inline ? Item.Inline(bytes) : key, only, mayHaveLongKeys: true);
    }

    public override void Remove()
    {
        Items.Release(_entry.Page, _entry.Slot);
        chains.Remove(_entry);
        CountKeys(-1);
    }

    public override void Finish()
    {
        if (_isCrowded)
        {
            _isCrowded = false;
            _splitter.Split();
        }
    }

    /// <summary>The table grows when Berkeley DB's would, so that the two scan alike.</summary>
    private void Place(ReadOnlySpan<byte> keyBytes, in Item key, in Item value, bool mayHaveLongKeys)
    {
        _entry = chains.Add(_firstPage, keyBytes, key, value, mayHaveLongKeys, out bool hasGrown);
        _isCrowded |= hasGrown || (meta.FillFactor != 0 && Reader.Get(_entry.Page).Count / 2 > meta.FillFactor);
    }

    private void CountKeys(int change)
    {
        MetaEditor table = _pages.EditMeta(meta.Page);
        table.KeyCount = (uint)Math.Clamp(table.KeyCount + change, 0, int.MaxValue);
    }

    private int WriteMember(Span<byte> space, ReadOnlySpan<byte> value)
    {
        _pages.Layout.Integers.SetU16(space, 0, value.Length);
        value.CopyTo(space[sizeof(ushort)..]);
        _pages.Layout.Integers.SetU16(space, sizeof(ushort) + value.Length, value.Length);
        return value.Length + ItemPage.MemberOverhead;
    }
}
