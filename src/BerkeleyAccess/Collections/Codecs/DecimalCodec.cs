using System.Buffers.Binary;

namespace BerkeleyAccess.Collections.Codecs;

/// <summary>A decimal with its trailing zeros: the four words of <see cref="decimal.GetBits(decimal)"/>, big-endian.</summary>
internal sealed class DecimalCodec() : FixedSizeCodec<decimal>(sizeof(decimal))
{
    public override void Write(decimal value, Span<byte> bytes)
    {
        Span<int> words = stackalloc int[4];
        decimal.GetBits(value, words);
        for (int i = 0; i < words.Length; i++)
        {
            BinaryPrimitives.WriteInt32BigEndian(bytes[^(sizeof(int) * (i + 1))..], words[i]);
        }
    }

    public override decimal Read(ReadOnlySpan<byte> bytes)
    {
        Span<int> words = stackalloc int[4];
        for (int i = 0; i < words.Length; i++)
        {
            words[i] = BinaryPrimitives.ReadInt32BigEndian(bytes[^(sizeof(int) * (i + 1))..]);
        }

        return new decimal(words);
    }
}
