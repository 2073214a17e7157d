using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Pool;

/// <summary>
/// Finds a page's shared frame without a lock. It is direct-mapped: a page has one slot, so a reader follows no link that could
/// change under it. A table never grows. It is replaced, and then emptied, which sends its readers to the new one.
/// </summary>
internal readonly unsafe struct SharedTable(int size)
{
    // Pinned arrays lie apart from other objects, so no thread's private writes share a cache line with this one.
    private readonly nint[] _slots = GC.AllocateArray<nint>(size, pinned: true);

    public int Size => _slots.Length;

    /// <summary>The frame in a page's slot. It may be null, or hold another page.</summary>
    public Frame this[uint number]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => new((byte*)Volatile.Read(ref SlotOf(number)));
        set => Volatile.Write(ref SlotOf(number), (nint)value.Page);
    }

    public void PrefetchSlot(uint number) => Prefetch.Line((byte*)Unsafe.AsPointer(ref SlotOf(number)));

    /// <summary>Gives a table of twice the size, and leaves this one empty.</summary>
    public SharedTable MoveToLarger()
    {
        SharedTable larger = new(2 * Size);
        for (uint slot = 0; slot < Size; slot++)
        {
            if (this[slot] is { IsNull: false } frame)
            {
                (larger[frame.Number], this[slot]) = (frame, default);
            }
        }

        return larger;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref nint SlotOf(uint number) =>
        ref Unsafe.Add(ref MemoryMarshal.GetArrayDataReference(_slots), number & (uint)(_slots.Length - 1));
}
