using System.Buffers;

namespace BerkeleyAccess.Dump;

/// <summary>Collects the bytes of one key or value as its text is decoded.</summary>
internal sealed class Field(TextInput input)
{
    private const int DrainAt = 3 << 20;

    private readonly ArrayBufferWriter<byte> _buffer = new();

    public bool IsKey { get; init; }

    /// <summary>Called when many bytes are buffered. It returns true if it has consumed them.</summary>
    public Func<ReadOnlySpan<byte>, bool>? Drain { get; set; }

    /// <summary>The bytes that have not been drained.</summary>
    public ReadOnlySpan<byte> Bytes => _buffer.WrittenSpan;

    /// <summary>The length of all bytes, drained or not.</summary>
    public long Length { get; private set; }

    public void Clear()
    {
        _buffer.ResetWrittenCount();
        Length = 0;
    }

    public void Append(ReadOnlySpan<byte> bytes)
    {
        bytes.CopyTo(Reserve(bytes.Length));
        Advance(bytes.Length);
    }

    public Span<byte> Reserve(int count)
    {
        if (_buffer.WrittenCount >= DrainAt && Drain?.Invoke(Bytes) == true)
        {
            _buffer.ResetWrittenCount();
        }

        return _buffer.GetSpan(count);
    }

    public void Advance(int count)
    {
        _buffer.Advance(count);
        Length += count;
        if (Length > Db.MaxItemLength)
        {
            throw input.Error($"a key, a value or a line of JSON can have at most {Db.MaxItemLength} bytes", DbError.TooLarge);
        }
    }
}
