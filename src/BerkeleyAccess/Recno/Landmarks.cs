namespace BerkeleyAccess.Recno;

/// <summary>A record of a source, counted from 0, and the offset at which it starts.</summary>
internal readonly record struct Landmark(long Index, long Offset);

/// <summary>
/// The places from which any record of a source is a short walk away. When there are too many, every other one goes, so
/// their memory is bounded for a file of any size.
/// </summary>
/// <param name="capacity">How many to keep.</param>
internal sealed class Landmarks(int capacity)
{
    /// <summary>How far apart they are offered.</summary>
    public const int Spacing = 4096;

    private readonly List<Landmark> _marks = [];
    private long _leastDistance;

    public Landmark Last => _marks[^1];

    public void Restart(long firstOffset)
    {
        _marks.Clear();
        _marks.Add(new Landmark(0, firstOffset));
        _leastDistance = 0;
    }

    /// <summary>Takes note of a record that lies after all those known, unless it is too near the last.</summary>
    public void Offer(Landmark mark)
    {
        if (mark.Offset - Last.Offset < _leastDistance)
        {
            return;
        }

        if (_marks.Count == capacity)
        {
            Thin();
        }

        _marks.Add(mark);
    }

    /// <summary>The last landmark that is not after a record.</summary>
    public Landmark Before(long index)
    {
        int low = 0;
        for (int high = _marks.Count - 1; low < high;)
        {
            int middle = (low + high + 1) / 2;
            (low, high) = _marks[middle].Index <= index ? (middle, high) : (low, middle - 1);
        }

        return _marks[low];
    }

    /// <summary>Forgets those at and after an offset, but for the first.</summary>
    public void ForgetFrom(long offset)
    {
        while (_marks.Count > 1 && Last.Offset >= offset)
        {
            _marks.RemoveAt(_marks.Count - 1);
        }
    }

    private void Thin()
    {
        int kept = (_marks.Count + 1) / 2;
        for (int i = 1; i < kept; i++)
        {
            _marks[i] = _marks[2 * i];
        }

        _marks.RemoveRange(kept, _marks.Count - kept);
        _leastDistance = Math.Max(_leastDistance, Spacing) * 2;
    }
}
