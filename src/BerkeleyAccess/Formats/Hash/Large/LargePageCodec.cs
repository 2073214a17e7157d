using System.Buffers.Binary;
using System.IO.Hashing;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Hash.Large;

/// <summary>What a page of a large hash table is for. Free and overflow pages are those of the btree.</summary>
internal enum LargePageKind : uint
{
    Free = 0,
    Overflow = 0x04,

    /// <summary>A bucket's first page, which the directory points to.</summary>
    Bucket = 0x100,

    /// <summary>A further page of a bucket that could not be split.</summary>
    BucketTail = 0x200,
    Directory = 0x300,
}

/// <summary>
/// Checksums each page as it is written, and validates its checksum and layout as it is read. Every page but the header has these
/// fields:
/// <code>
/// 0        4     12     16      size - 4
/// | number | ... | kind | ...   | checksum |
/// </code>
/// </summary>
internal sealed class LargePageCodec(AccessContext context) : IPageCodec
{
    public const int ChecksumSize = sizeof(uint);
    public const int NumberAt = 0, KindAt = 12;

    public static bool IsIntact(ReadOnlySpan<byte> page) =>
        BinaryPrimitives.ReadUInt32LittleEndian(page[^ChecksumSize..]) == ChecksumOf(page);

    public static uint NumberOf(ReadOnlySpan<byte> page) => BinaryPrimitives.ReadUInt32LittleEndian(page[NumberAt..]);

    public static LargePageKind KindOf(ReadOnlySpan<byte> page) =>
        (LargePageKind)BinaryPrimitives.ReadUInt32LittleEndian(page[KindAt..]);

    /// <summary>Gives a zeroed page its number and kind.</summary>
    public static void Label(Span<byte> page, uint number, LargePageKind kind)
    {
        BinaryPrimitives.WriteUInt32LittleEndian(page[NumberAt..], number);
        BinaryPrimitives.WriteUInt32LittleEndian(page[KindAt..], (uint)kind);
    }

    public static void Seal(Span<byte> page) => BinaryPrimitives.WriteUInt32LittleEndian(page[^ChecksumSize..], ChecksumOf(page));

    public void PageIn(uint number, Span<byte> page)
    {
        if (FindFault(number, page) is string fault)
        {
            throw context.Damaged(number, fault);
        }
    }

    public void PageOut(uint number, Span<byte> page) => Seal(page);

    private static uint ChecksumOf(ReadOnlySpan<byte> page) => (uint)XxHash3.HashToUInt64(page[..^ChecksumSize]);

    private static string? FindFault(uint number, Span<byte> page)
    {
        if (!IsIntact(page))
        {
            return "its checksum is wrong";
        }

        if (number != 0 && NumberOf(page) != number)
        {
            return $"it is a copy of page {NumberOf(page)}";
        }

        return KindOf(page) is LargePageKind.Bucket or LargePageKind.BucketTail ? new BucketPage(page).FindFault() : null;
    }
}
