using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Formats.Sleepycat;

internal enum PageType : byte
{
    Free = 0,

    /// <summary>Version 7 keeps many duplicates in a chain of these, not in a tree.</summary>
    DuplicateList = 1,
    UnsortedBucket = 2,
    KeyBranch = 3,
    RecordBranch = 4,
    PairLeaf = 5,
    RecordLeaf = 6,
    Overflow = 7,
    HashMeta = 8,
    TreeMeta = 9,
    SortedDuplicateLeaf = 12,
    SortedBucket = 13,
}

/// <summary>
/// Any page but a <see cref="MetaPage"/>.
/// <code>
/// | 8 number | 12 previous | 16 next | 20 slots | 22 lowest byte | 24 level | 25 type | (28 checksum) | slots .. items |
///
/// leaf item:     u16 length, u8 kind, bytes      or   u16 -, u8 kind, u8 -, u32 page, u32 length
/// key branch:    u16 length, u8 kind, u8 -, u32 child, u32 records, key (inline, or a leaf item that names a chain)
/// record branch: u32 child, u32 records
/// bucket item:   u8 kind, bytes                  or   u8 kind, 3 bytes -, u32 page, u32 length
/// duplicate set: (u16 length, bytes, u16 length) ...
/// </code>
/// A bucket item ends where the previous slot's item begins. An overflow page reuses three fields: its data replaces the slots,
/// "lowest byte" is the data's length, and the slot count is the chain's reference count.
/// </summary>
internal readonly ref struct ItemPage(ReadOnlySpan<byte> bytes, FileLayout layout)
{
    public const int ChecksumAt = 28;
    public const int LeafLevel = 1, Alignment = 4;

    /// <summary>The two lengths around each member of a set of duplicates.</summary>
    public const int MemberOverhead = 4;

    public const int NumberAt = 8, PreviousAt = 12, NextAt = 16, CountAt = 20, LowestAt = 22, LevelAt = 24, TypeAt = 25;
    public const int KindAt = 2, InlineAt = 3, PageAt = 4, LengthAt = 8, ReferenceSize = 12, Deleted = 0x80;
    public const int SlotSize = sizeof(ushort), BranchKeyAt = 12, RecordBranchSize = 8, ChildAt = 4, InlineKind = 1;

    private readonly ReadOnlySpan<byte> _bytes = bytes;
    private readonly Endianness _integers = layout.Integers;
    private readonly int _headerSize = layout.HeaderSize;

    public ReadOnlySpan<byte> Bytes => _bytes;

    public uint Number => _integers.U32(_bytes, NumberAt);

    /// <summary>The previous page in a chain. In the root of a tree that counts records, the record count.</summary>
    public uint Previous => _integers.U32(_bytes, PreviousAt);

    public uint Next => _integers.U32(_bytes, NextAt);

    public int Count => _integers.U16(_bytes, CountAt);

    public int Level => _bytes[LevelAt];

    public PageType Type => (PageType)_bytes[TypeAt];

    public bool IsMeta => Type is PageType.HashMeta or PageType.TreeMeta;

    public bool IsBranch => Type is PageType.KeyBranch or PageType.RecordBranch;

    public bool IsBucket => Type is PageType.SortedBucket or PageType.UnsortedBucket;

    /// <summary>Whether a hash table has reserved this page and never written it.</summary>
    public bool IsBlank => Type == PageType.Free && !_bytes[PreviousAt..LowestAt].ContainsAnyExcept((byte)0);

    public bool IsUnusedBucket => IsBlank || (IsBucket && Count == 0 && Previous == 0 && Next == 0);

    /// <summary>The slots that one entry takes: two for a key and its value.</summary>
    public int Stride => Type == PageType.PairLeaf || IsBucket ? 2 : 1;

    public int SlotsEnd => _headerSize + (Count * SlotSize);

    /// <summary>The offset at which items begin. On an empty 64 KiB page it is stored as 0.</summary>
    public int Lowest => Count == 0 && OverflowLength == 0 ? _bytes.Length : OverflowLength;

    public int UsedBytes => SlotsEnd + _bytes.Length - Lowest;

    public int FreeBytes => Lowest - SlotsEnd;

    public bool HasValidCounts => Type == PageType.Overflow
        ? OverflowLength > 0 && _headerSize + OverflowLength <= _bytes.Length
        : SlotsEnd <= _bytes.Length && Count % Stride == 0 && (Count > 0 || !IsBranch);

    public ReadOnlySpan<byte> OverflowBytes => _bytes.Slice(_headerSize, OverflowLength);

    private int OverflowLength => _integers.U16(_bytes, LowestAt);

    public static int Align(int size) => (size + Alignment - 1) & -Alignment;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int OffsetAt(int slot) => _integers.U16(_bytes, _headerSize + (slot * SlotSize));

    /// <summary>Whether a slot of a leaf shares its key with the pair before, as duplicates do.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool RepeatsKey(int slot) =>
        Type == PageType.PairLeaf && slot >= 2 && slot % 2 == 0 && OffsetAt(slot) == OffsetAt(slot - 2);

    public int FirstSlotOfKey(int slot)
    {
        while (RepeatsKey(slot))
        {
            slot -= 2;
        }

        return slot;
    }

    /// <summary>How many slots a key and its values take, given the first.</summary>
    public int SlotsOfKey(int first)
    {
        int end = first + 2;
        while (end < Count && RepeatsKey(end))
        {
            end += 2;
        }

        return end - first;
    }

    /// <summary>The fast path of <see cref="ItemAt"/> in a tree, for an item that is inline and not deleted.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryGetInline(int slot, out ReadOnlySpan<byte> item)
    {
        int offset = OffsetAt(slot), start = offset + (Type == PageType.KeyBranch ? BranchKeyAt : InlineAt);
        if (start <= _bytes.Length && offset > _headerSize && _bytes[offset + KindAt] == InlineKind
            && _integers.U16(_bytes, offset) is var length && start + length <= _bytes.Length)
        {
            item = _bytes.Slice(start, length);
            return true;
        }

        item = default;
        return false;
    }

    /// <summary>The fast path of <see cref="ItemAt"/> in a bucket, for an item that is inline.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryGetInBucket(int slot, out ReadOnlySpan<byte> item)
    {
        int offset = OffsetAt(slot), end = slot > 0 ? OffsetAt(slot - 1) : _bytes.Length;
        bool isInline = offset < end && end <= _bytes.Length && offset > _headerSize && _bytes[offset] == InlineKind;
        item = isInline ? _bytes[(offset + 1)..end] : default;
        return isInline;
    }

    /// <summary>The bytes that a slot's item takes, padding included. Its first four must lie in the page.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int SizeAt(int slot)
    {
        int offset = OffsetAt(slot);
        return IsBucket ? (slot == 0 ? _bytes.Length : OffsetAt(slot - 1)) - offset
            : Type == PageType.RecordBranch ? RecordBranchSize
            : Type == PageType.KeyBranch ? Align(BranchKeyAt + _integers.U16(_bytes, offset))
            : (_bytes[offset + KindAt] & ~Deleted) == InlineKind ? Align(InlineAt + _integers.U16(_bytes, offset))
            : ReferenceSize;
    }

    /// <summary>The item of a leaf or bucket, or the key of a branch. Its kind is Invalid if it is out of bounds.</summary>
    public Item ItemAt(int slot)
    {
        ReadOnlySpan<byte> span = SpanAt(slot);
        return Type switch
        {
            PageType.KeyBranch => BranchKey(span),
            PageType.RecordBranch =>
                span.Length < RecordBranchSize ? default : Item.Inline([]) with { SizeInPage = RecordBranchSize },
            _ => IsBucket ? BucketItem(span) : LeafItem(span),
        };
    }

    /// <summary>Where a branch entry has its child, which its record count follows.</summary>
    public int ChildOffset(int slot) => OffsetAt(slot) + (Type == PageType.KeyBranch ? ChildAt : 0);

    /// <summary>A branch entry's child and record count. Both are 0 if the entry is out of bounds.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (uint Page, uint Records) ChildAtSlot(int slot)
    {
        int at = ChildOffset(slot);
        return at > _headerSize + ChildAt && at + RecordBranchSize <= _bytes.Length
            ? (_integers.U32(_bytes, at), _integers.U32(_bytes, at + sizeof(uint)))
            : default;
    }

    /// <summary>Where a member begins, in a set of duplicates whose lengths have been checked.</summary>
    public int OffsetOfMember(ReadOnlySpan<byte> set, int index)
    {
        int offset = 0;
        for (; index > 0; index--)
        {
            offset += _integers.U16(set, offset) + MemberOverhead;
        }

        return offset;
    }

    /// <summary>The member at an offset in a set of duplicates. Its kind is Invalid unless both its lengths agree.</summary>
    public Item MemberAt(ReadOnlySpan<byte> set, int offset)
    {
        if (offset + MemberOverhead > set.Length)
        {
            return default;
        }

        int length = _integers.U16(set, offset);
        int start = offset + sizeof(ushort);
        bool isIntact = offset + length + MemberOverhead <= set.Length && _integers.U16(set, start + length) == length;
        return isIntact ? Item.Inline(set.Slice(start, length)) with { SizeInPage = length + MemberOverhead } : default;
    }

    private ReadOnlySpan<byte> SpanAt(int slot)
    {
        if ((uint)slot >= Count)
        {
            return [];
        }

        int start = OffsetAt(slot);
        int end = IsBucket && slot > 0 ? OffsetAt(slot - 1) : _bytes.Length;
        return start >= SlotsEnd && start < end && end <= _bytes.Length ? _bytes[start..end] : [];
    }

    private Item LeafItem(ReadOnlySpan<byte> span)
    {
        if (span.Length < InlineAt)
        {
            return default;
        }

        int end = InlineAt + _integers.U16(span, 0);
        Item item = (span[KindAt] & ~Deleted) switch
        {
            1 when end <= span.Length => Item.Inline(span[InlineAt..end]) with { SizeInPage = end },
            2 => Reference(ItemKind.DuplicateTree, span),
            3 => Reference(ItemKind.Overflow, span),
            4 => Reference(ItemKind.External, span),
            _ => default,
        };
        return item with { IsDeleted = (span[KindAt] & Deleted) != 0 };
    }

    private Item BranchKey(ReadOnlySpan<byte> span)
    {
        int end = span.Length < BranchKeyAt ? int.MaxValue : BranchKeyAt + _integers.U16(span, 0);
        if (end > span.Length)
        {
            return default;
        }

        Item key = (span[KindAt] & ~Deleted) switch
        {
            1 => Item.Inline(span[BranchKeyAt..end]),
            3 => Reference(ItemKind.Overflow, span[BranchKeyAt..end]),
            _ => default,
        };
        return key with { SizeInPage = end };
    }

    private Item BucketItem(ReadOnlySpan<byte> span)
    {
        Item item = (span.IsEmpty ? 0 : span[0]) switch
        {
            1 => Item.Inline(span[1..]),
            2 => new Item { Kind = ItemKind.DuplicateSet, Bytes = span[1..] },
            3 => Reference(ItemKind.Overflow, span),
            4 when span.Length >= LengthAt => new Item { Kind = ItemKind.DuplicateTree, Page = _integers.U32(span, PageAt) },
            5 => Reference(ItemKind.External, span),
            _ => default,
        };
        return item with { SizeInPage = span.Length };
    }

    private Item Reference(ItemKind kind, ReadOnlySpan<byte> span) => span.Length < ReferenceSize ? default : new Item
    {
        Kind = kind,
        Page = _integers.U32(span, PageAt),
        Length = _integers.U32(span, LengthAt),
        SizeInPage = ReferenceSize,
    };
}
