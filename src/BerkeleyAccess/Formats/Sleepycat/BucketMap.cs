using System.Numerics;
using BerkeleyAccess.Formats.Hash;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Linear hashing: from a key to its bucket, and from a bucket to its first page.</summary>
/// <remarks>Each doubling of the table is a <i>group</i> of buckets, whose first pages are adjacent.</remarks>
internal sealed class BucketMap(uint lastBucket, uint highMask, uint lowMask, uint hashCheck, uint[] spares)
{
    public const int Groups = 32;
    public const uint MaxBuckets = 1 << 30;

    /// <summary>The number of buckets, from the first, whose pages are adjacent: at least the initial ones.</summary>
    private readonly long _contiguous = 1L << (spares.TakeWhile(spare => spare == spares[0]).Count() - 1);

    public uint LastBucket { get; private set; } = lastBucket;

    public uint HighMask { get; private set; } = highMask;

    public uint LowMask { get; private set; } = lowMask;

    public uint HashCheck => hashCheck;

    /// <summary>For each group, what to add to a bucket to get its page.</summary>
    public ReadOnlySpan<uint> Spares => spares;

    public bool HasValidMasks =>
        HighMask < int.MaxValue && BitOperations.IsPow2(HighMask + 1) && LowMask == HighMask >> 1
        && LastBucket >= LowMask && LastBucket <= HighMask;

    /// <summary>A new table, whose number of buckets is a power of two.</summary>
    public static BucketMap Create(uint buckets, uint firstPage, KeyHasher hasher)
    {
        uint[] spares = new uint[Groups];
        spares.AsSpan(0, GroupOf(buckets)).Fill(firstPage);
        return new BucketMap(buckets - 1, buckets - 1, (buckets / 2) - 1, hasher(KeyHashing.CheckText), spares);
    }

    public static int GroupOf(uint bucket) => 32 - BitOperations.LeadingZeroCount(bucket);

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

    public uint BucketOf(uint hash) => (hash & HighMask) <= LastBucket ? hash & HighMask : hash & LowMask;

    public uint PageOf(uint bucket) => bucket + spares[GroupOf(bucket)];

    /// <summary>The bucket that starts at a page, if any does.</summary>
    public uint? BucketAt(uint page)
    {
        for (int group = 0; group <= GroupOf(LastBucket); group++)
        {
            if (GroupOf(page - spares[group]) == group)
            {
                return page - spares[group];
            }
        }

        return null;
    }

    /// <summary>Whether all buckets of an earlier map still start where they did.</summary>
    public bool Extends(BucketMap earlier) =>
        LastBucket >= earlier.LastBucket && Spares.StartsWith(earlier.Spares[..(GroupOf(earlier.LastBucket) + 1)]);

    /// <summary>Whether pages have been set aside for a bucket's group.</summary>
    public bool HasPageFor(uint bucket) => GroupOf(bucket) <= GroupOf(LastBucket) || spares[GroupOf(bucket)] != 0;

    /// <summary>The pages that are set aside for buckets to come, as far as they lie in the file.</summary>
    public IEnumerable<uint> ReservedPages(uint pageCount)
    {
        for (uint bucket = LastBucket + 1; bucket < MaxBuckets && HasPageFor(bucket) && PageOf(bucket) < pageCount; bucket++)
        {
            yield return PageOf(bucket);
        }
    }

    public void SetGroup(uint firstBucket, uint firstPage) => spares[GroupOf(firstBucket)] = firstPage - firstBucket;

    public void AddBucket()
    {
        if (++LastBucket > HighMask)
        {
            (LowMask, HighMask) = (HighMask, (2 * HighMask) + 1);
        }
    }

    /// <summary>
    /// Whether a bucket's page may never have been written. That is so only for a table's initial buckets, which are contiguous,
    /// and only until their first split. A split writes both its buckets.
    /// </summary>
    public bool MayBeBlank(uint bucket) => bucket < _contiguous && bucket + _contiguous > LastBucket;
}
