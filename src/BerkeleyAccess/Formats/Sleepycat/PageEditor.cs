using System.Diagnostics;
using System.Numerics;
using System.Runtime.InteropServices;
using static BerkeleyAccess.Formats.Sleepycat.ItemPage;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Changes an <see cref="ItemPage"/> that is packed, and keeps it so. Unused bytes are zero.</summary>
internal readonly ref struct PageEditor(Span<byte> bytes, FileLayout layout)
{
    private readonly Span<byte> _bytes = bytes;
    private readonly Endianness _integers = layout.Integers;

    public ItemPage View { get; } = new(bytes, layout);

    public uint Number => View.Number;

    public int Count => View.Count;

    /// <summary>The bytes that an item takes in a page of some type, without its slot.</summary>
    public static int SizeOf(in Item item, PageType type)
    {
        bool isInPage = item.Kind is ItemKind.Inline or ItemKind.DuplicateSet;
        return type switch
        {
            PageType.RecordBranch => RecordBranchSize,
            PageType.KeyBranch => Align(BranchKeyAt + (isInPage ? item.Bytes.Length : ReferenceSize)),
            PageType.SortedBucket or PageType.UnsortedBucket =>
                isInPage ? 1 + item.Bytes.Length : item.Kind == ItemKind.Overflow ? ReferenceSize : LengthAt,
            _ => isInPage ? Align(InlineAt + item.Bytes.Length) : ReferenceSize,
        };
    }

    /// <summary>Makes it an empty page with no links.</summary>
    public void Format(uint number, PageType type, int level)
    {
        _integers.SetU32(_bytes, NumberAt, number);
        _bytes[PreviousAt..LevelAt].Clear();
        (_bytes[LevelAt], _bytes[TypeAt]) = ((byte)level, (byte)type);
        Clear();
    }

    /// <summary>Removes all items.</summary>
    public void Clear()
    {
        _bytes[layout.HeaderSize..].Clear();
        SetExtent(0, _bytes.Length);
    }

    /// <summary>Takes all of another page but its number and its previous link.</summary>
    public void CopyFrom(in ItemPage other)
    {
        other.Bytes[NextAt..].CopyTo(_bytes[NextAt..]);
        SetPrevious(0);
    }

    public void SetPrevious(uint number) => _integers.SetU32(_bytes, PreviousAt, number);

    public void SetNext(uint number) => _integers.SetU32(_bytes, NextAt, number);

    /// <summary>Sets the count of slots and the lowest byte, or an overflow page's reference count and length.</summary>
    public void SetExtent(int count, int lowest)
    {
        _integers.SetU16(_bytes, CountAt, count);
        _integers.SetU16(_bytes, LowestAt, lowest);
    }

    /// <summary>Adds bytes to an overflow page, as many as fit. Returns the rest.</summary>
    public ReadOnlySpan<byte> FillOverflow(ReadOnlySpan<byte> item, int used)
    {
        int copied = item.CopyPart(0, _bytes[(layout.HeaderSize + used)..]);
        SetExtent(1, used + copied);
        return item[copied..];
    }

    public void SetChild(int slot, uint child, uint records)
    {
        int at = View.ChildOffset(slot);
        _integers.SetU32(_bytes, at, child);
        _integers.SetU32(_bytes, at + sizeof(uint), records);
    }

    /// <summary>The item must not lie in this page. In a branch, <see cref="SetChild"/> follows.</summary>
    public void Insert(int slot, scoped in Item item) => Encode(item, Reserve(slot, SizeOf(item, View.Type)));

    /// <summary>Adds a slot for a key that the page has already.</summary>
    public void InsertRepeat(int slot, int keySlot) => InsertSlot(slot, View.OffsetAt(keySlot), View.Lowest);

    /// <summary>Adds the items of some slots of a packed page of the same type.</summary>
    public void Append(scoped in ItemPage from, int first, int end)
    {
        (int count, int lowest, int offset) = (Count, View.Lowest, 0);
        for (int slot = first; slot < end; slot++, count++)
        {
            if (from.RepeatsKey(slot))
            {
                offset = _integers.U16(_bytes, SlotOffset(count - 2));
            }
            else
            {
                ReadOnlySpan<byte> item = from.Bytes.Slice(from.OffsetAt(slot), from.SizeAt(slot));
                offset = lowest -= item.Length;
                item.CopyTo(_bytes[offset..]);
            }

            _integers.SetU16(_bytes, SlotOffset(count), offset);
        }

        SetExtent(count, lowest);
    }

    public void Replace(int slot, scoped in Item item)
    {
        int size = View.SizeAt(slot);
        if (size != SizeOf(item, View.Type))
        {
            Remove(slot);
            Insert(slot, item);
            return;
        }

        Span<byte> space = _bytes.Slice(View.OffsetAt(slot), size);
        space.Clear();
        Encode(item, space);
    }

    /// <summary>Removes a slot and its item, which no other slot may share.</summary>
    public void Remove(int slot)
    {
        (int offset, int size, int lowest) = (View.OffsetAt(slot), View.SizeAt(slot), View.Lowest);
        _bytes[lowest..offset].CopyTo(_bytes[(lowest + size)..]);
        _bytes.Slice(lowest, size).Clear();
        ShiftOffsets(below: offset, size);
        RemoveSlot(slot, lowest + size);
    }

    /// <summary>Removes a slot whose key another slot shares.</summary>
    public void RemoveRepeat(int slot) => RemoveSlot(slot, View.Lowest);

    private int SlotOffset(int slot) => layout.HeaderSize + (slot * SlotSize);

    /// <summary>Gives zeroed space for an item. In a bucket, items lie in the order of their slots, so later ones move.</summary>
    private Span<byte> Reserve(int slot, int size)
    {
        Debug.Assert(size + SlotSize <= View.FreeBytes);
        int lowest = View.Lowest, end = lowest;
        if (View.IsBucket && slot < Count)
        {
            end = slot == 0 ? _bytes.Length : View.OffsetAt(slot - 1);
            _bytes[lowest..end].CopyTo(_bytes[(lowest - size)..]);
            ShiftOffsets(below: end, -size);
        }

        InsertSlot(slot, end - size, lowest - size);
        Span<byte> space = _bytes.Slice(end - size, size);
        space.Clear();
        return space;
    }

    private void InsertSlot(int slot, int offset, int lowest)
    {
        int count = Count, at = SlotOffset(slot);
        _bytes[at..SlotOffset(count)].CopyTo(_bytes[(at + SlotSize)..]);
        _integers.SetU16(_bytes, at, offset);
        SetExtent(count + 1, lowest);
    }

    private void RemoveSlot(int slot, int lowest)
    {
        int count = Count - 1;
        _bytes[SlotOffset(slot + 1)..SlotOffset(count + 1)].CopyTo(_bytes[SlotOffset(slot)..]);
        _integers.SetU16(_bytes, SlotOffset(count), 0);
        SetExtent(count, lowest);
    }

    /// <summary>Follows the items below an offset, which have moved.</summary>
    private void ShiftOffsets(int below, int distance)
    {
        Span<ushort> slots = MemoryMarshal.Cast<byte, ushort>(_bytes[SlotOffset(0)..SlotOffset(Count)]);
        int slot = 0;
        if (Vector.IsHardwareAccelerated && !_integers.IsSwapped)
        {
            Vector<ushort> highest = new((ushort)(below - 1)), step = new((ushort)distance);
            for (; slot <= slots.Length - Vector<ushort>.Count; slot += Vector<ushort>.Count)
            {
                Vector<ushort> offsets = new(slots[slot..]);
                (offsets + (Vector.LessThanOrEqual(offsets, highest) & step)).CopyTo(slots[slot..]);
            }
        }

        for (; slot < slots.Length; slot++)
        {
            int offset = View.OffsetAt(slot);
            _integers.SetU16(_bytes, SlotOffset(slot), offset < below ? offset + distance : offset);
        }
    }

    private void Encode(scoped in Item item, Span<byte> space)
    {
        if (View.IsBucket)
        {
            space[0] = item.Kind switch { ItemKind.Inline => 1, ItemKind.DuplicateSet => 2, ItemKind.Overflow => 3, _ => 4 };
            EncodeContents(item, space, inlineAt: 1);
        }
        else if (View.Type != PageType.RecordBranch)
        {
            byte kind = item.Kind switch { ItemKind.Inline => 1, ItemKind.DuplicateTree => 2, _ => 3 };
            space[KindAt] = item.IsDeleted ? (byte)(kind | Deleted) : kind;
            _integers.SetU16(space, 0, item.Bytes.Length);
            if (View.IsBranch && item.Kind == ItemKind.Overflow)
            {
                _integers.SetU16(space, 0, ReferenceSize);
                space = space[BranchKeyAt..];
                space[KindAt] = kind;
            }

            EncodeContents(item, space, View.IsBranch ? BranchKeyAt : InlineAt);
        }
    }

    private void EncodeContents(scoped in Item item, Span<byte> space, int inlineAt)
    {
        if (item.Kind is ItemKind.Inline or ItemKind.DuplicateSet)
        {
            item.Bytes.CopyTo(space[inlineAt..]);
            return;
        }

        _integers.SetU32(space, PageAt, item.Page);
        if (item.Kind == ItemKind.Overflow)
        {
            _integers.SetU32(space, LengthAt, item.Length);
        }
    }
}
