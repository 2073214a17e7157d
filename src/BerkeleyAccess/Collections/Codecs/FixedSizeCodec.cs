using System.Buffers;
using BerkeleyAccess.Collections.Codecs.Tuples;

namespace BerkeleyAccess.Collections.Codecs;

/// <summary>A codec whose values all take the same number of bytes.</summary>
internal abstract class FixedSizeCodec<T>(int size) : IDbCodec<T>, IScalarCodec
{
    public int Size => size;

    /// <summary>Whether it drops what the type's equality ignores, so that equal keys have equal bytes.</summary>
    public bool IsKeyForm { get; init; }

    public string EncodingName => CodecNames.OfBuiltIn(typeof(T), IsKeyForm);

    public Part ToPart() => new FixedSizePart<T>(this);

    public void Encode(T value, IBufferWriter<byte> output)
    {
        Write(value, output.GetSpan(size)[..size]);
        output.Advance(size);
    }

    public T Decode(ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length != size)
        {
            throw new InvalidDataException($"it has {bytes.Length} bytes, not {size}");
        }

        try
        {
            return Read(bytes);
        }
        catch (Exception error) when (error is ArgumentException or OverflowException)
        {
            throw new InvalidDataException("it is out of the type's range", error);
        }
    }

    public abstract void Write(T value, Span<byte> bytes);

    public abstract T Read(ReadOnlySpan<byte> bytes);
}
