using System.Buffers.Binary;
using System.Numerics;

namespace BerkeleyAccess.Formats.Hash.Classic;

/// <summary>
/// The header of a db 1.85 hash table, and the arithmetic that turns buckets and overflow addresses into page numbers.
/// <code>
///  0 magic       16 log2(bsize)  32 ovfl_point  48 low_mask   64 h_charkey
///  4 version     20 dsize        36 last_freed  52 ffactor    68 spares: 32 u32
///  8 lorder      24 ssize        40 max_bucket  56 nkeys     196 bitmaps: 32 u16
/// 12 bsize       28 sshift       44 high_mask   60 hdrpages       (all big-endian)
///
/// file: | header | buckets 0-1 | overflow 1 | buckets 2-3 | overflow 2 | buckets 4-7 | overflow 3 | ...
/// </code>
/// Each doubling of the buckets ends in a split point, with room for 2,047 overflow pages. An overflow address is 16 bits: 5 for
/// the split point, then 11 for the page's number within it, from 1.
/// </summary>
internal sealed class ClassicHeader
{
    public const uint Magic = 0x00061561;
    public const int Size = 260;
    public const int MinPageSize = 32;
    public const int SplitPoints = 32, MaxBitmaps = 32;
    public const int SplitShift = 11, PagesPerSplitPoint = (1 << SplitShift) - 1;

    /// <summary>Means that the fill factor will be taken from the first page that overflows.</summary>
    public const uint UnchosenFillFactor = 65536;

    private const int SegmentShift = 8, ReservedBytes = 512;
    private const int MagicAt = 0, VersionAt = 4, ByteOrderAt = 8, PageSizeAt = 12, PageShiftAt = 16, SegmentsAt = 20;
    private const int SegmentSizeAt = 24, SegmentShiftAt = 28, SplitPointAt = 32, SearchStartAt = 36, MaxBucketAt = 40;
    private const int HighMaskAt = 44, LowMaskAt = 48, FillFactorAt = 52, CountAt = 56, HeaderPagesAt = 60, HashCheckAt = 64;
    private const int SparesAt = 68, BitmapsAt = 196;

    private readonly int[] _spares = new int[SplitPoints];
    private uint _segments = 1 << SegmentShift, _highMask, _lowMask;

    private ClassicHeader()
    {
    }

    public int Version { get; private init; } = 2;

    public ByteOrder ByteOrder { get; private init; }

    public int PageSize { get; private init; }

    public uint HeaderPages { get; private init; }

    /// <summary><c>h_charkey</c>: what the table's hash function gives for a fixed text.</summary>
    public uint HashCheck { get; private init; }

    /// <summary>The split point at which new overflow pages are made.</summary>
    public int SplitPoint { get; private set; }

    public uint MaxBucket { get; private set; }

    /// <summary><c>last_freed</c>: where the search for a free overflow page starts.</summary>
    public int SearchStart { get; set; }

    public uint FillFactor { get; set; }

    /// <summary>
    /// <c>nkeys</c>. It may be too low, even negative: db 1.85 does not count a pair that it adds to a page with a link.
    /// </summary>
    public int Count { get; set; }

    /// <summary>The overflow address of each bitmap page.</summary>
    public ushort[] Bitmaps { get; } = new ushort[MaxBitmaps];

    /// <summary>Whether the pages' byte order differs from the machine's.</summary>
    public bool IsSwapped => ByteOrder.IsSwapped();

    /// <summary>The number of overflow pages, free or not. Each has a bit in the bitmaps.</summary>
    public int OverflowPages => _spares[SplitPoint];

    public int UnusedAtSplitPoint => PagesPerSplitPoint - (OverflowPages - PagesBefore(SplitPoint));

    public int BitsPerBitmap => PageSize * 8;

    public int BitmapCount => (OverflowPages + BitsPerBitmap - 1) / BitsPerBitmap;

    public uint NextToSplit => (MaxBucket + 1) & _lowMask;

    /// <summary>The header of an empty table of 2 to the power <paramref name="depth"/> buckets and one bitmap page.</summary>
    public static ClassicHeader Create(int pageSize, ByteOrder order, uint fillFactor, int depth, uint hashCheck)
    {
        ClassicHeader header = new()
        {
            ByteOrder = order,
            PageSize = pageSize,
            HeaderPages = (uint)((ReservedBytes + pageSize - 1) / pageSize),
            HashCheck = hashCheck,
            FillFactor = fillFactor,
            SplitPoint = depth,
            SearchStart = 2,
            MaxBucket = (1u << depth) - 1,
            _lowMask = (1u << depth) - 1,
            _highMask = (2u << depth) - 1,
        };
        header._spares[depth] = header._spares[depth + 1] = depth + 1;
        header.Bitmaps[0] = (ushort)header.AddressOfBit(0);
        return header;
    }

