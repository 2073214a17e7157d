namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Rescues the records of single leaves and buckets of a Sleepycat or Oracle file.</summary>
internal sealed class LeafSalvager(PageReader reader, Rescue rescue)
{
    private readonly ResultBuffer _key = new();

    private LeafFinder Duplicates => field ??= new(rescue, reader.Context, page => ReadNode(page, PageRole.Duplicates));

    /// <summary>The type of a page that looks like one, even if its checksum is wrong.</summary>
    public PageType TypeOf(uint number)
    {
        ItemPage page = reader.Unchecked(number);
        return page.Number == number && (page.IsMeta || page.HasValidCounts) ? page.Type : PageType.Free;
    }

    public Node? ReadNode(uint number, PageRole role)
    {
        ItemPage page = reader.Unchecked(number);
        if (TypeOf(number) == PageType.Free || !PageReader.Fits(page, role)
            || (page.IsBranch && !reader.IsReadable(number, role)))
        {
            return null;
        }

        (uint, uint)[]? children = page.IsBranch ? new (uint, uint)[page.Count] : null;
        for (int slot = 0; children is not null && slot < page.Count; slot++)
        {
            children[slot] = page.ItemAt(slot).Kind == ItemKind.Invalid ? default : page.ChildAtSlot(slot);
        }

        return new Node(page.Previous, page.Next, page.Count / page.Stride, children);
    }

    /// <summary>Salvages a leaf or bucket page. In a recno, <c>before</c> is the number of records before it.</summary>
    public void Salvage(uint number, long before)
    {
        rescue.Advance();
        ItemPage page = reader.Unchecked(number);
        (int count, int stride) = (page.Count, page.Stride);
        for (int slot = 0; slot < count; slot += stride)
        {
            bool isIntact = rescue.TryRecord(() => SalvageEntry(number, slot, stride, (uint)(before + slot + 1)));
            if (!isIntact
                && reader.Unchecked(number).ItemAt(slot + stride - 1).Kind is not (ItemKind.Inline or ItemKind.Overflow))
            {
                // The entry may have stood for many duplicates.
                rescue.NoteUncountedLoss();
            }
        }
    }

    private void SalvageEntry(uint number, int slot, int stride, uint record)
    {
        if (reader.Unchecked(number).ItemAt(slot + stride - 1).IsDeleted)
        {
            return;
        }

        // Throws if the checksum is wrong. Any record on such a page may be corrupt, so all count as lost.
        ItemPage page = reader.Get(number);
        Item value = reader.ItemAt(page, slot + stride - 1);
        ReadOnlySpan<byte> key = stride == 1
            ? BitConverter.GetBytes(record)
            : reader.Load(reader.ItemAt(page, slot), number, _key);
        if (value.Kind == ItemKind.DuplicateTree && stride == 2)
        {
            SalvageDuplicates(key.ToArray(), value.Page);
        }
        else if (value.Kind == ItemKind.DuplicateSet)
        {
            for (int offset = 0; offset < value.Bytes.Length;)
            {
                Item member = reader.MemberAt(page, value.Bytes, offset);
                rescue.Keep(number, key, member.Bytes);
                offset += member.SizeInPage;
            }
        }
        else
        {
            Keep(number, key, value);
        }
    }

    private void SalvageDuplicates(byte[] key, uint root)
    {
        // Version 7 has a chain instead of a tree. The finder follows its links from the first page, as it does for orphans.
        foreach ((uint leaf, _) in Duplicates.Find(root, includeOrphans: false))
        {
            for (int slot = 0; slot < reader.Unchecked(leaf).Count; slot++)
            {
                if (!reader.Unchecked(leaf).ItemAt(slot).IsDeleted)
                {
                    rescue.TryRecord(() => Keep(leaf, key, reader.ItemAt(reader.Get(leaf), slot)));
                }
            }
        }
    }

    private void Keep(uint page, ReadOnlySpan<byte> key, in Item value)
    {
        if (value.Kind == ItemKind.Inline)
        {
            rescue.Keep(page, key, value.Bytes);
            return;
        }

        if (value.Kind == ItemKind.External || value.Length > AccessMethod.MaxItemLength)
        {
            rescue.NoteLostRecord(page);
            return;
        }

        OverflowChain chain = new(value.Page, reader.LengthOf(value, page));
        rescue.Keep(page, key, chain.First, consume => chain.Stream(reader, consume));
    }
}
