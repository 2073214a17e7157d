namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Finds a key in a hash table. If <c>hasher</c> is null, the function is unknown, and every search fails.</summary>
internal sealed class BucketSearch(PageReader reader, BucketMap buckets, KeyHasher? hasher)
{
    public const string OtherFunction =
        "it was made with another hash function; give that one in HashInfo.Hash, or copy the records with 'bdb convert'";

    private readonly ResultBuffer _sought = new();

    public KeyHasher Hash => hasher ?? throw reader.Context.WrongFormat(OtherFunction);

    /// <summary>Whether the last search has passed a key that is in an overflow chain.</summary>
    public bool HasMetLongKey { get; private set; }

    public uint BucketOf(ReadOnlySpan<byte> key) => buckets.BucketOf(Hash(key));

    public uint FirstPageOf(uint bucket) => reader.ChainOf(buckets, bucket).Root;

    /// <summary>
    /// Newer pages are sorted, but perhaps by the writer's own comparer, so every key of the bucket is looked at. That costs no
    /// more than a binary search, whose cache misses could not overlap.
    /// </summary>
    public bool Find(uint firstPage, scoped ReadOnlySpan<byte> key, out SlotPosition entry)
    {
        (entry, HasMetLongKey) = (new SlotPosition(firstPage, 0), false);
        ItemPage page = reader.Get(firstPage, PageRole.Bucket);
        while ((entry.Slot = SlotOf(page, key)) < 0 && page.Next != 0)
        {
            // The key may lie in the page that is about to be released.
            key = entry.Page == firstPage ? _sought.Copy(key) : key;
            page = reader.Follow(new Tree(firstPage, PageRole.Bucket), ref entry, page.Next, Direction.Forward);
        }

        return entry.Slot >= 0;
    }

    private int SlotOf(ItemPage page, ReadOnlySpan<byte> key)
    {
        RawSlots slots = new(page, reader.Layout);
        slots.PrefetchKeys(page.Count);
        for (int slot = 0; (slot = slots.NextCandidate(key, slot, page.Count)) < page.Count; slot += 2)
        {
            if (page.TryGetInBucket(slot, out ReadOnlySpan<byte> stored) ? key.SequenceEqual(stored) : IsInChain(page, slot, key))
            {
                return slot;
            }
        }

        return -1;
    }

    private bool IsInChain(ItemPage page, int slot, ReadOnlySpan<byte> key)
    {
        HasMetLongKey = true;
        return reader.Holds(reader.ItemAt(page, slot), page.Number, key);
    }
}
