using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace BerkeleyAccess.Pool;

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

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void FourLines(byte* address)
    {
        TwoLines(address);
        TwoLines(address + (2 * LineSize));
    }

    /// <summary>Up to the first 4 KiB of a page, which is as much as the processor can have in flight.</summary>
    public static void Page(byte* start, int pageSize)
    {
        for (int offset = 0; offset < Math.Min(pageSize, 4096); offset += 4 * LineSize)
        {
            FourLines(start + offset);
        }
    }
}
