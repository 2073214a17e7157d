using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Formats.Hash;

/// <summary>Where a pair is stored. <c>Page</c> is 0 unless both key and value are on that one page.</summary>
internal readonly record struct PairLocation(uint Page, int KeyOffset, int ValueOffset, int ValueLength);

/// <summary>A cursor's copy of the keys of one bucket, with the locations of their pairs.</summary>
internal sealed class KeyBatch(AccessContext context)
{
    private const int UsualKeyBytes = 4096, MaxKeptBytes = 1 << 20;

    // Plain arrays, because a List and an ArrayBufferWriter make a scan about 15% slower.
    private Entry[] _entries = [];
    private byte[] _keys = [];
    private int _keyBytes;

    public int Count { get; private set; }

    /// <summary>The <see cref="HashMethod.Version"/> for which the locations are valid.</summary>
    public long Version { get; private set; }

    /// <summary>Whether the bucket also holds ranks outside the requested range, as after a rollback of its split.</summary>
    public bool HasOtherRanks { get; set; }

    public void Start(long version)
    {
        (Count, _keyBytes, Version, HasOtherRanks) = (0, 0, version, false);
        if (_keys.Length > MaxKeptBytes)
        {
            (_keys, _entries) = ([], []);
        }
    }

    public ReadOnlySpan<byte> Key(int index) => _keys.AsSpan(_entries[index].KeyStart, _entries[index].KeyLength);

    public ref readonly Entry this[int index] => ref _entries[index];

    /// <summary>Adds a pair, and returns the span that the caller must copy its key to.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<byte> Add(int keyLength, PairLocation location)
    {
        if (Count == _entries.Length || keyLength > _keys.Length - _keyBytes)
        {
            Grow(keyLength);
        }

        _entries[Count++] = new Entry(_keyBytes, keyLength, location);
        _keyBytes += keyLength;
        return _keys.AsSpan(_keyBytes - keyLength, keyLength);
    }

    /// <summary>Moves an entry to a lower index, to filter the batch in place.</summary>
    public void Move(int from, int to) => _entries[to] = _entries[from];

    public void Truncate(int count) => Count = count;

    private void Grow(int keyLength)
    {
        if (Count == _entries.Length)
        {
            Array.Resize(ref _entries, Math.Max(2 * Count, 256));
        }

        long needed = (long)_keyBytes + keyLength;
        if (needed > Array.MaxLength)
        {
            throw context.TooLarge("the keys of one bucket exceed 2 GB, which is more than a cursor can hold");
        }

        if (needed > _keys.Length)
        {
            Array.Resize(ref _keys, (int)Math.Clamp(Math.Max(2L * _keys.Length, UsualKeyBytes), needed, Array.MaxLength));
        }
    }

    internal readonly record struct Entry(int KeyStart, int KeyLength, PairLocation Location);
}
