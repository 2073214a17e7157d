namespace BerkeleyAccess.Collections.Codecs;

/// <summary>
/// A decimal key: one 128-bit integer, <c>±(exponent &lt;&lt; 100 | digits)</c>, where the digits are scaled up to exactly 29.
/// Equal numbers then have equal bytes, and a larger exponent means a larger magnitude.
/// </summary>
internal sealed class DecimalKeyCodec() : FixedSizeCodec<decimal>(16)
{
    private const int DigitBits = 100;
    private const int MaxScale = 28;

    // The scale of 1e-28 once it has 29 digits.
    private const int Bias = 2 * MaxScale;

    private static readonly Int128 LeastOf29Digits = (Int128)1e28m;

    public override void Write(decimal value, Span<byte> bytes)
    {
        Int128 magnitude = 0;
        if (value != 0)
        {
            Span<int> words = stackalloc int[4];
            decimal.GetBits(value, words);
            Int128 digits = (Int128)new decimal(words[0], words[1], words[2], isNegative: false, scale: 0);
            int scale = value.Scale;
            for (; digits < LeastOf29Digits; scale++)
            {
                digits *= 10;
            }

            magnitude = ((Int128)(Bias - scale) << DigitBits) | digits;
        }

        IntegerCodec<Int128>.Instance.Write(value < 0 ? -magnitude : magnitude, bytes);
    }

    public override decimal Read(ReadOnlySpan<byte> bytes)
    {
        Int128 number = IntegerCodec<Int128>.Instance.Read(bytes);
        if (number == 0)
        {
            return 0;
        }

        Int128 magnitude = Int128.Abs(number);
        Int128 digits = magnitude & ((Int128.One << DigitBits) - 1);
        int scale = Bias - (int)(magnitude >> DigitBits);
        for (; scale > 0 && digits % 10 == 0; scale--)
        {
            digits /= 10;
        }

        Span<int> words = stackalloc int[4];
        decimal.GetBits((decimal)digits, words);
        return new decimal(words[0], words[1], words[2], number < 0, checked((byte)scale));
    }
}
