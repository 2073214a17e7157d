namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Adds pairs to the chain of pages that is a bucket, and removes them.</summary>
/// <remarks>Since version 9 each page is sorted by itself, and Berkeley DB misses keys that are out of its order.</remarks>
internal sealed class BucketChains(PageWriter pages, PageType pageType)
{
    private readonly PageReader _reader = pages.Reader;
    private readonly ResultBuffer _stored = new();

    public static int SpaceFor(in Item key, in Item value) =>
        PageEditor.SizeOf(key, PageType.SortedBucket) + PageEditor.SizeOf(value, PageType.SortedBucket) + (2 * ItemPage.SlotSize);

    public void Format(uint number) => pages.Format(number, pageType);

    /// <summary>Adds a pair to the first page that can take it, from some page of a chain on.</summary>
    /// <param name="from">That page.</param>
    /// <param name="keyBytes">The key, which its item may only refer to.</param>
    /// <param name="key">The key's item.</param>
    /// <param name="value">The value's item.</param>
    /// <param name="mayHaveLongKeys">False if no key of those pages is in an overflow chain.</param>
    /// <param name="hasGrown">Whether the chain needed another page.</param>
    public SlotPosition Add(
        uint from, ReadOnlySpan<byte> keyBytes, in Item key, in Item value, bool mayHaveLongKeys, out bool hasGrown)
    {
        (int space, bool isLong) = (SpaceFor(key, value), key.Kind == ItemKind.Overflow);
        SlotPosition position = new(from, 0);
        ItemPage view = _reader.Get(from, PageRole.Bucket);
        while (true)
        {
            // Berkeley DB passes over a page that the pair would fill exactly, unless that is the last.
            hasGrown = view.FreeBytes < space + (view.Next == 0 ? 0 : 1)
                || ((isLong || mayHaveLongKeys) && HasRival(view, keyBytes, isLong));
            if (!hasGrown || view.Next == 0)
            {
                break;
            }

            view = _reader.Follow(new Tree(from, PageRole.Bucket), ref position, view.Next, Direction.Forward);
        }

        PageEditor page = hasGrown ? pages.AllocateAfter(position.Page)
            : view.IsBlank ? pages.Format(position.Page, pageType)
            : pages.Edit(position.Page);
        if (page.View.FreeBytes < space)
        {
            throw _reader.Damaged(from, "it has a pair that is too long for a bucket");
        }

        int slot = page.View.Type == PageType.SortedBucket ? SlotFor(page.View, keyBytes) : page.Count;
        page.Insert(slot, key);
        page.Insert(slot + 1, value);
        return new SlotPosition(page.Number, slot);
    }

    /// <summary>Removes a pair's two items. No page of a chain stays empty, unless it is the only one.</summary>
    public void Remove(SlotPosition entry)
    {
        PageEditor page = pages.Edit(entry.Page);
        page.Remove(entry.Slot + 1);
        page.Remove(entry.Slot);
        if (page.Count > 0 || page.View is { Previous: 0, Next: 0 })
        {
            return;
        }

        uint spare = page.View.Previous == 0 ? page.View.Next : entry.Page;
        if (spare != entry.Page)
        {
            SlotPosition head = entry;
            _reader.Follow(new Tree(entry.Page, PageRole.Bucket), ref head, spare, Direction.Forward);
            ItemPage second = pages.Edit(spare).View;
            pages.Unlink(spare);
            pages.Edit(entry.Page).CopyFrom(second);
        }
        else
        {
            pages.Unlink(spare);
        }

        pages.Free(spare);
    }

    /// <summary>
    /// Berkeley DB finds each of two keys before the other if one is inline, and the other extends it in an overflow chain. No
    /// order serves both searches, so such keys get different pages.
    /// </summary>
    private bool HasRival(ItemPage page, ReadOnlySpan<byte> key, bool isLong)
    {
        for (int slot = 0; slot < page.Count; slot += 2)
        {
            Item other = _reader.ItemAt(page, slot);
            if (isLong ? other.Kind == ItemKind.Inline && key.StartsWith(other.Bytes)
                : other.Kind == ItemKind.Overflow && _reader.Load(other, page.Number, _stored).StartsWith(key))
            {
                return true;
            }
        }

        return false;
    }

    private int SlotFor(in ItemPage page, ReadOnlySpan<byte> key)
    {
        // A split adds keys in order, so the last is tried first.
        int low = 0;
        for (int high = page.Count / 2, middle = high - 1; low < high; middle = (low + high) / 2)
        {
            (low, high) = ComesBefore(key, page, 2 * middle) ? (low, middle) : (middle + 1, high);
        }

        return 2 * low;
    }

    /// <summary>Byte order, except that a key comes before its own prefix if that is in the page.</summary>
    private bool ComesBefore(ReadOnlySpan<byte> key, in ItemPage page, int slot)
    {
        if (!page.TryGetInBucket(slot, out ReadOnlySpan<byte> stored))
        {
            return key.SequenceCompareTo(_reader.Load(_reader.ItemAt(page, slot), page.Number, _stored)) < 0;
        }

        int common = key.CommonPrefixLength(stored);
        return common == stored.Length || (common < key.Length && key[common] < stored[common]);
    }
}
