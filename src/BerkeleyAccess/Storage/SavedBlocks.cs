using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Old contents of some blocks of a <see cref="MemoryFile"/>. The first that is saved for a block stays.</summary>
internal sealed class SavedBlocks(IDisk disk) : IDisposable
{
    private readonly ScratchBuffer _bytes = new(disk);
    private readonly Dictionary<long, long> _positions = [];

    public void SaveIfMissing(long block, ScratchBuffer source, long position)
    {
        if (!_positions.ContainsKey(block))
        {
            Span<byte> bytes = stackalloc byte[Blocks.Size];
            source.Read(bytes, position);
            _bytes.Write(bytes, (long)_positions.Count * Blocks.Size);
            _positions[block] = (long)_positions.Count * Blocks.Size;
        }
    }

    public void CopyMissingTo(SavedBlocks other)
    {
        foreach ((long block, long position) in _positions)
        {
            other.SaveIfMissing(block, _bytes, position);
        }
    }

    /// <summary>Writes the blocks back, as far as the target's length.</summary>
    public void RestoreTo(ScratchBuffer target)
    {
        Span<byte> bytes = stackalloc byte[Blocks.Size];
        foreach ((long block, long position) in _positions)
        {
            _bytes.Read(bytes, position);
            target.Write(bytes[..Blocks.Clip(Blocks.Size, block * Blocks.Size, target.Length)], block * Blocks.Size);
        }
    }

    /// <summary>Replaces the parts of a read that have been saved.</summary>
    public void LayOver(Span<byte> buffer, long offset)
    {
        foreach (BlockPart part in new BlockParts(buffer, offset))
        {
            if (_positions.TryGetValue(part.Block, out long position))
            {
                _bytes.Read(part.Bytes, position + part.Start);
            }
        }
    }

    public void Clear()
    {
        _bytes.SetLength(0);
        _positions.Clear();
    }

    public void Dispose() => _bytes.Dispose();
}
