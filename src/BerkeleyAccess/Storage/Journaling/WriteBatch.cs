using System.Buffers;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Storage;

/// <summary>Changed blocks that wait in memory until the journal covers them.</summary>
internal sealed class WriteBatch(int capacity)
{
    private const int FirstSize = 16 * Blocks.Size;

    private readonly Dictionary<long, int> _places = [];
    private readonly List<long> _sorted = [];
    private byte[] _bytes = [];
    private int _used;

    public bool IsEmpty => _places.Count == 0;

    public bool IsFull => _used >= capacity;

    /// <summary>The block's bytes, or none.</summary>
    public Span<byte> Find(long block) => _places.TryGetValue(block, out int place) ? _bytes.AsSpan(place, Blocks.Size) : [];

    /// <summary>Adds a block, all of which the caller must fill.</summary>
    public Span<byte> Add(long block)
    {
        if (_used == _bytes.Length)
        {
            byte[] larger = ArrayPool<byte>.Shared.Rent(Math.Clamp(8 * _used, FirstSize, Math.Max(capacity, FirstSize)));
            _bytes.CopyTo(larger, 0);
            ReplaceBytes(larger);
        }

        _places[block] = _used;
        _used += Blocks.Size;
        return Find(block);
    }

    public void Remove(long block) => _places.Remove(block);

    public void RemoveFrom(long firstBlock)
    {
        foreach (long block in _places.Keys)
        {
            if (block >= firstBlock)
            {
                _places.Remove(block);
            }
        }
    }

    public ReadOnlySpan<long> SortedBlocks()
    {
        _sorted.Clear();
        _sorted.AddRange(_places.Keys);
        _sorted.Sort();
        return CollectionsMarshal.AsSpan(_sorted);
    }

    /// <summary>
    /// Takes the first of some sorted blocks, and those after it that are its neighbours in the file and in memory.
    /// </summary>
    public ReadOnlySpan<byte> TakeRun(scoped ref ReadOnlySpan<long> blocks, int maxBytes, out long offset)
    {
        int place = _places[blocks[0]], count = 1;
        while (count < Math.Min(blocks.Length, maxBytes / Blocks.Size)
            && blocks[count] == blocks[0] + count
            && _places[blocks[count]] == place + (count * Blocks.Size))
        {
            count++;
        }

        offset = blocks[0] * Blocks.Size;
        blocks = blocks[count..];
        return _bytes.AsSpan(place, count * Blocks.Size);
    }

    public void Clear()
    {
        _places.Clear();
        _used = 0;
        ReplaceBytes([]);
    }

    private void ReplaceBytes(byte[] bytes)
    {
        ArrayPool<byte>.Shared.Return(_bytes);
        _bytes = bytes;
    }
}