    public static bool HasMagic(ReadOnlySpan<byte> start) => start.Length >= sizeof(uint) && Field(start, MagicAt) == Magic;

    /// <summary>Reads the fields without validating them. Call <see cref="FindFault"/> before using them.</summary>
    public static ClassicHeader Read(ReadOnlySpan<byte> bytes)
    {
        ClassicHeader header = new()
        {
            Version = (int)Field(bytes, VersionAt),
            ByteOrder = (ByteOrder)Field(bytes, ByteOrderAt),
            PageSize = (int)Field(bytes, PageSizeAt),
            HeaderPages = Field(bytes, HeaderPagesAt),
            HashCheck = Field(bytes, HashCheckAt),
            SplitPoint = (int)Field(bytes, SplitPointAt),
            SearchStart = (int)Field(bytes, SearchStartAt),
            MaxBucket = Field(bytes, MaxBucketAt),
            FillFactor = Field(bytes, FillFactorAt),
            Count = (int)Field(bytes, CountAt),
            _segments = Field(bytes, SegmentsAt),
            _highMask = Field(bytes, HighMaskAt),
            _lowMask = Field(bytes, LowMaskAt),
        };
        for (int i = 0; i < SplitPoints; i++)
        {
            header._spares[i] = (int)Field(bytes, SparesAt + (i * sizeof(uint)));
            header.Bitmaps[i] = BinaryPrimitives.ReadUInt16BigEndian(bytes[(BitmapsAt + (i * sizeof(ushort)))..]);
        }

        return header;
    }

    /// <summary>Checks the fields that only db 1.85 itself reads.</summary>
    public static string? FindFaultInDerivedFields(ReadOnlySpan<byte> bytes)
    {
        if (Field(bytes, PageShiftAt) != BitOperations.Log2(Field(bytes, PageSizeAt)))
        {
            return "the page shift does not match the page size";
        }

        uint shift = Field(bytes, SegmentShiftAt);
        bool isValid = shift < 31
            && Field(bytes, SegmentSizeAt) == 1u << (int)shift
            && Field(bytes, SegmentsAt) > Field(bytes, MaxBucketAt) >> (int)shift;
        return isValid ? null : "the segment sizes do not cover the buckets";
    }

    /// <summary>The bucket of a hash in a table whose last bucket is given.</summary>
    public static uint BucketOf(uint hash, uint maxBucket)
    {
        uint mask = (uint)((1UL << BitLength(maxBucket)) - 1);
        return (hash & mask) > maxBucket ? hash & (mask >> 1) : hash & mask;
    }

    /// <summary>How many low bits the hashes in a bucket share.</summary>
    public static int DepthOf(uint bucket, uint maxBucket)
    {
        int bits = BitLength(maxBucket);
        return bits > 0 && (bucket | (1u << (bits - 1))) > maxBucket ? bits - 1 : bits;
    }

    public static int BitLength(uint number) => 32 - BitOperations.LeadingZeroCount(number);

    public string? FindFault()
    {
        if (!PageSizes.IsPowerOfTwo(PageSize, MinPageSize))
        {
            return $"the bucket size is {PageSize}";
        }

        if (ByteOrder is not (ByteOrder.LittleEndian or ByteOrder.BigEndian))
        {
            return $"the byte order is {(int)ByteOrder}";
        }

        if (HeaderPages > ReservedBytes / MinPageSize || HeaderPages * PageSize < Size)
        {
            return $"the header claims {HeaderPages} pages";
        }

        bool areMasks = BitOperations.IsPow2(_lowMask + 1) && _highMask == (2L * _lowMask) + 1;
        if (!areMasks || MaxBucket < _lowMask || MaxBucket > _highMask)
        {
            return "the masks do not match the number of buckets";
        }

        return SplitPoint >= SplitPoints || SplitPoint < BitLength(MaxBucket)
            ? $"split point {SplitPoint} does not match the number of buckets"
            : FindFaultInSpares();
    }

