namespace BerkeleyAccess.Dump;

/// <summary>Collects the bytes of one key or value as its text is decoded.</summary>
internal sealed class Field(TextInput input)
{
    private const int DrainAt = 3 << 20;

    private byte[] _bytes = new byte[256];
    private int _held;

    public bool IsKey { get; init; }

    /// <summary>Is offered the bytes whenever there are many. It returns true if it has taken them.</summary>
    public Func<ReadOnlySpan<byte>, bool>? Drain { get; set; }

    /// <summary>The bytes that have not been drained.</summary>
    public ReadOnlySpan<byte> Bytes => _bytes.AsSpan(0, _held);

    /// <summary>The length of all bytes, drained or not.</summary>
    public long Length { get; private set; }

    public void Clear() => (_held, Length) = (0, 0);

    public void Append(ReadOnlySpan<byte> bytes)
    {
        bytes.CopyTo(Reserve(bytes.Length));
        Advance(bytes.Length);
    }

    public Span<byte> Reserve(int count)
    {
        if (_held >= DrainAt && Drain?.Invoke(Bytes) == true)
        {
            _held = 0;
        }

        if (count > _bytes.Length - _held)
        {
            Array.Resize(ref _bytes, (int)Math.Min(Math.Max((long)_held + count, 2L * _bytes.Length), Array.MaxLength));
        }

        return _bytes.AsSpan(_held);
    }

    public void Advance(int count)
    {
        _held += count;
        Length += count;
        if (Length > Db.MaxItemLength)
        {
            throw input.Fault($"a key, a value or a line of JSON can have at most {Db.MaxItemLength} bytes", DbError.TooLarge);
        }
    }
}
