using System.Buffers.Binary;

namespace BerkeleyAccess.Formats.Trees;

/// <summary>Reverses the bytes of integers in place.</summary>
internal static unsafe class Swap
{
    public static void Words(byte* first, int count)
    {
        for (uint* word = (uint*)first; count > 0; count--, word++)
        {
            *word = BinaryPrimitives.ReverseEndianness(*word);
        }
    }

    public static void Halves(byte* first, int count)
    {
        Span<ushort> halves = new(first, count);
        BinaryPrimitives.ReverseEndianness(halves, halves);
    }
}
