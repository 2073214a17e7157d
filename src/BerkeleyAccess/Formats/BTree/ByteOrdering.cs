using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Compares a key bytewise with bytes in a frame. It may read past their end, which a frame's padding allows.</summary>
internal static unsafe class ByteOrdering
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Compare(ReadOnlySpan<byte> key, byte* stored, int length)
    {
        int order = CompareStart(key, stored, length);
        return order != 0 ? order : key.Length - length;
    }

    /// <summary>Compares the start of a key with stored bytes: 0 if it starts with them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int CompareStart(ReadOnlySpan<byte> key, byte* stored, int length)
    {
        if (Vector128.IsHardwareAccelerated && key.Length >= Vector128<byte>.Count && length <= Vector128<byte>.Count)
        {
            ref byte start = ref MemoryMarshal.GetReference(key);
            uint equal = Vector128.Equals(Vector128.LoadUnsafe(ref start), Vector128.Load(stored)).ExtractMostSignificantBits();
            int first = BitOperations.TrailingZeroCount(~equal);
            return first < length ? Unsafe.Add(ref start, first) - stored[first] : 0;
        }

        return key[..Math.Min(key.Length, length)].SequenceCompareTo(MemoryMarshal.CreateReadOnlySpan(ref *stored, length));
    }
}
