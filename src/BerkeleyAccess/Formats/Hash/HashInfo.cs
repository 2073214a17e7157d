using System.Numerics;
using BerkeleyAccess.Formats.Hash;

namespace BerkeleyAccess;

/// <summary>
/// <c>DB_HASH</c> with its <c>HASHINFO</c>: pairs in no particular order, each found in about one page. An existing table
/// keeps the sizes, byte order and format that it was made with.
/// </summary>
public sealed record HashInfo : DbInfo
{
    /// <summary>
    /// <c>bsize</c>: the size of a page, at most 65,536. By default 4,096. It is rounded up to a power of two, and to at least
    /// 64 (512 in the large format).
    /// </summary>
    public int BucketSize { get; init; }

    /// <summary>
    /// <c>ffactor</c>: how many pairs a bucket of a db 1.85 table holds on average before the table grows. By default, as many
    /// as were on the first page to fill. The large format splits a bucket when it is full.
    /// </summary>
    public int FillFactor { get; init; }

    /// <summary><c>nelem</c>: with <see cref="FillFactor"/>, gives a new db 1.85 table the buckets for so many pairs.</summary>
    public int ExpectedCount { get; init; }

    /// <summary>
    /// <c>hash</c>: the hash function, or null for the built-in one. A table opens only with the function that it was made with.
    /// </summary>
    public KeyHasher? Hash { get; init; }

    /// <summary><c>lorder</c>: the byte order of a new db 1.85 table. The large format is always little-endian.</summary>
    public ByteOrder ByteOrder { get; init; }

    /// <summary>The format of a new table, and whether this handle may convert a db 1.85 table that runs out of room.</summary>
    public HashFormat Format { get; init; }

    /// <summary>For tests: converts as soon as the keys and values exceed so many bytes.</summary>
    internal long? ConvertAbove { get; init; }

    /// <summary>For tests: the seed of a new large table, which is otherwise random.</summary>
    internal ulong? Seed { get; init; }

    /// <inheritdoc/>
    protected internal override AccessMethod Open(AccessContext context)
    {
        ArgumentNullException.ThrowIfNull(context);
        return new HashMethod(context, this);
    }

    /// <summary>Validates the settings that only a new table uses. Returns the fault, or null.</summary>
    internal string? FindFault() => this switch
    {
        { BucketSize: < 0 or > PageSizes.Max } => $"a bucket size of {(uint)BucketSize} is beyond the limit of {PageSizes.Max}",
        { FillFactor: < 0 } => $"a fill factor cannot be {FillFactor}",
        { ExpectedCount: < 0 } => $"an expected count cannot be {ExpectedCount}",
        _ when !Enum.IsDefined(ByteOrder) => $"a byte order is 1234 or 4321, not {(int)ByteOrder}",
        _ => null,
    };

    internal int PageSize(int smallest) =>
        BucketSize == 0 ? PageSizes.Default : (int)BitOperations.RoundUpToPowerOf2((uint)Math.Max(BucketSize, smallest));

    internal ulong ChooseSeed()
    {
        // A GUID's random bits come from the OS, so they differ in a forked child, and no crypto library has to be loaded.
        Span<byte> random = stackalloc byte[16];
        Guid.NewGuid().TryWriteBytes(random);
        return Seed ?? BitConverter.ToUInt64(random) ^ BitConverter.ToUInt64(random[8..]);
    }
}
