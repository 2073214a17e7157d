using System.Buffers;

namespace BerkeleyAccess.Collections.Codecs.Tuples;

/// <summary>A part that has the same bytes as it would have alone.</summary>
internal sealed class FixedSizePart<T>(FixedSizeCodec<T> codec) : Part
{
    public override bool IsKeyForm => codec.IsKeyForm;

    public override void Write(object? value, IBufferWriter<byte> output) => codec.Encode((T)value!, output);

    public override object? Read(ref ReadOnlySpan<byte> rest) => codec.Decode(Take(ref rest, codec.Size));
}
