namespace BerkeleyAccess.Formats.Hash;

/// <summary>
/// The ranks at the start of a table that scans have found empty. Without it, emptying a table by its first key would pass the
/// same empty buckets again for each key.
/// </summary>
/// <remarks>
/// Later puts into the front are listed, so that a work list, which stores as it takes, need not pass the rest again. The ranks
/// hold while the table grows: a split keeps a key's rank, or in a db 1.85 table moves it to a new last bucket.
/// </remarks>
internal sealed class EmptyFront
{
    private const int MaxRefilled = 4096;

    private readonly SortedSet<ulong> _refilled = [];
    private ulong _end;

    public bool Exists => _end > 0;

    /// <summary>Whether some of its empty buckets have further pages, in which a put would not show on the first.</summary>
    public bool HasChains { get; set; }

    /// <summary>Where a new scan must look first.</summary>
    public ulong FirstRank => _refilled.Count > 0 ? _refilled.Min : _end;

    /// <summary>The table has no key from <see cref="FirstRank"/> up to this rank.</summary>
    public void ExtendTo(ulong rank)
    {
        _end = Math.Max(_end, rank);
        while (FirstRank < rank)
        {
            _refilled.Remove(_refilled.Min);
        }
    }

    public void NotePut(ulong rank)
    {
        if (rank < _end && _refilled.Add(rank) && _refilled.Count > MaxRefilled)
        {
            _end = _refilled.Max;
            _refilled.Remove(_end);
        }
    }
}
