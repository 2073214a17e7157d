namespace BerkeleyAccess;

/// <summary>A key and its value. Both point into the cache, and are valid until the next call on their handle.</summary>
/// <param name="key">The key.</param>
/// <param name="value">The value.</param>
public readonly ref struct DbPair(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
{
    /// <summary>The key. For recno it is the record number, as four bytes in the machine's order.</summary>
    public ReadOnlySpan<byte> Key { get; } = key;

    /// <summary>The value.</summary>
    public ReadOnlySpan<byte> Value { get; } = value;

    /// <summary>The key of a recno pair, as a number.</summary>
    public uint RecordNumber => BitConverter.ToUInt32(Key);

    /// <summary>Allows <c>foreach (var (key, value) in db)</c>.</summary>
    public void Deconstruct(out ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value)
    {
        key = Key;
        value = Value;
    }
}
