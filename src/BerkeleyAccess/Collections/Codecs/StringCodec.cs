using System.Buffers;
using System.Text;
using BerkeleyAccess.Collections.Codecs.Tuples;

namespace BerkeleyAccess.Collections.Codecs;

/// <summary>UTF-8 that refuses, in both directions, what it would otherwise have to replace with U+FFFD.</summary>
internal sealed class StringCodec(bool terminated) : IDbCodec<string>, IScalarCodec
{
    private static readonly UTF8Encoding Strict = new(encoderShouldEmitUTF8Identifier: false, throwOnInvalidBytes: true);

    public string EncodingName => terminated ? "NUL-terminated string" : "string";

    public Part ToPart() => new TerminatedPart<string>(this);

    public void Encode(string value, IBufferWriter<byte> output)
    {
        ArgumentNullException.ThrowIfNull(value);
        if (terminated && value.Contains('\0'))
        {
            throw new ArgumentException($"the NUL at index {value.IndexOf('\0')} would end the string early");
        }

        try
        {
            output.Advance(Strict.GetBytes(value, output.GetSpan(Strict.GetByteCount(value))));
        }
        catch (EncoderFallbackException error)
        {
            throw new ArgumentException($"the lone surrogate at index {error.Index} has no UTF-8 form", error);
        }

        if (terminated)
        {
            output.Write("\0"u8);
        }
    }

    public string Decode(ReadOnlySpan<byte> bytes)
    {
        if (terminated)
        {
            bytes = bytes is [.. var text, 0] ? text : throw new InvalidDataException("it does not end in a NUL");
        }

        try
        {
            return Strict.GetString(bytes);
        }
        catch (DecoderFallbackException error)
        {
            throw new InvalidDataException($"byte {error.Index} is not UTF-8", error);
        }
    }
}
