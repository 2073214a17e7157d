using System.Runtime.InteropServices;

namespace BerkeleyAccess.Formats.Trees;

/// <summary>The eight bytes that stand in an entry for an item that lies in overflow pages.</summary>
/// <param name="First">The first page.</param>
/// <param name="Length">The length of the item.</param>
[StructLayout(LayoutKind.Sequential, Pack = 1)]
internal readonly record struct Chain(uint First, uint Length)
{
    public const int Size = 8;

    public static ReadOnlySpan<byte> BytesOf(in Chain chain) => MemoryMarshal.AsBytes(new ReadOnlySpan<Chain>(in chain));
}
