using System.Buffers.Binary;

namespace BerkeleyAccess.Formats.Dbm;

/// <summary>The header of a GDBM file, and the layout of its buckets, which is that of the writer's C structures.</summary>
/// <param name="IsBigEndian">The byte order.</param>
/// <param name="OffsetSize">The bytes in a file offset.</param>
/// <param name="SlotsAt">Where a bucket's slots start. The two integers before that are its depth and its count.</param>
internal sealed record GdbmHeader(bool IsBigEndian, int OffsetSize, int SlotsAt)
{
    private const uint FirstMagic = 0x13579acd, LastMagic = 0x13579ad1;
    private const int MostDirectoryBits = 30;

    // Offsets of 64 bits; the same, aligned to four bytes, as on i386; and offsets of 32 bits.
    private static readonly (int OffsetSize, int SlotsAt)[] Layouts = [(8, 112), (8, 84), (4, 60)];

    public long Directory { get; private init; }

    public int DirectoryBits { get; private init; }

    public int BucketSize { get; private init; }

    public int SlotsPerBucket { get; private init; }

    /// <summary>A slot has a hash, four bytes of the key, an offset, and two lengths.</summary>
    public int SlotSize => OffsetSize + (4 * sizeof(int));

    public static bool HasMagic(FileStart start) => IsMagic(start, isBigEndian: false) || IsMagic(start, isBigEndian: true);

    /// <summary>The oldest magic number does not tell the layout. The sizes in the header agree with only one.</summary>
    public static GdbmHeader Read(AccessContext context)
    {
        FileStart start = new(context.Store);
        bool isBigEndian = IsMagic(start, isBigEndian: true);
        return Layouts.Select(layout => new GdbmHeader(isBigEndian, layout.OffsetSize, layout.SlotsAt).WithFields(start.Padded))
            .FirstOrDefault(header => header is not null && HasMagic(start))
            ?? throw context.Damaged(0, "the sizes in its GDBM header do not agree");
    }

    public int IntegerAt(ReadOnlySpan<byte> bytes, int at) =>
        IsBigEndian ? BinaryPrimitives.ReadInt32BigEndian(bytes[at..]) : BinaryPrimitives.ReadInt32LittleEndian(bytes[at..]);

    public long OffsetAt(ReadOnlySpan<byte> bytes, int at) => OffsetSize == sizeof(int) ? IntegerAt(bytes, at)
        : IsBigEndian ? BinaryPrimitives.ReadInt64BigEndian(bytes[at..])
        : BinaryPrimitives.ReadInt64LittleEndian(bytes[at..]);

    private static bool IsMagic(FileStart start, bool isBigEndian) =>
        (isBigEndian ? BinaryPrimitives.ReadUInt32BigEndian(start.Padded) : BinaryPrimitives.ReadUInt32LittleEndian(start.Padded))
            is >= FirstMagic and <= LastMagic;

    private GdbmHeader? WithFields(ReadOnlySpan<byte> bytes)
    {
        ReadOnlySpan<byte> sizes = bytes[(8 + OffsetSize)..];
        (int directorySize, int bits) = (IntegerAt(sizes, 0), IntegerAt(sizes, 4));
        (int bucketSize, int slots) = (IntegerAt(sizes, 8), IntegerAt(sizes, 12));
        bool agrees = bits is >= 0 and <= MostDirectoryBits && directorySize == (long)OffsetSize << bits
            && slots > 0 && slots == ((long)bucketSize - SlotsAt) / SlotSize;
        return agrees
            ? this with { Directory = OffsetAt(bytes, 8), DirectoryBits = bits, BucketSize = bucketSize, SlotsPerBucket = slots }
            : null;
    }
}
