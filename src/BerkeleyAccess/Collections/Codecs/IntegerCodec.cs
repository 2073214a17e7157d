using System.Numerics;

namespace BerkeleyAccess.Collections.Codecs;

/// <summary>Big-endian, with any sign bit inverted so that negative numbers sort first.</summary>
internal sealed class IntegerCodec<T>() : FixedSizeCodec<T>(T.Zero.GetByteCount())
    where T : IBinaryInteger<T>, IMinMaxValue<T>
{
    public static IntegerCodec<T> Instance { get; } = new();

    // Not WriteBigEndian: that is a default interface method, which boxes the number.
    public override void Write(T value, Span<byte> bytes) => _ = (value ^ T.MinValue).TryWriteBigEndian(bytes, out _);

    public override T Read(ReadOnlySpan<byte> bytes) => T.ReadBigEndian(bytes, isUnsigned: T.IsZero(T.MinValue)) ^ T.MinValue;
}
