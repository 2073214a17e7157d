namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>What all the pages of a file have in common.</summary>
internal sealed record FileLayout(int PageSize, IntegerReader Integers, bool HasChecksums)
{
    public bool HasValidChecksum(ReadOnlySpan<byte> bytes)
    {
        if (!HasChecksums)
        {
            return true;
        }

        bool isMeta = new ItemPage(bytes, this).IsMeta;
        int at = isMeta ? MetaPage.ChecksumAt : ItemPage.ChecksumAt;
        ReadOnlySpan<byte> covered = isMeta ? bytes[..MetaPage.Size] : bytes;

        // The field itself counts as zeros. A page that was never written sums to zero, and so passes.
        uint sum = Add(Add(Add(0, covered[..at]), [0, 0, 0, 0]), covered[(at + sizeof(uint))..]);
        return sum == Integers.U32(bytes, at);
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
}
