namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>
/// The keys whose hashes end in some bits: those of one bucket, at the time when a scan reached it. A scan takes the buckets that
/// it began with in order, and each is followed by those split off since. So no split makes it miss or repeat a key.
/// </summary>
/// <param name="Bits">The low bits of the hashes.</param>
/// <param name="Depth">How many bits those are.</param>
/// <param name="LastAtStart">The table's last bucket when the scan began.</param>
internal readonly record struct BucketRange(uint Bits, int Depth, uint LastAtStart)
{
    public uint Mask => (1u << Depth) - 1;

    /// <summary>Where a scan begins.</summary>
    public static BucketRange Of(uint bucket, uint lastBucket) => new(bucket, DepthOf(bucket, lastBucket), lastBucket);

    /// <summary>How many bits of a hash choose a bucket.</summary>
    public static int DepthOf(uint bucket, uint lastBucket)
    {
        int depth = BucketMap.GroupOf(lastBucket);
        uint half = (1u << depth) >> 1;
        return bucket < half && bucket + half > lastBucket ? depth - 1 : depth;
    }

    /// <summary>The adjacent range, in a table with some last bucket now. Null at the end.</summary>
    public BucketRange? Beside(Direction direction, uint lastBucket)
    {
        // Each split has a half with a 0 bit, which comes first, and one with a 1. Go up past those whose far half this is.
        uint far = direction == Direction.Forward ? 1u : 0;
        BucketRange range = this;
        while (range.IsSplitOff && ((range.Bits >> (range.Depth - 1)) & 1) == far)
        {
            range = range with { Bits = range.Bits & (range.Mask >> 1), Depth = range.Depth - 1 };
        }

        if (range.IsSplitOff)
        {
            range = range with { Bits = range.Bits ^ (1u << (range.Depth - 1)) };
        }
        else if (range.Bits + (uint)direction <= LastAtStart)
        {
            range = Of(range.Bits + (uint)direction, LastAtStart);
        }
        else
        {
            return null;
        }

        while (range.Bits + (1L << range.Depth) <= lastBucket)
        {
            range = range with { Bits = range.Bits | ((1 - far) << range.Depth), Depth = range.Depth + 1 };
        }

        return range;
    }

    /// <summary>Whether this is a part of one of the buckets that the scan began with.</summary>
    private bool IsSplitOff => Depth > 0 && (Bits & (Mask >> 1)) + (1L << (Depth - 1)) > LastAtStart;
}
