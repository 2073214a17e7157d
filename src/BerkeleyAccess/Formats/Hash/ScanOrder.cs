using System.Buffers.Binary;
using BerkeleyAccess.Formats.Hash.Classic;

namespace BerkeleyAccess.Formats.Hash;

/// <summary>
/// Gives each key a rank that no later change of the table alters, and by which each bucket is one or more unbroken runs. So
/// how far a scan has come is a single number.
/// </summary>
/// <remarks>
/// In a large table the rank is the hash. In a db 1.85 table it is the key's bucket when the scan began, and then the hash
/// with its bits reversed: buckets that were split off later come directly after the one that they came from.
/// </remarks>
/// <param name="Seed">The seed of a large table, or null.</param>
/// <param name="MaxBucket">The last bucket that a db 1.85 table had.</param>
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
