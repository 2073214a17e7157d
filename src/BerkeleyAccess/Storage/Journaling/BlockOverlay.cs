using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Blocks that are read from the journal in place of the database's own.</summary>
internal sealed class BlockOverlay
{
    private readonly Dictionary<long, long> _positions = [];

    // From this block on, one that is not in the journal reads as zeros.
    private long _firstHole = long.MaxValue;

    public IEnumerable<long> SavedBlocks => _positions.Keys;

    /// <summary>
    /// Notes that a commit found the file this short. Nothing past there is saved from now on, but whatever was not saved when it
    /// was cut off was a hole.
    /// </summary>
    public bool TryShorten(long length)
    {
        bool isShorter = Blocks.Count(length) < _firstHole;
        _firstHole = Math.Min(_firstHole, Blocks.Count(length));
        return isShorter;
    }

    /// <summary>Adds a block's old bytes, unless still older ones are known.</summary>
    public bool TryAddOld(long block, long position) => block < _firstHole && _positions.TryAdd(block, position);

    public void AddOld(OldRun run)
    {
        for (int at = 0; at < run.Length; at += Blocks.Size)
        {
            TryAddOld((run.Offset + at) / Blocks.Size, run.Position + at);
        }
    }

    /// <summary>Adds new bytes, which replace earlier ones.</summary>
    public void AddNew(long offset, int length, long position)
    {
        for (int at = 0; at < length; at += Blocks.Size)
        {
            _positions[(offset + at) / Blocks.Size] = position + at;
        }
    }

    /// <summary>Corrects bytes that were read from the database. False if the journal is too short.</summary>
    public bool TryLayOver(IFile journal, Span<byte> buffer, long offset)
    {
        bool isWhole = true;
        foreach (BlockPart part in new BlockParts(buffer, offset))
        {
            if (_positions.TryGetValue(part.Block, out long position))
            {
                isWhole &= journal.Read(part.Bytes, position + part.Start) == part.Bytes.Length;
            }
            else if (part.Block >= _firstHole)
            {
                part.Bytes.Clear();
            }
        }

        return isWhole;
    }
}
