using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Formats.Hash.Large;

/// <summary>
/// A page of a bucket.
/// <code>
/// 0        4        8      12     16      18         20     22      24
/// | number | prefix | next | kind | count | capacity | used | depth | tags | extents |  record   record record  | checksum |
/// </code>
/// There is room for <c>capacity</c> slots. A slot is a tag, the low byte of its record's hash, and an extent, the record's
/// offset and size. Slots are in the order of their offsets.
/// </summary>
/// <remarks>
/// A record may lie anywhere, but is stored at or soon after its <see cref="Home"/>, which depends only on its hash. So a look-up
/// prefetches the slots and the record together, and waits for memory once instead of twice.
/// </remarks>
internal readonly ref struct BucketPage(Span<byte> bytes)
{
    public const int SlotSize = 1 + ExtentSize;

    private const int PrefixAt = 4, NextAt = 8, CountAt = 16, CapacityAt = 18, UsedAt = 20, DepthAt = 22, TagsAt = 24;
    private const int ExtentSize = 4;

    private readonly Span<byte> _bytes = bytes;

    public LargePageKind Kind => (LargePageKind)Field<uint>(LargePageCodec.KindAt);

    /// <summary>On a bucket's first page: its lowest hash.</summary>
    public ref uint Prefix => ref Field<uint>(PrefixAt);

    /// <summary>On a bucket's first page: how many top bits its hashes share.</summary>
    public ref ushort Depth => ref Field<ushort>(DepthAt);

    /// <summary>The bucket's next page, or 0.</summary>
    public ref uint Next => ref Field<uint>(NextAt);

    public int Count
    {
        get => Field<ushort>(CountAt);
        private set => Field<ushort>(CountAt) = (ushort)value;
    }

    public int Capacity
    {
        get => Field<ushort>(CapacityAt);
        private set => Field<ushort>(CapacityAt) = (ushort)value;
    }

    /// <summary>The bytes that neither a record nor its slot takes.</summary>
    public int FreeBytes => End - TagsAt - (Count * SlotSize) - Used;

    public Span<byte> Tags => _bytes.Slice(TagsAt, Count);

    /// <summary>One more than the bucket's highest hash.</summary>
    public long PrefixEnd => Prefix + (1L << (32 - Depth));

    private int Used
    {
        get => Field<ushort>(UsedAt);
        set => Field<ushort>(UsedAt) = (ushort)value;
    }

    private int Start => TagsAt + (Capacity * SlotSize);

    private int End => _bytes.Length - LargePageCodec.ChecksumSize;

    private Span<Extent> Extents => MemoryMarshal.Cast<byte, Extent>(_bytes.Slice(TagsAt + Capacity, Capacity * ExtentSize));

    /// <summary>Any two records fit a page.</summary>
    public static int LargestRecord(int pageSize) => ((pageSize - LargePageCodec.ChecksumSize - TagsAt) / 2) - SlotSize;

    /// <summary>A record's preferred offset. It mixes all bits of the hash, because a bucket's top bits are equal.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Home(uint hash, int pageSize) =>
        (pageSize >> 6) + (int)(((ulong)(hash * 0x9E3779B1) * (uint)(pageSize - (pageSize >> 4))) >> 32);

    public bool Covers(uint hash) => (ulong)(hash ^ Prefix) >> (32 - Depth) == 0;

    public bool HasRoom(int size) => size + SlotSize <= FreeBytes;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public BucketRecord Record(int index)
    {
        Extent extent = ExtentAt(index);
        return new BucketRecord(_bytes.Slice(extent.Offset, extent.Size));
    }

    public int OffsetOf(int index) => ExtentAt(index).Offset;

    /// <summary>Makes a zeroed page an empty one, with slots for as many records as it will probably get.</summary>
    public void Format(uint number, LargePageKind kind, int capacity)
    {
        LargePageCodec.Label(_bytes, number, kind);
        Capacity = capacity;
    }

    /// <summary>No other member may be used until this has returned null.</summary>
    public string? FindFault()
    {
        if (Count > Capacity || Start > End || Depth > BucketDirectory.MaxDepth || (uint)((ulong)Prefix << Depth) != 0)
        {
            return "the bucket's header is impossible";
        }

        int end = Start, used = 0;
        foreach (Extent extent in Extents[..Count])
        {
            if (extent.Offset < end || extent.End > End || !new BucketRecord(_bytes.Slice(extent.Offset, extent.Size)).IsValid)
            {
                return $"the record at offset {extent.Offset} does not fit its place";
            }

            (end, used) = (extent.End, used + extent.Size);
        }

        return used == Used ? null : "the bucket's records do not add up to what it says";
    }

    /// <summary>Adds a slot, and gives its record to be filled. The page has room.</summary>
    public BucketRecord Add(uint hash, int size)
    {
        int home = Home(hash, _bytes.Length);
        if (Count == Capacity || !TryFindGap(home, size, out int index, out int offset))
        {
            Repack(home, size);
            TryFindGap(home, size, out index, out offset);
        }

        int count = Count++;
        Span<byte> tags = Tags;
        Span<Extent> extents = Extents;
        tags[index..count].CopyTo(tags[(index + 1)..]);
        extents[index..count].CopyTo(extents[(index + 1)..]);
        (tags[index], extents[index]) = ((byte)hash, new Extent((ushort)offset, (ushort)size));
        Used += size;
        Debug.Assert(offset >= (index == 0 ? Start : extents[index - 1].End), "The record overlaps the one before.");
        Debug.Assert(offset + size <= (index == count ? End : extents[index + 1].Offset), "The record overlaps the next.");
        return new BucketRecord(_bytes.Slice(offset, size));
    }

    public void Remove(int index)
    {
        Span<byte> tags = Tags;
        Span<Extent> extents = Extents[..tags.Length];
        _bytes.Slice(extents[index].Offset, extents[index].Size).Clear();
        Used -= extents[index].Size;
        tags[(index + 1)..].CopyTo(tags[index..]);
        extents[(index + 1)..].CopyTo(extents[index..]);
        (tags[^1], extents[^1]) = (0, default);
        Count--;
        Debug.Assert(FindFault() is null);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Extent ExtentAt(int index) => MemoryMarshal.Read<Extent>(_bytes[(TagsAt + Capacity + (index * ExtentSize))..]);

    // No page is smaller than its header.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref T Field<T>(int offset) => ref Unsafe.As<byte, T>(ref Unsafe.Add(ref MemoryMarshal.GetReference(_bytes), offset));

    /// <summary>The index of the first record at or after an offset.</summary>
    private int IndexAt(ReadOnlySpan<Extent> extents, int offset)
    {
        int index = Math.Min(extents.Length, (int)((uint)(extents.Length * offset) >> int.TrailingZeroCount(_bytes.Length)));
        while (index > 0 && extents[index - 1].Offset >= offset)
        {
            index--;
        }

        while (index < extents.Length && extents[index].Offset < offset)
        {
            index++;
        }

        return index;
    }

    private bool TryFindGap(int home, int size, out int index, out int offset)
    {
        // Align to a multiple of the record's size, so that records of one size leave no unusable gaps.
        ReadOnlySpan<Extent> extents = Extents[..Count];
        int start = Start, wanted = start + (int)((uint)Math.Max(0, home - start + size - 1) / (uint)size * (uint)size);
        index = IndexAt(extents, wanted);
        offset = index == 0 ? wanted : Math.Max(wanted, extents[index - 1].End);
        if (TryFindGapFrom(extents, size, ref index, ref offset))
        {
            return true;
        }

        (index, offset) = (0, start);
        return TryFindGapFrom(extents, size, ref index, ref offset);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryFindGapFrom(ReadOnlySpan<Extent> extents, int size, ref int index, ref int offset)
    {
        (int at, int gap) = (index, offset);
        for (; at < extents.Length && extents[at].Offset - gap < size; at++)
        {
            gap = extents[at].End;
        }

        (index, offset) = (at, gap);
        return gap + size <= End;
    }

    /// <summary>
    /// Compacts the page so that all free space is at a new record's home, and sizes the slot array for the mean record.
    /// </summary>
    private void Repack(int home, int size)
    {
        using SpanOwner<byte> copy = SpanOwner<byte>.Allocate(_bytes.Length);
        _bytes.CopyTo(copy.Span);
        BucketPage old = new(copy.Span);
        int count = Count, spare = FreeBytes - size - SlotSize;
        _bytes[TagsAt..End].Clear();
        Capacity = count + 1 + (spare / (((Used + size + count) / (count + 1)) + SlotSize));
        old.Tags.CopyTo(Tags);

        int firstAfterGap = old.IndexAt(old.Extents[..count], home), gap = End - Start - Used;
        for (int index = 0, offset = Start; index < count; index++)
        {
            Span<byte> record = old.Record(index).Bytes;
            offset += index == firstAfterGap ? gap : 0;
            record.CopyTo(_bytes[offset..]);
            Extents[index] = new Extent((ushort)offset, (ushort)record.Length);
            offset += record.Length;
        }
    }

    [StructLayout(LayoutKind.Sequential, Pack = 1)]
    private readonly record struct Extent(ushort Offset, ushort Size)
    {
        public int End => Offset + Size;
    }
}
