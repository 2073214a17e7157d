using System.Buffers.Binary;
using BerkeleyAccess.Formats.Hash.Classic;

namespace BerkeleyAccess.Formats.Hash;

/// <summary>
/// The order of a scan. It gives each key a rank that later changes to the table do not alter, and each bucket covers one or more
/// contiguous ranges of ranks. So a scan's progress is a single number.
/// </summary>
/// <remarks>
/// In a large table, which has a <c>Seed</c>, the rank is the hash. In a db 1.85 table it is the key's bucket when the scan began
/// (<c>MaxBucket</c> was then the last), followed by the hash with its bits reversed. So a bucket that is split off later comes
/// right after its parent.
/// </remarks>
internal readonly record struct ScanOrder(ulong? Seed, uint MaxBucket)
{
    /// <summary>Higher than any rank.</summary>
    public const ulong End = ulong.MaxValue;

    public static ulong ClassicRank(uint bucket, uint hash) => ((ulong)bucket << 32) | Reverse(hash);

    public static uint Reverse(uint bits)
    {
        bits = ((bits & 0x55555555) << 1) | ((bits >> 1) & 0x55555555);
        bits = ((bits & 0x33333333) << 2) | ((bits >> 2) & 0x33333333);
        bits = ((bits & 0x0F0F0F0F) << 4) | ((bits >> 4) & 0x0F0F0F0F);
        return BinaryPrimitives.ReverseEndianness(bits);
    }

    public ulong RankOf(HashedKey key, KeyHashing hashing)
    {
        if (Seed is ulong seed)
        {
            return hashing.LargeHash(key, seed);
        }

        uint hash = hashing.ClassicHash(key);
        return ClassicRank(ClassicHeader.BucketOf(hash, MaxBucket), hash);
    }
}
