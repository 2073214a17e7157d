namespace BerkeleyAccess.Storage;

/// <summary>Collects the blocks of one commit for the <see cref="ChangeRing"/>, until they are too many for it.</summary>
internal sealed class ChangedBlocks
{
    private readonly HashSet<long> _blocks = [];
    private bool _isOverflowing;

    /// <summary>Null if the ring cannot hold them.</summary>
    public IReadOnlyCollection<long>? Listed => _isOverflowing ? null : _blocks;

    /// <summary>Adds the blocks of a range of bytes, whose ends may come in either order.</summary>
    public void Add(long from, long to)
    {
        long end = Blocks.Count(Math.Max(from, to));
        for (long block = Math.Min(from, to) / Blocks.Size; block < end && !_isOverflowing; block++)
        {
            _blocks.Add(block);
            _isOverflowing = _blocks.Count > ChangeRing.Capacity || block > uint.MaxValue;
        }
    }

    public void Clear()
    {
        _blocks.Clear();
        _isOverflowing = false;
    }
}
