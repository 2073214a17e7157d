using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Trees;

/// <summary>What a page holds: the low five bits of its flags.</summary>
internal enum PageKind
{
    /// <summary>A page that we freed. db 1.85 leaves a freed page the kind that it had.</summary>
    Free = 0,
    KeyBranch = 0x01,
    KeyLeaf = 0x02,
    Overflow = 0x04,
    RecordBranch = 0x08,
    RecordLeaf = 0x10,
}

/// <summary>
/// Any page of a tree file but the first.
/// <code>
/// 0        4          8      12      16      18      20           lower      upper
/// | number | previous | next | flags | lower | upper | u16 slots... |  room  | ...entries |
/// </code>
/// The slots are in order, and each is the offset of an entry. Overflow and free pages have the header alone.
/// </summary>
/// <remarks>Nothing here checks bounds: <see cref="PageCheck"/> validates each page once, before it is used.</remarks>
internal readonly unsafe ref struct TreePage(byte* start)
{
    public const int HeaderSize = 20;
    public const int SlotSize = sizeof(ushort);

    private const int NumberAt = 0;
    private const int PreviousAt = 4;
    private const int NextAt = 8;
    private const int FlagsAt = 12;
    private const int LowerAt = 16;
    private const int UpperAt = 18;
    private const uint KindMask = 0x1f;

    public TreePage(Frame frame)
        : this(frame.Page)
    {
    }

    public byte* Start { get; } = start;

    public ref uint Number => ref *(uint*)(Start + NumberAt);

    /// <summary>The page to the left on the same level, or 0.</summary>
    public ref uint Previous => ref *(uint*)(Start + PreviousAt);

    /// <summary>The page to the right on the same level, or the next of a chain or of the free list, or 0.</summary>
    public ref uint Next => ref *(uint*)(Start + NextAt);

    public ref uint Flags => ref *(uint*)(Start + FlagsAt);

    public PageKind Kind => (PageKind)(Flags & KindMask);

    public bool IsLeaf => (Flags & (uint)(PageKind.KeyLeaf | PageKind.RecordLeaf)) != 0;

    public int Lower
    {
        get => *(ushort*)(Start + LowerAt);
        set => *(ushort*)(Start + LowerAt) = (ushort)value;
    }

    /// <summary>Where the entries begin. On an empty 64K page that is stored as 0.</summary>
    public int Upper
    {
        get => (ushort)(*(ushort*)(Start + UpperAt) - 1) + 1;
        set => *(ushort*)(Start + UpperAt) = (ushort)value;
    }

    public int Count => (Lower - HeaderSize) >> 1;

    /// <summary>The free bytes between the slots and the entries.</summary>
    public int Room => Upper - Lower;

    public ushort* Slots => (ushort*)(Start + HeaderSize);

    /// <summary>Entries are padded to a multiple of four bytes.</summary>
    public static int Padded(int size) => (size + 3) & ~3;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public byte* Entry(int index)
    {
        Debug.Assert(index >= 0 && index < Count);
        return Start + Slots[(uint)index];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public KeyLeafEntry KeyLeaf(int index) => new(Entry(index));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public KeyBranchEntry KeyBranch(int index) => new(Entry(index));

    public RecordLeafEntry RecordLeaf(int index) => new(Entry(index));

    public RecordBranchEntry RecordBranch(int index) => new(Entry(index));

    /// <summary>The page below an entry of either kind of branch.</summary>
    public uint Child(int index) => Kind == PageKind.KeyBranch ? KeyBranch(index).Child : RecordBranch(index).Child;

    /// <summary>The size of an entry with its padding, without its slot.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int SizeOf(int index) => Padded((int)LengthOf(Kind, Entry(index)));

    /// <summary>The size of an entry without its padding. It is wide, so that a damaged entry cannot make it wrap.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long LengthOf(PageKind kind, byte* entry) =>
        kind == PageKind.KeyLeaf ? new KeyLeafEntry(entry).Length
        : kind == PageKind.KeyBranch ? new KeyBranchEntry(entry).Length
        : kind == PageKind.RecordLeaf ? new RecordLeafEntry(entry).Length
        : RecordBranchEntry.Size;

    /// <summary>Makes this an empty page with no neighbours.</summary>
    public void Format(uint number, PageKind kind, int pageSize)
    {
        Number = number;
        Previous = Next = 0;
        Flags = (uint)kind;
        Lower = HeaderSize;
        Upper = pageSize;
    }

    /// <summary>
    /// Gives an entry another size, by moving those that lie below it. It may grow by the <see cref="Room"/>. The caller must
    /// write it anew, but for its padding.
    /// </summary>
    public byte* Resize(int index, int size)
    {
        int offset = Slots[index], upper = Upper, growth = size - SizeOf(index);
        Debug.Assert(growth <= Room && size == Padded(size));
        if (growth != 0)
        {
            new Span<byte>(Start + upper, offset - upper).CopyTo(new Span<byte>(Start + upper - growth, offset - upper));
            new Span<byte>(Start + upper, Math.Max(-growth, 0)).Clear();
            Upper = upper - growth;
            LowerSlotsUpTo((ushort)offset, (ushort)growth);
        }

        *(uint*)(Entry(index) + size - sizeof(uint)) = 0;
        return Entry(index);
    }

    /// <summary>Packs the entries against the end of the page, in the order of their slots.</summary>
    public void Pack(int pageSize, byte* scratch)
    {
        int upper = Upper;
        Unsafe.CopyBlockUnaligned(scratch + upper, Start + upper, (uint)(pageSize - upper));
        PageKind kind = Kind;
        upper = pageSize;
        for (ushort* slot = Slots, end = slot + Count; slot < end; slot++)
        {
            byte* entry = scratch + *slot;
            int size = Padded((int)LengthOf(kind, entry));
            upper -= size;
            Unsafe.CopyBlockUnaligned(Start + upper, entry, (uint)size);
            *slot = (ushort)upper;
        }

        Upper = upper;
    }

    /// <summary>The bytes that the entries take, without their slots and without any gaps between them.</summary>
    public int SumOfSizes()
    {
        int sum = 0;
        for (int index = 0, count = Count; index < count; index++)
        {
            sum += SizeOf(index);
        }

        return sum;
    }

    public void SwapHeader()
    {
        Swap.Words(Start, 4);
        Swap.Halves(Start + LowerAt, 2);
    }

    private void LowerSlotsUpTo(ushort offset, ushort distance)
    {
        ushort* slot = Slots, end = slot + Count;
        for (; Vector.IsHardwareAccelerated && slot + Vector<ushort>.Count <= end; slot += Vector<ushort>.Count)
        {
            Vector<ushort> slots = Vector.Load(slot);
            (slots - (Vector.LessThanOrEqual(slots, Vector.Create(offset)) & Vector.Create(distance))).Store(slot);
        }

        for (; slot < end; slot++)
        {
            *slot -= *slot <= offset ? distance : default;
        }
    }
}
