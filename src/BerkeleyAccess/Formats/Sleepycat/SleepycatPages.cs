namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Rescues the records of single leaves and buckets of a Sleepycat or Oracle file.</summary>
internal sealed class SleepycatPages
{
    private readonly PageReader _reader;
    private readonly Rescue _rescue;
    private readonly LeafFinder _duplicates;
    private readonly ResultBuffer _key = new();

    public SleepycatPages(PageReader reader, Rescue rescue)
    {
        (_reader, _rescue) = (reader, rescue);
        _duplicates = new LeafFinder(rescue, reader.Context, page => ReadNode(page, Content.Duplicates));
    }

    /// <summary>The type of a page that looks like one, even if its checksum is wrong.</summary>
    public PageType TypeOf(uint number)
    {
        ItemPage page = _reader.Unchecked(number);
        return page.Number == number && (page.IsMeta || page.HasValidCounts) ? page.Type : PageType.Free;
    }

    public Node? ReadNode(uint number, Content content)
    {
        ItemPage page = _reader.Unchecked(number);
        if (TypeOf(number) == PageType.Free || !PageReader.Fits(page, content)
            || (page.IsBranch && !_reader.IsReadable(number, content)))
        {
            return null;
        }

        (uint, uint)[]? children = page.IsBranch ? new (uint, uint)[page.Count] : null;
        for (int slot = 0; children is not null && slot < page.Count; slot++)
        {
            children[slot] = page.ItemAt(slot).Kind == ItemKind.Broken ? default : page.ChildAtSlot(slot);
        }

        return new Node(page.Previous, page.Next, page.Count / page.Stride, children);
    }

    /// <param name="number">A leaf or a bucket.</param>
    /// <param name="before">In a recno, the number of records before it.</param>
    public void Salvage(uint number, long before)
    {
        _rescue.Advance();
        ItemPage page = _reader.Unchecked(number);
        (int count, int stride) = (page.Count, page.Stride);
        for (int slot = 0; slot < count; slot += stride)
        {
            bool isWhole = _rescue.TryRecord(() => SalvageEntry(number, slot, stride, (uint)(before + slot + 1)));
            if (!isWhole
                && _reader.Unchecked(number).ItemAt(slot + stride - 1).Kind is not (ItemKind.Inline or ItemKind.Overflow))
            {
                // The entry may have stood for many duplicates.
                _rescue.NoteUncountedLoss();
            }
        }
    }

    private void SalvageEntry(uint number, int slot, int stride, uint record)
    {
        if (_reader.Unchecked(number).ItemAt(slot + stride - 1).IsDeleted)
        {
            return;
        }

        // This throws if the checksum is wrong: any record of such a page may be, so none is passed off as rescued.
        ItemPage page = _reader.Get(number);
        Item value = _reader.ItemAt(page, slot + stride - 1);
        ReadOnlySpan<byte> key = stride == 1
            ? BitConverter.GetBytes(record)
            : _reader.Load(_reader.ItemAt(page, slot), number, _key);
        if (value.Kind == ItemKind.DuplicateTree && stride == 2)
        {
            SalvageDuplicates(key.ToArray(), value.Page);
        }
        else if (value.Kind == ItemKind.DuplicateSet)
        {
            for (int offset = 0; offset < value.Bytes.Length;)
            {
                Item member = _reader.MemberAt(page, value.Bytes, offset);
                _rescue.Keep(number, key, member.Bytes);
                offset += member.Footprint;
            }
        }
        else
        {
            Keep(number, key, value);
        }
    }

    private void SalvageDuplicates(byte[] key, uint root)
    {
        // Version 7 has no tree, only a chain, which the finder follows from its first page as it would follow strays.
        foreach ((uint leaf, _) in _duplicates.Find(root, takesOrphans: false))
        {
            for (int slot = 0; slot < _reader.Unchecked(leaf).Count; slot++)
            {
                if (!_reader.Unchecked(leaf).ItemAt(slot).IsDeleted)
                {
                    _rescue.TryRecord(() => Keep(leaf, key, _reader.ItemAt(_reader.Get(leaf), slot)));
                }
            }
        }
    }

    private void Keep(uint page, ReadOnlySpan<byte> key, in Item value)
    {
        if (value.Kind == ItemKind.Inline)
        {
            _rescue.Keep(page, key, value.Bytes);
            return;
        }

        if (value.Kind == ItemKind.External || value.Length > AccessMethod.MaxItemLength)
        {
            _rescue.Lose(page);
            return;
        }

        OverflowChain chain = new(value.Page, _reader.LengthOf(value, page));
        _rescue.Keep(page, key, chain.First, take => chain.Stream(_reader, take));
    }
}
