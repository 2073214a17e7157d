using System.Runtime.InteropServices;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>A record of a source, counted from 0, and the offset at which it starts.</summary>
internal readonly record struct RecordOffset(long Index, long Offset)
{
    public static RecordOffset operator +(RecordOffset left, RecordOffset right) =>
        new(left.Index + right.Index, left.Offset + right.Offset);

    public static RecordOffset operator -(RecordOffset left, RecordOffset right) =>
        new(left.Index - right.Index, left.Offset - right.Offset);
}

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

    public RecordOffset First => _entries[0];

    public RecordOffset Last => _entries[^1];

    public void Restart(long firstOffset)
    {
        _entries.Clear();
        _entries.Add(new RecordOffset(0, firstOffset));
        _minDistance = Spacing / 2;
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
    public RecordOffset Before(long index) => _entries[SlotBefore(index)];

    /// <summary>Moves the entries with their records, and gives the new records entries where the old ones had them.</summary>
    public void Follow(WriteBack written)
    {
        List<Splice> splices = written.Splices;
        int first = SlotBefore(splices[0].OldStart.Index);
        int end = Math.Min(SlotBefore(splices[^1].OldEnd.Index) + 2, _entries.Count);
        List<RecordOffset> moved = [];
        (RecordOffset shift, int passed, int added) = (default, 0, 0);
        foreach (RecordOffset entry in CollectionsMarshal.AsSpan(_entries)[first..end])
        {
            for (; passed < splices.Count && splices[passed].OldStart.Index < entry.Index; passed++)
            {
                shift = splices[passed].Shift;
            }

            // An entry in a replaced range goes, and so does one at its end, which may be the end of the file.
            bool isReplaced = passed > 0 && entry.Index <= splices[passed - 1].OldEnd.Index;
            long reached = isReplaced ? splices[passed - 1].NewEnd.Offset : entry.Offset + shift.Offset;
            for (; moved.Count > 0 && added < written.NewOffsets.Count && written.NewOffsets[added].Offset <= reached; added++)
            {
                Append(moved, written.NewOffsets[added]);
            }

            if (!isReplaced)
            {
                Append(moved, entry + shift);
            }
        }

        Replace(first, end, moved, splices[^1].Shift);
    }

    /// <summary>Removes the entries at and after an offset, except the first entry.</summary>
    public void InvalidateFrom(long offset)
    {
        while (_entries.Count > 1 && Last.Offset >= offset)
        {
            _entries.RemoveAt(_entries.Count - 1);
        }
    }

    /// <summary>Adds an entry, in place of the last one if that leaves no wide gap.</summary>
    private static void Append(List<RecordOffset> entries, RecordOffset entry)
    {
        if (entries.Count > 1 && entry.Offset - entries[^2].Offset <= Spacing)
        {
            entries[^1] = entry;
        }
        else if (entries.Count == 0 || entry.Offset > entries[^1].Offset)
        {
            entries.Add(entry);
        }
    }

    private int SlotBefore(long index)
    {
        int low = 0;
        for (int high = _entries.Count - 1; low < high;)
        {
            int middle = (low + high + 1) / 2;
            (low, high) = _entries[middle].Index <= index ? (middle, high) : (low, middle - 1);
        }

        return low;
    }

    /// <summary>Replaces a range of entries, and shifts those after it.</summary>
    private void Replace(int first, int end, List<RecordOffset> entries, RecordOffset shift)
    {
        int common = Math.Min(end - first, entries.Count);
        _entries.InsertRange(end, CollectionsMarshal.AsSpan(entries)[common..]);
        _entries.RemoveRange(first + common, end - first - common);
        CollectionsMarshal.AsSpan(entries)[..common].CopyTo(CollectionsMarshal.AsSpan(_entries)[first..]);
        for (int slot = first + entries.Count; shift != default && slot < _entries.Count; slot++)
        {
            _entries[slot] += shift;
        }

        while (_entries.Count > capacity)
        {
            DropEveryOther();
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
