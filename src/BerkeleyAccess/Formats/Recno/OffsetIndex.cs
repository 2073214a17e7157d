namespace BerkeleyAccess.Formats.Recno;

/// <summary>A record of a source, counted from 0, and the offset at which it starts.</summary>
internal readonly record struct RecordOffset(long Index, long Offset);

/// <summary>
/// The places from which any record of a source is a short walk away. When there are too many, every other one goes, so
/// their memory is bounded for a file of any size.
/// </summary>
/// <param name="capacity">How many to keep.</param>
internal sealed class OffsetIndex(int capacity)
{
    /// <summary>How far apart they are offered.</summary>
    public const int Spacing = 4096;

    private readonly List<RecordOffset> _entries = [];
    private long _minDistance;

    public RecordOffset Last => _entries[^1];

    public void Restart(long firstOffset)
    {
        _entries.Clear();
        _entries.Add(new RecordOffset(0, firstOffset));
        _minDistance = 0;
    }

    /// <summary>Takes note of a record that lies after all those known, unless it is too near the last.</summary>
    public void AddIfFarEnough(RecordOffset entry)
    {
        if (entry.Offset - Last.Offset < _minDistance)
        {
            return;
        }

        if (_entries.Count == capacity)
        {
            DropEveryOther();
        }

        _entries.Add(entry);
    }

    /// <summary>The last landmark that is not after a record.</summary>
    public RecordOffset Before(long index)
    {
        int low = 0;
        for (int high = _entries.Count - 1; low < high;)
        {
            int middle = (low + high + 1) / 2;
            (low, high) = _entries[middle].Index <= index ? (middle, high) : (low, middle - 1);
        }

        return _entries[low];
    }

    /// <summary>Forgets those at and after an offset, but for the first.</summary>
    public void InvalidateFrom(long offset)
    {
        while (_entries.Count > 1 && Last.Offset >= offset)
        {
            _entries.RemoveAt(_entries.Count - 1);
        }
    }

    private void DropEveryOther()
    {
        int kept = (_entries.Count + 1) / 2;
        for (int i = 1; i < kept; i++)
        {
            _entries[i] = _entries[2 * i];
        }

        _entries.RemoveRange(kept, _entries.Count - kept);
        _minDistance = Math.Max(_minDistance, Spacing) * 2;
    }
}
