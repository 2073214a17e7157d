using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Formats.Hash;

/// <summary>Where a pair is stored. <c>Page</c> is 0 unless both key and value are on that one page.</summary>
internal readonly record struct PairLocation(uint Page, int KeyOffset, int ValueOffset, int ValueLength);

/// <summary>A cursor's copy of the keys of one bucket, with the locations of their pairs.</summary>
internal sealed class KeyBatch(AccessContext context)
{
    private const int MaxKeptBytes = 1 << 20;

    private List<Entry> _entries = [];
    private ArrayBufferWriter<byte> _keys = new();

    public int Count => _entries.Count;

    /// <summary>The <see cref="HashMethod.Version"/> for which the locations are valid.</summary>
    public long Version { get; private set; }

    /// <summary>Whether the bucket also holds ranks outside the requested range, as after a rollback of its split.</summary>
    public bool HasOtherRanks { get; set; }

    public void Start(long version)
    {
        if (_keys.Capacity > MaxKeptBytes)
        {
            (_keys, _entries) = (new(), []);
        }

        _entries.Clear();
        _keys.ResetWrittenCount();
        (Version, HasOtherRanks) = (version, false);
    }

    public ReadOnlySpan<byte> Key(int index) => _keys.WrittenSpan.Slice(_entries[index].KeyStart, _entries[index].KeyLength);

    public ref readonly Entry this[int index] => ref CollectionsMarshal.AsSpan(_entries)[index];

    /// <summary>Adds a pair, and returns the span that the caller must copy its key to.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<byte> Add(int keyLength, PairLocation location)
    {
        if (keyLength > Array.MaxLength - _keys.WrittenCount)
        {
            throw context.TooLarge("the keys of one bucket exceed 2 GB, which is more than a cursor can hold");
        }

        _entries.Add(new Entry(_keys.WrittenCount, keyLength, location));
        Span<byte> key = _keys.GetSpan(keyLength)[..keyLength];
        _keys.Advance(keyLength);
        return key;
    }

    /// <summary>Moves an entry to a lower index, to filter the batch in place.</summary>
    public void Move(int from, int to) => _entries[to] = _entries[from];

    public void Truncate(int count) => CollectionsMarshal.SetCount(_entries, count);

    internal readonly record struct Entry(int KeyStart, int KeyLength, PairLocation Location);
}
