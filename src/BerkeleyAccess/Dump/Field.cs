using System.Buffers;

namespace BerkeleyAccess.Dump;

/// <summary>Collects the bytes of one key or value as its text is decoded.</summary>
internal sealed class Field(TextInput input)
{
    private const int DrainAt = 3 << 20;

    private readonly ArrayBufferWriter<byte> _held = new();

    public bool IsKey { get; init; }

    /// <summary>Is offered the bytes whenever there are many. It returns true if it has taken them.</summary>
    public Func<ReadOnlySpan<byte>, bool>? Drain { get; set; }

    /// <summary>The bytes that have not been drained.</summary>
    public ReadOnlySpan<byte> Bytes => _held.WrittenSpan;

    /// <summary>The length of all bytes, drained or not.</summary>
    public long Length { get; private set; }

    public void Clear()
    {
        _held.ResetWrittenCount();
        Length = 0;
    }

    public void Append(ReadOnlySpan<byte> bytes)
    {
        bytes.CopyTo(Reserve(bytes.Length));
        Advance(bytes.Length);
    }

    public Span<byte> Reserve(int count)
    {
        if (_held.WrittenCount >= DrainAt && Drain?.Invoke(Bytes) == true)
        {
            _held.ResetWrittenCount();
        }

        return _held.GetSpan(count);
    }

    public void Advance(int count)
    {
        _held.Advance(count);
        Length += count;
        if (Length > Db.MaxItemLength)
        {
            throw input.Fault($"a key, a value or a line of JSON can have at most {Db.MaxItemLength} bytes", DbError.TooLarge);
        }
    }
}
