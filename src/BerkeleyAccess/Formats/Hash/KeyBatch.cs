using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Formats.Hash;

/// <summary>Where a pair lies.</summary>
/// <param name="Page">The page, or 0 if the pair is not all on one.</param>
/// <param name="KeyOffset">Where the key starts.</param>
/// <param name="ValueOffset">Where the value starts.</param>
/// <param name="ValueLength">The length of the value.</param>
internal readonly record struct PairLocation(uint Page, int KeyOffset, int ValueOffset, int ValueLength);

/// <summary>A cursor's copy of the keys of one bucket, with where their pairs were when it was taken.</summary>
internal sealed class KeyBatch(AccessContext context)
{
    private const int UsualKeyBytes = 4096, MaxKeptBytes = 1 << 20;

    private Entry[] _entries = [];
    private byte[] _keys = [];
    private int _keyBytes;

    public int Count { get; private set; }

    /// <summary>The <see cref="HashMethod.Version"/> for which the places hold.</summary>
    public long Version { get; private set; }

    /// <summary>Whether the bucket is wider than the run of ranks that was asked for, as after a rollback of its split.</summary>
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

    /// <summary>Adds a pair, and gives the room to copy its key to.</summary>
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

    /// <summary>Moves an entry down, while the batch is being thinned out.</summary>
    public void Move(int from, int to) => _entries[to] = _entries[from];

    public void Shorten(int count) => Count = count;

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
