using System.Buffers;
using System.Text;

namespace BerkeleyAccess.Search;

/// <summary>Builds a stored value from varints, of seven bits a byte, and length-prefixed strings.</summary>
internal sealed class FieldWriter
{
    private readonly ArrayBufferWriter<byte> _bytes = new();

    /// <summary>Throws for text that has no exact UTF-8, rather than storing something else.</summary>
    public static UTF8Encoding Utf8 { get; } = new(encoderShouldEmitUTF8Identifier: false, throwOnInvalidBytes: true);

    public ReadOnlySpan<byte> Written => _bytes.WrittenSpan;

    public FieldWriter Reset()
    {
        _bytes.ResetWrittenCount();
        return this;
    }

    public FieldWriter Number(long number)
    {
        Span<byte> room = _bytes.GetSpan(10);
        int length = 0;
        for (; number >= 0x80; number >>= 7)
        {
            room[length++] = (byte)(number | 0x80);
        }

        room[length++] = (byte)number;
        _bytes.Advance(length);
        return this;
    }

    public FieldWriter Text(string text)
    {
        int length = Utf8.GetByteCount(text);
        Number(length);
        _bytes.Advance(Utf8.GetBytes(text, _bytes.GetSpan(length)));
        return this;
    }

    public FieldWriter Bytes(ReadOnlySpan<byte> bytes)
    {
        _bytes.Write(bytes);
        return this;
    }
}
