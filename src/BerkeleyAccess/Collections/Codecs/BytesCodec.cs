using System.Buffers;
using BerkeleyAccess.Collections.Codecs.Tuples;

namespace BerkeleyAccess.Collections.Codecs;

internal sealed class BytesCodec : IDbCodec<byte[]>, IScalarCodec
{
    public string EncodingName => "byte[]";

    public Part ToPart() => new TerminatedPart<byte[]>(this);

    public void Encode(byte[] value, IBufferWriter<byte> output)
    {
        ArgumentNullException.ThrowIfNull(value);
        value.CopyTo(output.GetSpan(value.Length));
        output.Advance(value.Length);
    }

    public byte[] Decode(ReadOnlySpan<byte> bytes) => bytes.ToArray();
}
