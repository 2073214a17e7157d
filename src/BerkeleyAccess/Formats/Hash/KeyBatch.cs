using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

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
    private const int MaxKeptBytes = 1 << 20;

    private List<Entry> _entries = [];
    private ArrayBufferWriter<byte> _keys = new();

    public int Count => _entries.Count;

    /// <summary>The <see cref="HashMethod.Version"/> for which the places hold.</summary>
    public long Version { get; private set; }

    /// <summary>Whether the bucket is wider than the run of ranks that was asked for, as after a rollback of its split.</summary>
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

    /// <summary>Adds a pair, and gives the room to copy its key to.</summary>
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

    /// <summary>Moves an entry down, while the batch is being thinned out.</summary>
    public void Move(int from, int to) => _entries[to] = _entries[from];

    public void Truncate(int count) => CollectionsMarshal.SetCount(_entries, count);

    internal readonly record struct Entry(int KeyStart, int KeyLength, PairLocation Location);
}
