using System.Runtime.InteropServices;

namespace BerkeleyAccess.Formats.Trees;

/// <summary>An entry's reference to a key or value in overflow pages: the first page, and the length in bytes.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 1)]
internal readonly record struct Chain(uint First, uint Length)
{
    public const int Size = 8;

    public static ReadOnlySpan<byte> BytesOf(in Chain chain) => MemoryMarshal.AsBytes(new ReadOnlySpan<Chain>(in chain));
}
