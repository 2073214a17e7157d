using BerkeleyAccess.Formats.BTree;

namespace BerkeleyAccess.Formats.Sleepycat;

internal enum ValueChange
{
    Inserted,
    Removed,
    AllRemoved,
}

/// <summary>A change among a key's unsorted values. An inserted one may come before or after a gap at its index.</summary>
internal readonly record struct ValueShift(ValueChange Change, long Index = 0, bool PrecedesGap = true);

/// <summary>
/// A place among unsorted duplicates. Its index follows this handle's changes exactly. After a rollback or another handle's
/// commit it is <i>stale</i>, and the values that the cursor saw around it must show where it is.
/// </summary>
internal sealed class CountedPlace(KeyedMethod method) : ValuePlace
{
    /// <summary>How far from its old index a stale cursor looks, before it looks at all of the key's values.</summary>
    private const int Nearby = 100;

    private readonly KeyedMethod _method = method;
    private readonly ValueMarks _marks = new(method);
    private long _index, _reloads;
    private bool _isGap;

    // What the cursor saw at its last move or commit. Another thread may copy it, so a commit replaces it.
    private Sight _seen = new(), _spare = new();
    private Sight? _atCommit;
    private (long Index, ulong Digest, bool IsStep) _prepared;

    private bool IsStale => _reloads != _method.Reloads;

    public void OnShifted(ValueShift shift) => (_index, _isGap) = shift.Change switch
    {
        ValueChange.Inserted =>
            (shift.Index < _index || (shift.Index == _index && (!_isGap || shift.PrecedesGap)) ? _index + 1 : _index, _isGap),
        ValueChange.Removed => (shift.Index < _index ? _index - 1 : _index, _isGap || shift.Index == _index),
        _ => (0, true),
    };

    /// <summary>Stands on a value that this handle has just inserted.</summary>
    public void MoveTo(long index) => (_index, _isGap, _reloads) = (index, false, _method.Reloads);

    public override bool Find(in ValueList values, Direction? direction, out ValuePosition position)
    {
        (long index, bool isGap) = IsStale ? Realign(values, direction) : (_index, _isGap);
        long count = values.Count;
        position = values.At(Math.Min(index, count), _method.ValueSearch);
        return !isGap && index < count;
    }

    public override bool Choose(PairEditor editor)
    {
        if (!Find(editor.Values, direction: null, out ValuePosition position))
        {
            return false;
        }

        MoveTo(position.Index);
        editor.Choose(position.Index);
        return true;
    }

    public override void Prepare(in ValueList values, ValuePosition position, bool isStep)
    {
        bool isForward = position.Index > _index;
        isStep &= _seen.Stamp == _method.Stamp && Math.Abs(position.Index - _index) == 1
            && _seen.Marks.CountBeside(isForward) > 0;
        if (isStep)
        {
            _marks.LookFurther(_seen.Marks, values, _index, isForward);
        }
        else
        {
            Look(_spare, values, position.Index, isGap: false);
        }

        _prepared = (position.Index, _marks.DigestOf(values, position), isStep);
    }

    public override void Settle(ReadOnlySpan<byte> value)
    {
        if (_prepared.IsStep)
        {
            _seen.Marks.Step(isForward: _prepared.Index > _index);
        }
        else
        {
            (_seen, _spare) = (_spare, _seen);
        }

        (_seen.Index, _seen.Marks.Digest, _atCommit) = (_prepared.Index, _prepared.Digest, null);
        MoveTo(_prepared.Index);
    }

    /// <summary>
    /// Whether the cursor should see this handle's changes before they are committed, while its index is exact.
    /// </summary>
    public bool HasMissedChanges => !IsStale && _seen.Stamp != _method.Stamp;

    /// <param name="values">The key's values, or null if it has none.</param>
    public void BeforeCommit(ValueList? values)
    {
        Sight sight = new();
        Look(sight, values, _index, _isGap || values is null);
        sight.Marks.Digest = values is { } list && !_isGap ? _marks.DigestOf(list, list.At(_index, _method.ValueSearch)) : 0;
        _atCommit = sight;
    }

    public void AfterCommit()
    {
        if (!IsStale)
        {
            Sight sight = _atCommit?.Stamp == _method.Stamp ? _atCommit : _seen;
            sight.Marks.Version = _method.Context.Store.Version;
            (_seen, _atCommit) = (sight, null);
        }
    }

    public override void CopyFrom(ValuePlace other)
    {
        CountedPlace place = (CountedPlace)other;
        Sight seen = place._seen.Copy();
        bool isSameHandle = place._method == _method;

        // A cursor that is sure of its place must not become less so by changing handles.
        if (!isSameHandle && !place.IsStale && seen.Marks.Version != _method.Context.Store.Version)
        {
            throw new DatabaseException(DbError.Conflict, $"{_method.Context.Name}: the two handles are at different commits.");
        }

        seen.Stamp = isSameHandle ? seen.Stamp : -1;
        (_seen, _atCommit, _index, _isGap) = (seen, null, place._index, place._isGap);
        _reloads = isSameHandle ? place._reloads : -1;
    }

    private void Look(Sight sight, ValueList? values, long index, bool isGap)
    {
        _marks.Look(sight.Marks, values, index, isGap);
        (sight.Index, sight.Count, sight.Stamp) = (index, values?.Count ?? 0, _method.Stamp);
    }

    private (long Index, bool IsGap) Realign(in ValueList values, Direction? direction)
    {
        long count = values.Count, old = Math.Min(_seen.Index, count);
        bool wasGap = _seen.Marks.OwnMark == Neighbourhood.Gap;
        if (count == _seen.Count)
        {
            Look(_spare, values, old, wasGap);
            if (_seen.Marks.AgreesWith(_spare.Marks) && (wasGap || IsOwnValue(values, old)))
            {
                return (old, wasGap);
            }
        }

        return Align(values, Math.Max(old - Nearby, 0), Math.Min(old + Nearby, count), direction)
            ?? Align(values, 0, count, direction)
            ?? throw new DatabaseException(
                DbError.Conflict,
                $"{_method.Context.Name}: a rollback or another handle has changed the duplicates around a cursor, "
                + "and its place is lost. Move it to a key or to an end.");
    }

    private (long Index, bool IsGap)? Align(in ValueList values, long first, long end, Direction? direction)
    {
        if (_marks.ReadStretch(_seen.Marks, values, first, end) is not { } stretch)
        {
            return null;
        }

        Alignment alignment = new(_seen.Marks, stretch);
        return alignment.Pair is { } pair ? IsOwnValue(values, first + pair) ? (first + pair, false) : null
            : !alignment.IsGone ? null
            : direction is null ? (first, true)
            : alignment.GapFor(direction == Direction.Forward) is { } gap ? (first + gap, true)
            : null;
    }

    private bool IsOwnValue(in ValueList values, long index) =>
        _marks.DigestOf(values, values.At(index, _method.ValueSearch)) == _seen.Marks.Digest;

    /// <summary>The values around an index, and how many the key had, at some stamp.</summary>
    private sealed class Sight
    {
        public Neighbourhood Marks { get; private init; } = new();

        public long Index { get; set; }

        public long Count { get; set; }

        public long Stamp { get; set; } = -1;

        public Sight Copy() => new() { Marks = Marks.Copy(), Index = Index, Count = Count, Stamp = Stamp };
    }
}
