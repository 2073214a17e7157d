using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>How many pairs of one key a leaf holds.</summary>
internal readonly record struct LeafShare(uint Leaf, int Pairs);

/// <summary>How a key's pairs lie in a cursor's leaf and in those beside it.</summary>
internal readonly record struct LeafShares(LeafShare Previous, LeafShare Own, LeafShare Next);

/// <summary>
/// What a cursor has seen of its key's values. The format gives duplicates no identity, so this is all that can find the cursor's
/// place after a rollback or another handle's commit. Each value is kept as a <i>mark</i>, which is a hash.
/// </summary>
internal sealed class Neighbourhood
{
    /// <summary>The own mark of a cursor that stands between pairs. No value has it.</summary>
    public const ulong Gap = 0;

    private const int Capacity = 64;

    private ulong[] _marks = new ulong[Capacity];
    private int _first, _own, _end;

    /// <summary>The marks of consecutive pairs.</summary>
    public ReadOnlySpan<ulong> Marks => _marks.AsSpan(_first, _end - _first);

    /// <summary>The cursor's index in <see cref="Marks"/>.</summary>
    public int Own => _own - _first;

    public ulong OwnMark => _marks[_own];

    /// <summary>Whether the marks begin with the key's first value.</summary>
    public bool ReachesStart { get; private set; }

    public bool ReachesEnd { get; private set; }

    public bool IsWhole => ReachesStart && ReachesEnd;

    /// <summary>A hash of all of the cursor's value, if that is long. The mark covers only its start.</summary>
    public ulong Digest { get; set; }

    /// <summary>Not kept while <see cref="IsWhole"/>, nor once page numbers have lost their meaning.</summary>
    public LeafShares Shares { get; set; }

    /// <summary>How many of the key's pairs precede the cursor in its leaf. Kept with <see cref="Shares"/>.</summary>
    public int Offset { get; set; }

    /// <summary>The cache's change count when this was read.</summary>
    public long ChangeCount { get; private set; }

    /// <summary>The commit that this was read in, or last brought up to.</summary>
    public FileVersion Version { get; set; }

    public Neighbourhood Copy()
    {
        Neighbourhood copy = (Neighbourhood)MemberwiseClone();
        copy._marks = [.. _marks];
        return copy;
    }

    public void Start(ulong ownMark, long changeCount, FileVersion version)
    {
        (_first, _own, _end) = (Capacity / 2, Capacity / 2, (Capacity / 2) + 1);
        _marks[_own] = ownMark;
        (ReachesStart, ReachesEnd, Shares, ChangeCount, Version) = (false, false, default, changeCount, version);
    }

    public int CountBeside(bool isForward) => isForward ? _end - _own - 1 : _own - _first;

    public bool Reaches(bool isForward) => isForward ? ReachesEnd : ReachesStart;

    /// <summary>The key has no further value on one side.</summary>
    public void Close(bool isForward) => (ReachesStart, ReachesEnd) = (ReachesStart || !isForward, ReachesEnd || isForward);

    /// <summary>Adds a mark at one end. When full, forgets the farthest marks at the other.</summary>
    public void Add(ulong mark, bool isForward)
    {
        if (isForward ? _end == Capacity : _first == 0)
        {
            Shift(isForward ? -Capacity / 4 : Capacity / 4);
        }

        _marks[isForward ? _end++ : --_first] = mark;
    }

    public void Step(bool isForward)
    {
        int step = isForward ? 1 : -1;
        _own += step;
        Offset += step;
    }

    /// <summary>Whether both saw the same leaves, and the same values as far as both looked.</summary>
    public bool AgreesWith(Neighbourhood other)
    {
        int before = Math.Min(Own, other.Own), length = before + 1 + Math.Min(CountBeside(true), other.CountBeside(true));
        return Shares == other.Shares
            && Marks.Slice(Own - before, length).SequenceEqual(other.Marks.Slice(other.Own - before, length));
    }

    private void Shift(int distance)
    {
        int first = Math.Max(_first, -distance), end = Math.Min(_end, Capacity - distance);
        (ReachesStart, ReachesEnd) = (ReachesStart && first == _first, ReachesEnd && end == _end);
        _marks.AsSpan(first, end - first).CopyTo(_marks.AsSpan(first + distance));
        (_first, _own, _end) = (first + distance, _own + distance, end + distance);
    }
}
