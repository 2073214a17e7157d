using System.Numerics;
using BerkeleyAccess.Formats.Hash;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Linear hashing: from a key to its bucket, and from a bucket to its first page.</summary>
internal sealed class BucketMap(uint lastBucket, uint highMask, uint lowMask, uint hashCheck, uint[] spares)
{
    /// <summary>The number of buckets, from the first, whose pages are adjacent: at least the initial ones.</summary>
    private readonly long _contiguous = 1L << (spares.TakeWhile(spare => spare == spares[0]).Count() - 1);

    public uint LastBucket => lastBucket;

    public bool HasValidMasks =>
        highMask < int.MaxValue && BitOperations.IsPow2(highMask + 1) && lowMask == highMask >> 1
        && lastBucket >= lowMask && lastBucket <= highMask;

    /// <summary>The default function: FNV-1, but from zero.</summary>
    public static uint DefaultHash(ReadOnlySpan<byte> key)
    {
        uint hash = 0;
        foreach (byte next in key)
        {
            hash = (hash * 16777619) ^ next;
        }

        return hash;
    }

    public bool WasMadeWith(KeyHasher hasher) => hasher(KeyHashing.CheckText) == hashCheck;

    public uint BucketOf(uint hash) => (hash & highMask) <= lastBucket ? hash & highMask : hash & lowMask;

    public uint PageOf(uint bucket) => bucket + spares[32 - BitOperations.LeadingZeroCount(bucket)];

    /// <summary>
    /// Whether a bucket's page may never have been written. That is so only for a table's initial buckets, which are contiguous,
    /// and only until their first split. A split writes both its buckets.
    /// </summary>
    public bool MayBeBlank(uint bucket) => bucket < _contiguous && bucket + _contiguous > lastBucket;
}
