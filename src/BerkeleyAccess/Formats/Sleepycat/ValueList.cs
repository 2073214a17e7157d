namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>A value of a <see cref="ValueList"/>, or the gap before it.</summary>
/// <param name="Index">How many come before it, deleted ones included. It means nothing in a tree of sorted duplicates.</param>
/// <param name="InTree">Its slot, if the values are in a tree of duplicates.</param>
internal record struct ValuePosition(long Index, SlotPosition InTree = default);

/// <summary>
/// The values of one key, in any of their three forms: items in the key's page (usually one), a set that is packed into one item
/// of a bucket, or a tree of duplicates. It is valid until the next change.
/// </summary>
internal readonly struct ValueList
{
    private readonly PageReader _reader;
    private readonly bool _isSet;

    /// <param name="reader">The file.</param>
    /// <param name="entry">The key's first slot.</param>
    public ValueList(PageReader reader, SlotPosition entry)
    {
        (_reader, Entry) = (reader, entry);
        ItemPage page = reader.Get(entry.Page);
        Item first = reader.ItemAt(page, entry.Slot + 1);
        IsTree = first.Kind == ItemKind.DuplicateTree;
        Tree = new Tree(IsTree ? first.Page : 0, PageRole.Duplicates);
        _isSet = first.Kind == ItemKind.DuplicateSet;
        for (int offset = 0; _isSet && (offset == 0 || offset < first.Bytes.Length); InPage++)
        {
            offset += reader.MemberAt(page, first.Bytes, offset).SizeInPage;
        }

        InPage = _isSet ? InPage : page.SlotsOfKey(entry.Slot) / 2;
    }

    public SlotPosition Entry { get; }

    public bool IsTree { get; }

    public Tree Tree { get; }

    /// <summary>The values in the key's own page. A tree counts as one.</summary>
    public int InPage { get; }

    /// <summary>For unsorted values: their number, deleted ones included.</summary>
    public long Count
    {
        get
        {
            if (!IsChain)
            {
                return IsTree ? _reader.RecordsOf(_reader.Get(Tree.Root, Tree.Role)) : InPage;
            }

            ValuePosition position = Outside(Direction.Forward);
            while (Step(ref position, Direction.Forward))
            {
            }

            return position.Index;
        }
    }

    /// <summary>Version 7 has no counts to search by.</summary>
    private bool IsChain => IsTree && _reader.Get(Tree.Root, Tree.Role).Type == PageType.DuplicateList;

    /// <summary>The first value that is not deleted, in the direction of travel.</summary>
    public bool TryStart(Direction direction, out ValuePosition position)
    {
        position = Outside(direction);
        return Move(ref position, direction);
    }

    /// <summary>For unsorted values: the one with an index, or the gap after the last.</summary>
    public ValuePosition At(long index, TreeSearch search, Descent? path = null)
    {
        if (!IsChain)
        {
            return new ValuePosition(index, IsTree ? search.ByIndex(Tree, index, path) : default);
        }

        ValuePosition position = Outside(Direction.Forward);
        while (position.Index < index && Step(ref position, Direction.Forward))
        {
        }

        return position;
    }

    /// <summary>For sorted values: finds one, deleted or not, or else the gap where it belongs.</summary>
    public bool Find(ReadOnlySpan<byte> value, TreeSearch search, Descent? path, out ValuePosition position)
    {
        if (IsTree && !IsChain)
        {
            bool isMatch = search.ByKey(Tree, value, path, out SlotPosition slot);
            position = new ValuePosition(0, slot);
            return isMatch;
        }

        long low = 0;
        for (long high = Count; low < high;)
        {
            position = At((low + high) / 2, search);
            int order = search.Compare(value, ItemAt(position, out uint page), page);
            if (order == 0)
            {
                return true;
            }

            (low, high) = order < 0 ? (low, position.Index) : (position.Index + 1, high);
        }

        position = At(low, search);
        return false;
    }

    /// <summary>Moves to the adjacent value, deleted or not. At the end, returns false and leaves the position invalid.</summary>
    public bool Step(ref ValuePosition position, Direction direction)
    {
        position.Index += (int)direction;
        if (!IsTree)
        {
            return (ulong)position.Index < (ulong)InPage;
        }

        SlotPosition slot = position.InTree;
        bool isFound = _reader.Step(Tree, ref slot, direction);
        position.InTree = slot;
        return isFound;
    }

    /// <summary>As <see cref="Step"/>, but passes over deleted values.</summary>
    public bool Move(ref ValuePosition position, Direction direction)
    {
        while (Step(ref position, direction))
        {
            if (!ItemAt(position, out _).IsDeleted)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>As <see cref="Move"/>, from the gap before a position.</summary>
    public bool MoveFromGap(ref ValuePosition position, Direction direction)
    {
        if (direction == Direction.Forward)
        {
            position = new ValuePosition(position.Index - 1, position.InTree with { Slot = position.InTree.Slot - 1 });
        }

        return Move(ref position, direction);
    }

    /// <summary>The slot of a value. The members of a set share theirs.</summary>
    public SlotPosition SlotOf(ValuePosition position) =>
        IsTree ? position.InTree : new SlotPosition(Entry.Page, Entry.Slot + 1 + (_isSet ? 0 : 2 * (int)position.Index));

    /// <summary>The item that holds a value, and the page that it is in.</summary>
    public Item ItemAt(ValuePosition position, out uint page)
    {
        (page, int slot, _) = SlotOf(position);
        ItemPage owner = _reader.Get(page);
        Item item = _reader.ItemAt(owner, slot);
        return _isSet ? _reader.MemberAt(owner, item.Bytes, owner.OffsetOfMember(item.Bytes, (int)position.Index)) : item;
    }

    private ValuePosition Outside(Direction direction) => new(
        direction == Direction.Forward ? -1 : !IsTree ? InPage : Count,
        IsTree ? _reader.StartPosition(Tree, direction) : default);
}
