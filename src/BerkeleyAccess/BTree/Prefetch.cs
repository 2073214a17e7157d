using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace BerkeleyAccess.BTree;

/// <summary>Asks the processor for memory that will be read soon, so that cache misses overlap. Any address is allowed.</summary>
internal static unsafe class Prefetch
{
    public const int LineSize = 64;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Line(byte* address)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch0(address);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void TwoLines(byte* address)
    {
        Line(address);
        Line(address + LineSize);
    }
}