    public void Write(Span<byte> bytes)
    {
        uint segments = Math.Max(_segments, BitOperations.RoundUpToPowerOf2((MaxBucket >> SegmentShift) + 1));
        ReadOnlySpan<uint> fields =
        [
            Magic, (uint)Version, (uint)ByteOrder, (uint)PageSize, (uint)BitOperations.Log2((uint)PageSize),
            segments, 1 << SegmentShift, SegmentShift, (uint)SplitPoint, (uint)SearchStart, MaxBucket, _highMask, _lowMask,
            FillFactor, (uint)Count, HeaderPages, HashCheck,
        ];
        for (int i = 0; i < fields.Length; i++)
        {
            BinaryPrimitives.WriteUInt32BigEndian(bytes[(i * sizeof(uint))..], fields[i]);
        }

        for (int i = 0; i < SplitPoints; i++)
        {
            BinaryPrimitives.WriteInt32BigEndian(bytes[(SparesAt + (i * sizeof(uint)))..], _spares[i]);
            BinaryPrimitives.WriteUInt16BigEndian(bytes[(BitmapsAt + (i * sizeof(ushort)))..], Bitmaps[i]);
        }
    }

    public uint BucketOf(uint hash) => (hash & _highMask) > MaxBucket ? hash & _lowMask : hash & _highMask;

    public uint PageOfBucket(uint bucket) => HeaderPages + bucket + (uint)PagesBefore(BitLength(bucket));

    /// <summary>The bucket that starts on a page, if any does.</summary>
    public uint? BucketOfPage(uint page)
    {
        for (int point = 0; point <= BitLength(MaxBucket); point++)
        {
            uint bucket = page - HeaderPages - (uint)PagesBefore(point);
            if (bucket <= MaxBucket && BitLength(bucket) == point)
            {
                return bucket;
            }
        }

        return null;
    }

    /// <summary>Whether every bucket of an earlier header is still on the same page, as it is after any growth.</summary>
    public bool KeepsBucketsOf(ClassicHeader earlier)
    {
        int points = BitLength(earlier.MaxBucket);
        return (PageSize, HeaderPages) == (earlier.PageSize, earlier.HeaderPages) && MaxBucket >= earlier.MaxBucket
            && _spares.AsSpan(0, points).SequenceEqual(earlier._spares.AsSpan(0, points));
    }

    /// <summary>Whether this overflow address has been allocated, even if it is free now.</summary>
    public bool IsAddress(int address)
    {
        int point = address >> SplitShift;
        return point <= SplitPoint && (address & PagesPerSplitPoint) != 0 && BitOfAddress(address) < _spares[point];
    }

    public uint PageOfAddress(int address) =>
        PageOfBucket((1u << (address >> SplitShift)) - 1) + (uint)(address & PagesPerSplitPoint);

    public int BitOfAddress(int address) => PagesBefore(address >> SplitShift) + (address & PagesPerSplitPoint) - 1;

    public int AddressOfBit(int bit)
    {
        int point = SplitPoint;
        while (PagesBefore(point) > bit)
        {
            point--;
        }

        return (point << SplitShift) + bit - PagesBefore(point) + 1;
    }

    /// <summary>Makes one more overflow page, at the next split point if this one is full, and returns its bit.</summary>
    public int AddOverflowPage()
    {
        if (UnusedAtSplitPoint == 0)
        {
            MoveToNextSplitPoint();
        }

        return _spares[SplitPoint]++;
    }

    public void AddBucket()
    {
        if (++MaxBucket > _highMask)
        {
            _lowMask = _highMask;
            _highMask = MaxBucket | _lowMask;
        }

        if (BitLength(MaxBucket) > SplitPoint)
        {
            MoveToNextSplitPoint();
        }
    }

    private static uint Field(ReadOnlySpan<byte> bytes, int at) => BinaryPrimitives.ReadUInt32BigEndian(bytes[at..]);

    private int PagesBefore(int point) => point == 0 ? 0 : _spares[point - 1];

    private void MoveToNextSplitPoint()
    {
        _spares[SplitPoint + 1] = _spares[SplitPoint];
        SplitPoint++;
    }

    private string? FindFaultInSpares()
    {
        for (int point = 0; point <= SplitPoint; point++)
        {
            if ((long)_spares[point] - PagesBefore(point) is < 0 or > PagesPerSplitPoint)
            {
                return $"split point {point} has an impossible number of overflow pages";
            }
        }

        if (BitmapCount > MaxBitmaps)
        {
            return "there are more overflow pages than the bitmaps can hold";
        }

        for (int i = 0; i < BitmapCount; i++)
        {
            if (!IsAddress(Bitmaps[i]))
            {
                return $"bitmap {i} is at an address that does not exist";
            }
        }

        return null;
    }
}
