using System.Numerics;

namespace BerkeleyAccess.Collections.Codecs;

/// <summary>Stores a type as an integer that sorts the same way.</summary>
internal sealed class MappedCodec<T, TInteger>(Func<T, TInteger> toInteger, Func<TInteger, T> fromInteger)
    : FixedSizeCodec<T>(TInteger.Zero.GetByteCount())
    where TInteger : IBinaryInteger<TInteger>, IMinMaxValue<TInteger>
{
    public override void Write(T value, Span<byte> bytes) => IntegerCodec<TInteger>.Instance.Write(toInteger(value), bytes);

    public override T Read(ReadOnlySpan<byte> bytes) => fromInteger(IntegerCodec<TInteger>.Instance.Read(bytes));
}
