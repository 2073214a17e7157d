using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>
/// A key's head is the four bytes after the page's common prefix, zero-padded, as an integer. A smaller head means a smaller key.
/// </summary>
internal static unsafe class Heads
{
    /// <summary>Up to this count, comparing every head is faster than the dependent loads of a binary search.</summary>
    private const int MaxLinearScan = 160;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Of(ReadOnlySpan<byte> key, int offset)
    {
        uint head = 0;
        if (key.Length >= sizeof(uint))
        {
            // Near the key's end, read its last four bytes and shift out those before the offset.
            int start = Math.Min(offset, key.Length - sizeof(uint));
            uint bytes = Unsafe.ReadUnaligned<uint>(ref Unsafe.Add(ref MemoryMarshal.GetReference(key), start));
            bytes = BitConverter.IsLittleEndian ? BinaryPrimitives.ReverseEndianness(bytes) : bytes;
            head = (uint)((ulong)bytes << (8 * Math.Min(offset - start, sizeof(uint))));
        }
        else
        {
            for (int index = offset; index < key.Length; index++)
            {
                head |= (uint)key[index] << (24 - (8 * (index - offset)));
            }
        }

        // Vectors compare signed integers fastest.
        return (int)head ^ int.MinValue;
    }

    /// <summary>Counts the sorted heads that are less than a given one. It may read one vector past their end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Rank(int* heads, int count, int head) =>
        Vector.IsHardwareAccelerated ? RankByVectors(heads, count, head) : RankByBinarySearch(heads, count, head);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int RankByVectors(int* heads, int count, int head)
    {
        int skipped = Narrow(heads, ref count, head, MaxLinearScan);
        int* next = heads + skipped;
        Vector<int> wanted = new(head), lesser = Vector<int>.Zero;
        for (; count > Vector<int>.Count; count -= Vector<int>.Count, next += Vector<int>.Count)
        {
            lesser -= Vector.LessThan(Vector.Load(next), wanted);
        }

        lesser -= Vector.LessThan(Vector.Load(next), wanted) & Vector.LessThan(Vector<int>.Indices, new Vector<int>(count));
        return skipped + Vector.Sum(lesser);
    }

    public static int RankByBinarySearch(int* heads, int count, int head)
    {
        int skipped = Narrow(heads, ref count, head, 1);
        return count == 1 && heads[skipped] < head ? skipped + 1 : skipped;
    }

    /// <summary>A branchless binary search that stops when at most <c>few</c> heads remain. Returns the first's index.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Narrow(int* heads, ref int count, int head, int few)
    {
        int start = 0;
        while (count > few)
        {
            int half = count >> 1;
            start += half & (int)(((long)heads[start + half - 1] - head) >> 63);
            count -= half;
        }

        return start;
    }
}
