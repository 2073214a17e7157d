namespace BerkeleyAccess.Formats.BTree;

/// <summary>Consecutive values of one key, as they are now. Only those with a mark that the cursor knows are listed.</summary>
internal sealed class Stretch
{
    public List<(long Ordinal, ulong Mark)> Known { get; } = [];

    public long Count { get; set; }

    public bool ReachesStart { get; set; }

    public bool ReachesEnd { get; set; }
}

/// <summary>Lines up what a cursor saw with what is there now. It answers only what the values show, and reads no page.</summary>
/// <remarks>
/// An <i>anchor</i> is an end of the key's values, or a value that occurs once in both. A value alone could be the twin of one
/// that was deleted, so it counts only near another, or if the cursor saw all of the key's values.
/// </remarks>
internal sealed class Alignment
{
    private readonly Neighbourhood _seen;
    private readonly Stretch _now;

    // The nearest anchors before and after the cursor.
    private readonly Anchor? _lower, _upper;

    public Alignment(Neighbourhood seen, Stretch now)
    {
        (_seen, _now) = (seen, now);
        List<Anchor> candidates = FindCandidates();
        List<Anchor> others = candidates.FindAll(anchor => anchor.Then != seen.Own);
        if (others.Zip(others.Skip(1)).Any(pair => pair.First.Now > pair.Second.Now))
        {
            // Pairs never change their order, so some of these are not what they seem.
            return;
        }

        Anchor?[] anchors = [.. others.Where(anchor => seen.IsWhole || IsEnd(anchor) || candidates.Exists(anchor.IsNear))];
        _lower = anchors.LastOrDefault(anchor => anchor?.Then < seen.Own);
        _upper = anchors.FirstOrDefault(anchor => anchor?.Then > seen.Own);
        long[] twins = [.. Between().Where(pair => pair.Mark == seen.OwnMark).Select(pair => pair.Ordinal)];
        IsGone = twins.Length == 0 && (_lower is not null || now.ReachesStart) && (_upper is not null || now.ReachesEnd);
        Pair = ChooseAmong(twins);
    }

    /// <summary>The ordinal of the cursor's pair, if that is certain.</summary>
    public long? Pair { get; }

    /// <summary>Whether the cursor's pair is certainly not there.</summary>
    public bool IsGone { get; }

    private long Low => _lower?.Now ?? -1;

    private long High => _upper?.Now ?? _now.Count;

    /// <summary>Once the pair <see cref="IsGone"/>: the ordinal after the gap to move on from, if certain.</summary>
    public long? GapFor(bool isForward)
    {
        if (High - Low == 1)
        {
            return High;
        }

        (Anchor? behind, Anchor? ahead) = isForward ? (_lower, _upper) : (_upper, _lower);
        if (WasAdjacent(ahead) && !IsEnd(ahead!.Value))
        {
            return isForward ? High : Low + 1;
        }

        // Strangers lie between the anchors. They come next, unless they may be pairs already given, with new values.
        bool mayBeReplaced = _seen.OwnMark != Neighbourhood.Gap && High - Low == _upper?.Then - _lower?.Then;
        bool areUnseen = behind is not null && (WasAdjacent(behind) || WasAdjacent(ahead)) && !mayBeReplaced && !Between().Any();
        return !areUnseen ? null : isForward ? Low + 1 : High;
    }

    private List<Anchor> FindCandidates()
    {
        ReadOnlySpan<ulong> marks = _seen.Marks;
        ILookup<ulong, long> ordinals = _now.Known.ToLookup(pair => pair.Mark, pair => pair.Ordinal);
        List<Anchor> candidates = _seen.ReachesStart && _now.ReachesStart ? [new Anchor(-1, -1)] : [];
        for (int index = 0; index < marks.Length; index++)
        {
            if (marks.Count(marks[index]) == 1 && ordinals[marks[index]].Count() == 1)
            {
                candidates.Add(new Anchor(index, ordinals[marks[index]].First()));
            }
        }

        return _seen.ReachesEnd && _now.ReachesEnd ? [.. candidates, new Anchor(marks.Length, _now.Count)] : candidates;
    }

    /// <summary>Equal values are told apart by counting, which holds only while their number between two anchors does.</summary>
    private long? ChooseAmong(long[] twins)
    {
        int first = (_lower?.Then ?? -1) + 1, end = _upper?.Then ?? _seen.Marks.Length;
        if (twins.Length != _seen.Marks[first..end].Count(_seen.OwnMark))
        {
            return null;
        }

        Anchor own = new(_seen.Own, twins[_seen.Marks[first.._seen.Own].Count(_seen.OwnMark)]);
        bool isCertain = (_lower is not null && _upper is not null)
            || (twins.Length == 1 && (_lower ?? _upper) is { } only && own.IsNear(only));
        return isCertain ? own.Now : null;
    }

    private IEnumerable<(long Ordinal, ulong Mark)> Between() =>
        _now.Known.Where(pair => pair.Ordinal > Low && pair.Ordinal < High);

    private bool IsEnd(Anchor anchor) => anchor.Then < 0 || anchor.Then == _seen.Marks.Length;

    private bool WasAdjacent(Anchor? anchor) => anchor is { } known && Math.Abs(known.Then - _seen.Own) == 1;

    /// <summary>An index among the marks that the cursor saw, and the ordinal of that pair now.</summary>
    private readonly record struct Anchor(int Then, long Now)
    {
        /// <summary>Whether the two are in their old order, and no further apart than they were.</summary>
        public bool IsNear(Anchor other) =>
            Then != other.Then && Math.Sign(Now - other.Now) == Math.Sign(Then - other.Then)
            && Math.Abs(Now - other.Now) <= Math.Abs(Then - other.Then);
    }
}
