namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>The btree of Berkeley DB 3.0 and later.</summary>
internal sealed class SleepycatBTree(PageReader reader, Meta meta, BTreeInfo info) : KeyedMethod(reader, meta, info)
{
    private readonly KeyComparer? _comparer = info.Compare;

    public TreeSearch Search { get; private set; } = new(reader, info.Compare);

    protected internal override bool IsOrdered => true;

    internal override bool IsInByteOrder => _comparer is null;

    public override bool FindEntry(scoped ReadOnlySpan<byte> key, out SlotPosition entry) =>
        Search.ByKey(Meta.Tree, key, path: null, out entry);

    /// <summary>With record numbers: the entry of a number that is not beyond the last.</summary>
    public SlotPosition FindNumbered(uint number) => Search.ByIndex(Meta.Tree, number - 1L, path: null);

    /// <summary>With record numbers: the number of a key that is there.</summary>
    public uint NumberOf(ReadOnlySpan<byte> key)
    {
        Descent path = new();
        Search.ByKey(Meta.Tree, key, path, out _);
        return (uint)(Search.IndexOf(path) + 1);
    }

    /// <summary>
    /// Samples the pages on the way to the first leaf. The file does not say that it needs a comparer, and writing without it
    /// would hide keys from the program that has it.
    /// </summary>
    public bool SeemsInByteOrder()
    {
        ItemPage page = Reader.Get(Meta.Tree.Root, Meta.Tree.Role);
        while (page.IsBranch && HasAscendingKeys(page))
        {
            page = Reader.Descend(Meta.Tree, page, 0);
        }

        return HasAscendingKeys(page);
    }

    protected internal override bool TryGet(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value)
    {
        value = default;
        return FindEntry(key, out SlotPosition entry)
            && (Reader.Get(entry.Page).TryGetInline(entry.Slot + 1, out value) || TryLoadFirstValue(entry, out value));
    }

    protected internal override int Compare(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) => Search.Compare(left, right);

    protected internal override void Reload()
    {
        base.Reload();
        Search = new TreeSearch(Reader, _comparer);
    }

    private protected override KeyRules GetKeyRules() => new(Compare, Hash: null, ValueOrder);

    private protected override EntryEditor NewEntryEditor() => new LeafEntryEditor(
        Items, Meta.Tree, Search, TreeRules.For(Reader.Layout, Meta.MinKeysPerPage, Meta.CountsRecords, IsInByteOrder));

    private protected override KeyWalk NewWalk() => new TreeKeyWalk(this);

    private bool HasAscendingKeys(ItemPage page)
    {
        ReadOnlySpan<byte> previous = [];

        // A branch's first key is never compared.
        for (int slot = page.IsBranch ? 1 : 0; slot < page.Count; slot += page.Stride)
        {
            if (Reader.ItemAt(page, slot) is { Kind: ItemKind.Inline } key)
            {
                if (key.Bytes.SequenceCompareTo(previous) < 0)
                {
                    return false;
                }

                previous = key.Bytes;
            }
        }

        return true;
    }
}
