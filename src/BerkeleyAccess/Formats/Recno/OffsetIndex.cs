namespace BerkeleyAccess.Formats.Recno;

/// <summary>A record of a source, counted from 0, and the offset at which it starts.</summary>
internal readonly record struct RecordOffset(long Index, long Offset);

/// <summary>
/// A sparse index of record offsets in a source. When it reaches its capacity it drops every other entry, so its memory is
/// bounded for any file size.
/// </summary>
internal sealed class OffsetIndex(int capacity)
{
    /// <summary>The approximate distance in bytes between entries, until the index first fills.</summary>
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

    /// <summary>Adds a record that follows all indexed ones, unless it is too close to the last.</summary>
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

    /// <summary>The last entry at or before a record.</summary>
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

    /// <summary>Removes the entries at and after an offset, except the first entry.</summary>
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
