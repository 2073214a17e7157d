using System.Buffers;

namespace BerkeleyAccess.Collections.Codecs.Tuples;

/// <summary>The codec of a tuple or a nullable value.</summary>
internal sealed class CompositeCodec<T>(Part whole) : IDbCodec<T>, IBuiltIn
{
    public Part Whole => whole;

    public string EncodingName => CodecNames.OfBuiltIn(typeof(T), whole.IsKeyForm);

    public void Encode(T value, IBufferWriter<byte> output) => whole.Write(value, output);

    public T Decode(ReadOnlySpan<byte> bytes)
    {
        T value = (T)whole.Read(ref bytes)!;
        return bytes.IsEmpty ? value : throw new InvalidDataException($"it has {bytes.Length} bytes after its last part");
    }
}
