using BerkeleyAccess.Formats.Hash;
using BerkeleyAccess.Pool;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Keeps the <see cref="EmptyFront"/> of a table, in which a rank is a bucket, through other handles' commits.</summary>
internal sealed class EmptyBuckets(Store store)
{
    private EmptyFront _front = new();
    private FileVersion _version = store.Version;

    /// <summary>The first bucket that may have a pair, or else the last.</summary>
    public uint Skip(PageReader reader, BucketMap buckets)
    {
        uint bucket;
        while ((bucket = (uint)_front.FirstRank) < buckets.LastBucket
            && reader.Get(reader.ChainOf(buckets, bucket).Root).IsUnusedBucket)
        {
            reader.Release(buckets.PageOf(bucket));
            _front.ExtendTo(bucket + 1);
        }

        return bucket;
    }

    public void OnPut(uint bucket) => _front.NotePut(bucket);

    public void OnCommitted() => _version = store.Version;

    public void Forget() => _front = new EmptyFront();

    /// <summary>A put into an empty bucket changes its first page, so the others are still empty.</summary>
    public void CatchUp(BucketMap old, BucketMap buckets, int pageSize)
    {
        if (_front.Exists && buckets.Extends(old) && new ChangedPages().TryList(store, _version, pageSize, out var pages))
        {
            foreach (uint page in pages)
            {
                _front.NotePut(buckets.BucketAt(page) ?? ulong.MaxValue);
            }
        }
        else
        {
            Forget();
        }

        _version = store.Version;
    }
}
