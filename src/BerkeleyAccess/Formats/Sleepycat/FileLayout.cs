using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>What all the pages of a file have in common. It also completes each page that is written.</summary>
internal sealed record FileLayout(int PageSize, Endianness Integers, bool HasChecksums) : IPageCodec
{
    // The log sequence number at the start of each page is a file and an offset. Without a log it is (0, 1).
    private const int LogFileAt = 0, LogOffsetAt = 4;

    public int HeaderSize { get; } = HasChecksums ? 32 : 26;

    /// <summary>The longest item that stays in a tree's page, if that must be able to hold so many pairs.</summary>
    public long InlineLimit(long minKeys) => ((PageSize - HeaderSize) / (2 * minKeys)) - 10;

    /// <summary>Whether a page was last changed in an environment with a log.</summary>
    public bool IsLogged(ReadOnlySpan<byte> page) => Integers.U32(page, LogFileAt) != 0;

    public bool HasValidChecksum(ReadOnlySpan<byte> page) =>
        !HasChecksums || ChecksumOf(page, out int at) == Integers.U32(page, at);

    /// <summary>Checks nothing, because a salvage must see damaged pages too.</summary>
    public void PageIn(uint number, Span<byte> page)
    {
    }

    public void PageOut(uint number, Span<byte> page)
    {
        Integers.SetU32(page, LogFileAt, 0);
        Integers.SetU32(page, LogOffsetAt, 1);
        if (HasChecksums)
        {
            uint sum = ChecksumOf(page, out int at);
            Integers.SetU32(page, at, sum);
        }
    }

    /// <summary>For each byte, <c>sum = sum * 33 + byte</c>; four at a time, so that the multiplications overlap.</summary>
    private static uint Add(uint sum, ReadOnlySpan<byte> bytes)
    {
        const uint M = 33;
        for (; bytes.Length >= 4; bytes = bytes[4..])
        {
            sum = (sum * (M * M * M * M)) + (bytes[0] * (M * M * M)) + (bytes[1] * (M * M)) + (bytes[2] * M) + bytes[3];
        }

        return sum;
    }

    private uint ChecksumOf(ReadOnlySpan<byte> page, out int at)
    {
        bool isMeta = new ItemPage(page, this).IsMeta;
        at = isMeta ? MetaPage.ChecksumAt : ItemPage.ChecksumAt;
        ReadOnlySpan<byte> covered = isMeta ? page[..MetaPage.Size] : page;

        // The field itself counts as zeros. A page that was never written sums to zero, and so passes.
        return Add(Add(Add(0, covered[..at]), [0, 0, 0, 0]), covered[(at + sizeof(uint))..]);
    }
}
