namespace BerkeleyAccess.Storage;

/// <summary>Collects the blocks of one commit for the <see cref="ChangeRing"/>, until they are too many for it.</summary>
internal sealed class ChangedBlocks
{
    private readonly HashSet<long> _blocks = [];

    /// <summary>Null if there are too many to list.</summary>
    public IReadOnlyCollection<long>? Listed => IsOverflowing ? null : _blocks;

    private bool IsOverflowing => _blocks.Count > ChangeRing.Capacity;

    /// <summary>Adds the blocks of a range of bytes, whose ends may come in either order.</summary>
    public void Add(long from, long to)
    {
        long end = Blocks.Count(Math.Max(from, to));
        for (long block = Math.Min(from, to) / Blocks.Size; block < end && !IsOverflowing; block++)
        {
            _blocks.Add(block);
        }
    }

    public void Clear() => _blocks.Clear();
}
