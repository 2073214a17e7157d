using System.Buffers;

namespace BerkeleyAccess.Collections.Codecs;

internal sealed class BytesCodec : IDbCodec<byte[]>, IBuiltIn
{
    public void Encode(byte[] value, IBufferWriter<byte> output)
    {
        ArgumentNullException.ThrowIfNull(value);
        value.CopyTo(output.GetSpan(value.Length));
        output.Advance(value.Length);
    }

    public byte[] Decode(ReadOnlySpan<byte> bytes) => bytes.ToArray();
}
