namespace BerkeleyAccess;

/// <summary>A set of page, block or sector numbers, at one bit each in the regions that are used.</summary>
internal sealed class SparseBitSet
{
    private const int ChunkShift = 12, WordsPerChunk = (1 << ChunkShift) / 64, MaxSpares = 32;

    private readonly Dictionary<long, ulong[]> _chunks = [];
    private readonly Stack<ulong[]> _spares = [];

    public long Count { get; private set; }

    public bool Contains(long number) =>
        _chunks.TryGetValue(number >> ChunkShift, out ulong[]? chunk) && (WordOf(chunk, number) & BitOf(number)) != 0;

    /// <summary>Returns false if the number was there already.</summary>
    public bool Add(long number)
    {
        if (!_chunks.TryGetValue(number >> ChunkShift, out ulong[]? chunk))
        {
            _chunks[number >> ChunkShift] = chunk = _spares.Count > 0 ? _spares.Pop() : new ulong[WordsPerChunk];
        }

        ref ulong word = ref WordOf(chunk, number);
        bool isNew = (word & BitOf(number)) == 0;
        word |= BitOf(number);
        Count += isNew ? 1 : 0;
        return isNew;
    }

    public void AddRange(long first, int count)
    {
        for (int index = 0; index < count; index++)
        {
            Add(first + index);
        }
    }

    public void Clear()
    {
        foreach (ulong[] chunk in _chunks.Values)
        {
            if (_spares.Count < MaxSpares)
            {
                Array.Clear(chunk);
                _spares.Push(chunk);
            }
        }

        _chunks.Clear();
        Count = 0;
    }

    private static ref ulong WordOf(ulong[] chunk, long number) => ref chunk[(number >> 6) & (WordsPerChunk - 1)];

    private static ulong BitOf(long number) => 1UL << (int)(number & 63);
}
