using System.Buffers;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Grows a hash table by one bucket, which takes about half the keys of an earlier one.</summary>
internal sealed class BucketSplitter(PageWriter pages, BucketChains chains, Meta meta, KeyHasher hasher)
{
    private readonly PageReader _reader = pages.Reader;
    private readonly BucketMap _buckets = meta.Buckets!;
    private readonly ArrayBufferWriter<byte> _oldPages = new();
    private readonly ResultBuffer _key = new();

    public void Split()
    {
        uint added = _buckets.LastBucket + 1;
        if (added >= BucketMap.MaxBuckets)
        {
            return;
        }

        if (!_buckets.HasPageFor(added))
        {
            _buckets.SetGroup(added, pages.Reserve(added));
            chains.Format(_buckets.PageOf((2 * added) - 1));
        }

        uint staying = _reader.ChainOf(_buckets, _buckets.BucketOf(added)).Root, leaving = _buckets.PageOf(added);
        _reader.RequireUnusedBucket(leaving);
        _buckets.AddBucket();
        pages.EditMeta(meta.Page).SetBuckets(_buckets);
        TakePages(staying);
        chains.Format(staying);
        chains.Format(leaving);
        bool hasLongKeys = false;
        for (int offset = 0; offset < _oldPages.WrittenCount; offset += pages.Layout.PageSize)
        {
            ItemPage old = new(_oldPages.WrittenSpan.Slice(offset, pages.Layout.PageSize), pages.Layout);
            for (int slot = 0; slot < old.Count; slot += 2)
            {
                Item key = _reader.ItemAt(old, slot);
                ReadOnlySpan<byte> bytes = _reader.Load(key, old.Number, _key);
                ref uint target = ref _buckets.BucketOf(hasher(bytes)) == added ? ref leaving : ref staying;
                target = chains.Add(target, bytes, key, _reader.ItemAt(old, slot + 1), hasLongKeys, out _).Page;
                hasLongKeys |= key.Kind == ItemKind.Overflow;
            }
        }
    }

    /// <summary>Copies a chain's pages, and frees all but the first.</summary>
    private void TakePages(uint first)
    {
        _oldPages.ResetWrittenCount();
        for (uint number = first, previous = 0; number != 0;)
        {
            ItemPage page = _reader.Get(number, PageRole.Bucket);
            if (page.Previous != previous || !(page.IsBlank || page.IsPacked()))
            {
                throw _reader.Damaged(
                    number, page.Previous != previous ? $"it does not link back to page {previous}" : Packing.Fault);
            }

            _oldPages.Write(page.Bytes);
            (previous, number) = (number, page.Next);
            if (previous != first)
            {
                pages.Free(previous);
            }
        }
    }
}
