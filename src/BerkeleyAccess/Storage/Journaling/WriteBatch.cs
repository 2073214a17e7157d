using System.Buffers;
using System.Runtime.InteropServices;
using CommunityToolkit.HighPerformance;

namespace BerkeleyAccess.Storage;

/// <summary>Changed blocks that wait in memory until the journal covers them.</summary>
internal sealed class WriteBatch(int capacity)
{
    private const int FirstSize = 16 * Blocks.Size;

    private readonly Dictionary<long, int> _offsets = [];
    private readonly List<long> _sorted = [];
    private byte[] _bytes = [];
    private int _used;

    public bool IsEmpty => _offsets.Count == 0;

    public int Count => _offsets.Count;

    public bool IsFull => _used >= capacity;

    /// <summary>The block's bytes; empty if it is not in the batch.</summary>
    public Span<byte> Find(long block) =>
        _offsets.TryGetValue(block, out int position) ? _bytes.AsSpan(position, Blocks.Size) : [];

    /// <summary>Adds a block, all of which the caller must fill.</summary>
    public Span<byte> Add(long block)
    {
        if (_used == _bytes.Length)
        {
            int size = _used < capacity ? Math.Min(8 * _used, capacity) : 2 * _used;
            ArrayPool<byte>.Shared.Resize(ref _bytes, Math.Max(size, FirstSize));
        }

        _offsets[block] = _used;
        _used += Blocks.Size;
        return Find(block);
    }

    /// <summary>Replaces the parts of a read that are in the batch.</summary>
    public void LayOver(Span<byte> buffer, long offset)
    {
        foreach (BlockPart part in new BlockParts(IsEmpty ? [] : buffer, offset))
        {
            if (Find(part.Block) is { IsEmpty: false } block)
            {
                block.Slice(part.Start, part.Bytes.Length).CopyTo(part.Bytes);
            }
        }
    }

    public void Remove(long block) => _offsets.Remove(block);

    public void RemoveFrom(long firstBlock)
    {
        foreach (long block in _offsets.Keys)
        {
            if (block >= firstBlock)
            {
                _offsets.Remove(block);
            }
        }
    }

    public ReadOnlySpan<long> SortedBlocks()
    {
        _sorted.Clear();
        _sorted.AddRange(_offsets.Keys);
        _sorted.Sort();
        return CollectionsMarshal.AsSpan(_sorted);
    }

    /// <summary>Takes the leading blocks of a sorted list that are adjacent both in the file and in memory.</summary>
    public ReadOnlySpan<byte> TakeRun(scoped ref ReadOnlySpan<long> blocks, int maxBytes, out long offset)
    {
        int position = _offsets[blocks[0]], count = 1;
        while (count < Math.Min(blocks.Length, maxBytes / Blocks.Size)
            && blocks[count] == blocks[0] + count
            && _offsets[blocks[count]] == position + (count * Blocks.Size))
        {
            count++;
        }

        offset = blocks[0] * Blocks.Size;
        blocks = blocks[count..];
        return _bytes.AsSpan(position, count * Blocks.Size);
    }

    public void Clear()
    {
        _offsets.Clear();
        _used = 0;
        ArrayPool<byte>.Shared.Return(_bytes);
        _bytes = [];
    }
}
