using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using BerkeleyAccess.Pool;
using static BerkeleyAccess.Formats.Sleepycat.ItemPage;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>
/// The inner loops over the slots of a validated page in a frame, without bounds checks. Every offset is masked into the page,
/// and a read that starts there ends within the frame's padding. So damage can give a wrong slot, but never a wild read.
/// </summary>
internal readonly unsafe ref struct RawSlots
{
    /// <summary>More prefetches than this only wait for each other.</summary>
    private const int MaxPrefetchedKeys = 48;

    private readonly byte* _page;
    private readonly ushort* _slots;
    private readonly int _mask;
    private readonly bool _isSwapped;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public RawSlots(scoped in ItemPage page, FileLayout layout)
    {
        _page = (byte*)Unsafe.AsPointer(ref MemoryMarshal.GetReference(page.Bytes));
        _slots = (ushort*)(_page + layout.HeaderSize);
        (_mask, _isSwapped) = (layout.PageSize - 1, layout.Integers.IsSwapped);
    }

    /// <summary>The first eight bytes of a key, zero-padded, as a number. A smaller head means a smaller key.</summary>
    public static ulong HeadOf(ReadOnlySpan<byte> key)
    {
        if (key.Length >= sizeof(ulong))
        {
            return BinaryPrimitives.ReadUInt64BigEndian(key);
        }

        ulong head = 0;
        for (int index = 0; index < key.Length; index++)
        {
            head |= (ulong)key[index] << (56 - (8 * index));
        }

        return head;
    }

    /// <summary>Starts loading the keys of a leaf or a bucket, so that a search waits for memory only once.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void PrefetchKeys(int count)
    {
        for (int slot = 0, step = 2 * (1 + (count / (2 * MaxPrefetchedKeys))); slot < count; slot += step)
        {
            Prefetch.Line(ItemAt(slot));
        }
    }

    /// <summary>
    /// A binary search of a tree's page by heads alone, with no branch to mispredict. It stops early, and leaves a range of
    /// entries, at a key that has the same head or is not inline.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (int Low, int High) Narrow(ulong head, int low, int high, int shift, int keyAt)
    {
        while (low < high)
        {
            int middle = (low + high) >> 1;
            byte* item = ItemAt(middle << shift);
            Prefetch.Line(ItemAt(((low + middle) >> 1) << shift));
            Prefetch.Line(ItemAt(((middle + 1 + high) >> 1) << shift));
            ulong stored = HeadAt(item + keyAt);
            int length = U16(item), missingBits = 8 * ((sizeof(ulong) - length) & ((length - sizeof(ulong)) >> 31));
            stored &= (ulong.MaxValue << (missingBits >> 1)) << (missingBits >> 1);
            if (stored == head || item[KindAt] != InlineKind)
            {
                break;
            }

            int isLess = -Unsafe.BitCast<bool, byte>(head < stored);
            (low, high) = ((low & isLess) | ((middle + 1) & ~isLess), (middle & isLess) | (high & ~isLess));
        }

        return (low, high);
    }

    /// <summary>The first key of a bucket, from a slot on, that may be some key: it ends alike, or is not inline.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int NextCandidate(ReadOnlySpan<byte> key, int slot, int count)
    {
        int width = Math.Min(key.Length, sizeof(ulong)), tailAt = key.Length - width;
        ulong tail = HeadOf(key[tailAt..]), mask = (ulong.MaxValue << (32 - (4 * width))) << (32 - (4 * width));
        for (; slot < count; slot += 2)
        {
            byte* item = ItemAt(slot), end = slot == 0 ? _page + _mask + 1 : ItemAt(slot - 1);
            if (*item != InlineKind || end <= item
                || (end - item - 1 == key.Length && (HeadAt(item + 1 + tailAt) & mask) == tail))
            {
                break;
            }
        }

        return slot;
    }

    /// <summary>
    /// The child of a branch that has a record, whose index becomes one within that child. It counts from the nearer end.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int ChildWith(ref long index, long total, int count, int recordsAt)
    {
        long rest = index;
        int child = 0;
        if (rest < total / 2)
        {
            for (uint below; child < count - 1 && rest >= (below = U32(ItemAt(child) + recordsAt)); child++)
            {
                rest -= below;
            }
        }
        else
        {
            for (rest -= total, child = count; rest < 0 && child > 0;)
            {
                rest += U32(ItemAt(--child) + recordsAt);
            }
        }

        index = Math.Max(rest, 0);
        return Math.Min(child, count - 1);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong HeadAt(byte* at) => BinaryPrimitives.ReadUInt64BigEndian(new ReadOnlySpan<byte>(at, sizeof(ulong)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private byte* ItemAt(int slot) => _page + (U16((byte*)(_slots + slot)) & _mask);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int U16(byte* at) =>
        _isSwapped ? BinaryPrimitives.ReverseEndianness(Unsafe.ReadUnaligned<ushort>(at)) : Unsafe.ReadUnaligned<ushort>(at);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private uint U32(byte* at) =>
        _isSwapped ? BinaryPrimitives.ReverseEndianness(Unsafe.ReadUnaligned<uint>(at)) : Unsafe.ReadUnaligned<uint>(at);
}
