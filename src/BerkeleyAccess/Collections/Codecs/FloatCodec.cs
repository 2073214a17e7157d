using System.Numerics;
using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Collections.Codecs;

/// <summary>IEEE 754 bits, changed to sort bytewise. As keys, -0 equals 0, and all NaNs are equal and sort first.</summary>
internal sealed class FloatCodec<T, TBits>() : FixedSizeCodec<T>(TBits.Zero.GetByteCount())
    where T : struct, IFloatingPointIeee754<T>
    where TBits : struct, IBinaryInteger<TBits>, IMinMaxValue<TBits>, ISignedNumber<TBits>
{
    public override void Write(T value, Span<byte> bytes)
    {
        TBits bits = IsKeyForm && T.IsNaN(value) ? TBits.AllBitsSet
            : IsKeyForm && T.IsZero(value) ? TBits.Zero
            : Unsafe.BitCast<T, TBits>(value);
        IntegerCodec<TBits>.Instance.Write(MirrorNegatives(bits), bytes);
    }

    public override T Read(ReadOnlySpan<byte> bytes) =>
        Unsafe.BitCast<TBits, T>(MirrorNegatives(IntegerCodec<TBits>.Instance.Read(bytes)));

    // Floats are sign and magnitude, so negative ones sort in reverse. Applying this twice restores the bits.
    private static TBits MirrorNegatives(TBits bits) => TBits.IsNegative(bits) ? bits ^ TBits.MaxValue : bits;
}
