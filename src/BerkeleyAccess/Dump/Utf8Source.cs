using System.Text;
using System.Text.Unicode;

namespace BerkeleyAccess.Dump;

/// <summary>Converts a text in any encoding to UTF-8 without a byte-order mark.</summary>
internal sealed class Utf8Source
{
    private const int Chunk = 8 * 1024;

    private readonly Stream _stream;
    private readonly byte[] _raw = new byte[Chunk];
    private readonly Decoder? _decoder;
    private readonly char[] _chars = [];
    private ReadOnlyMemory<byte> _unread;
    private ReadOnlyMemory<char> _decoded;
    private bool _hasEnded;

    public Utf8Source(Stream stream, Encoding? given)
    {
        _stream = stream;
        int count = stream.ReadAtLeast(_raw, minimumBytes: 4, throwOnEndOfStream: false);
        _hasEnded = count < 4;
        Encoding? marked = ByteOrderMark.Detect(_raw.AsSpan(0, count));
        Encoding encoding = marked ?? given ?? Guess(_raw.AsSpan(0, count));
        _unread = _raw.AsMemory((marked?.Preamble.Length ?? 0)..count);
        EncodingName = encoding.WebName;
        if (encoding.CodePage != Encoding.UTF8.CodePage)
        {
            _decoder = encoding.GetDecoder();
            _decoder.Fallback = DecoderFallback.ExceptionFallback;
            _chars = new char[encoding.GetMaxCharCount(Chunk)];
            Decode();
        }
    }

    public string EncodingName { get; }

    /// <summary>Whether decoding stopped at bytes that are invalid in the encoding.</summary>
    public bool HasDecodingError { get; private set; }

    /// <summary>Reads the next bytes. The destination must have room for one character. Returns 0 at the end.</summary>
    public int Read(Span<byte> destination)
    {
        if (_decoder is not null)
        {
            while (_decoded.IsEmpty && !_hasEnded)
            {
                _unread = _raw.AsMemory(0, _stream.Read(_raw));
                _hasEnded = _unread.IsEmpty;
                Decode();
            }

            Utf8.FromUtf16(_decoded.Span, destination, out int used, out int written);
            _decoded = _decoded[used..];
            return written;
        }

        int count = Math.Min(_unread.Length, destination.Length);
        _unread.Span[..count].CopyTo(destination);
        _unread = _unread[count..];
        return count > 0 || _hasEnded ? count : _stream.Read(destination);
    }

    // Every dump format escapes zero bytes, so alternating zeros can only mean UTF-16.
    private static Encoding Guess(ReadOnlySpan<byte> start) => start switch
    {
        [> 0, 0, > 0, 0, ..] => Encoding.Unicode,
        [0, > 0, 0, > 0, ..] => Encoding.BigEndianUnicode,
        _ => Encoding.UTF8,
    };

    private void Decode()
    {
        int count;
        try
        {
            // GetCharCount throws on invalid bytes without changing the decoder's state.
            _decoder!.GetCharCount(_unread.Span, flush: _hasEnded);
            count = _decoder.GetChars(_unread.Span, _chars, flush: _hasEnded);
        }
        catch (DecoderFallbackException)
        {
            // Return the text before the invalid bytes, so that the error can name their line.
            count = DecodeValidPrefix();
            HasDecodingError = _hasEnded = true;
        }

        _decoded = _chars.AsMemory(0, count);
    }

    private int DecodeValidPrefix()
    {
        int count = 0;
        try
        {
            for (int i = 0; i < _unread.Length; i++)
            {
                count += _decoder!.GetChars(_unread.Span.Slice(i, 1), _chars.AsSpan(count), flush: false);
            }
        }
        catch (DecoderFallbackException)
        {
            // This is the first invalid byte.
        }

        return count;
    }
}
