using System.Buffers.Binary;

namespace BerkeleyAccess.Formats.Gdbm;

/// <summary>
/// The header, and the layout that it implies. GDBM writes its C structures as they are, so the layout depends on the
/// writer's byte order, and on the size and alignment of its file offsets.
/// </summary>
internal readonly record struct GdbmHeader(bool IsBigEndian, int OffsetSize, int SlotsAt)
{
    public const int HashBits = 31;

    // The oldest magic number does not tell the size of an offset. The extended headers only add fields that no reader needs.
    private const uint Narrow = 0x13579acd, Oldest = 0x13579ace, Wide = 0x13579acf;
    private const uint ExtendedNarrow = 0x13579ad0, ExtendedWide = 0x13579ad1;

    // 64-bit offsets; the same aligned to four bytes, as on i386; and 32-bit offsets.
    private static readonly (int OffsetSize, int SlotsAt)[] Layouts = [(8, 112), (8, 84), (4, 60)];

    public int BlockSize { get; private init; }

    public long DirectoryAt { get; private init; }

    public int DirectoryBits { get; private init; }

    public int BucketSize { get; private init; }

    /// <summary>A slot has a hash, the key's first four bytes, the record's offset, and the lengths of key and value.</summary>
    public int SlotSize => 16 + OffsetSize;

    public int Slots => (BucketSize - SlotsAt) / SlotSize;

    public static bool HasMagic(ReadOnlySpan<byte> start) =>
        IsMagic(BinaryPrimitives.ReadUInt32BigEndian(start)) || IsMagic(BinaryPrimitives.ReadUInt32LittleEndian(start));

    /// <summary>Finds the layout in which the header's sizes agree with each other. Null if there is none.</summary>
    public static GdbmHeader? Parse(ReadOnlySpan<byte> start, long fileLength)
    {
        foreach ((int offsetSize, int slotsAt) in Layouts)
        {
            GdbmHeader header = new(IsMagic(BinaryPrimitives.ReadUInt32BigEndian(start)), offsetSize, slotsAt);
            ReadOnlySpan<byte> sizes = start[(8 + offsetSize)..];
            header = header with
            {
                BlockSize = header.Int32(start[4..]),
                DirectoryAt = header.Offset(start[8..]),
                DirectoryBits = header.Int32(sizes[4..]),
                BucketSize = header.Int32(sizes[8..]),
            };
            bool suitsMagic = (uint)header.Int32(start) switch
            {
                Narrow or ExtendedNarrow => offsetSize == 4,
                Wide or ExtendedWide => offsetSize == 8,
                var magic => magic == Oldest,
            };
            if (suitsMagic && header is { BlockSize: > 0, DirectoryAt: > 0, DirectoryBits: >= 0 and < HashBits }
                && header.DirectoryAt <= fileLength
                && header.Int32(sizes) == (long)offsetSize << header.DirectoryBits
                && header is { BucketSize: > 0, Slots: > 0 } && header.Int32(sizes[12..]) == header.Slots)
            {
                return header;
            }
        }

        return null;
    }

    public int Int32(ReadOnlySpan<byte> bytes) =>
        IsBigEndian ? BinaryPrimitives.ReadInt32BigEndian(bytes) : BinaryPrimitives.ReadInt32LittleEndian(bytes);

    public long Offset(ReadOnlySpan<byte> bytes) => OffsetSize == 4 ? Int32(bytes)
        : IsBigEndian ? BinaryPrimitives.ReadInt64BigEndian(bytes) : BinaryPrimitives.ReadInt64LittleEndian(bytes);

    private static bool IsMagic(uint magic) => magic is >= Narrow and <= ExtendedWide;
}
