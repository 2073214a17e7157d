namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>
/// A cursor of a btree or a hash table: a <see cref="KeyWalk"/>, and a <see cref="ValuePlace"/> within the key.
/// </summary>
/// <remarks>It finds its pair again by key, so a pair that is deleted and then stored anew is its own once more.</remarks>
internal sealed class KeyedCursor : AccessCursor, ISearchingCursor
{
    private const int Whole = int.MaxValue;

    private readonly KeyedMethod _method;
    private readonly KeyWalk _keys;
    private readonly ValuePlace _place;
    private bool _isSet, _mayAdvance;

    // The cursor's value, until the next change. Not kept while the walk advances by itself.
    private (ValuePosition Position, long Stamp) _value = (default, -1);

    public KeyedCursor(KeyedMethod method, KeyWalk keys)
    {
        (_method, _keys) = (method, keys);
        _place = !method.AllowsDuplicates ? new ValuePlace()
            : method.SortsValues ? new SortedPlace(method)
            : new CountedPlace(method);
        if (_place is CountedPlace)
        {
            method.CountingCursors.Add(this);
        }
    }

    public ReadOnlySpan<byte> Key => _keys.Key;

    public DbStatus Seek(scoped ReadOnlySpan<byte> key, scoped ReadOnlySpan<byte> value, out DbPair pair)
    {
        Target target = default;
        bool isFound = _keys.Seek(key, isExact: true, out SlotPosition entry) && FindValue(entry, value, out target);
        return Land(isFound, target, out pair);
    }

    public DbStatus SeekRecord(uint number, out DbPair pair)
    {
        Target target = default;
        bool isFound = number <= _method.LastRecordNumber()
            && Enter(true, ((SleepycatBTree)_method).FindNumbered(number), Direction.Forward, out target);
        return Land(isFound, target, out pair);
    }

    public uint GetRecordNumber()
    {
        _method.RequireNumbers();
        return FindCurrent(out _) ? ((SleepycatBTree)_method).NumberOf(Key) : 0;
    }

    public void MoveTo(ISearchingCursor other)
    {
        if (other != this)
        {
            ContinueFrom((KeyedCursor)other);
        }
    }

    public void OnShifted(ReadOnlySpan<byte> key, ValueShift shift)
    {
        if (_isSet && key.SequenceEqual(Key))
        {
            ((CountedPlace)_place).OnShifted(shift);
        }
    }

    public void BeforeCommit()
    {
        try
        {
            if (_isSet && _place is CountedPlace { HasMissedChanges: true } place)
            {
                place.BeforeCommit(_keys.FindOwn(out SlotPosition entry) ? new ValueList(_method.Reader, entry) : null);
            }
        }
        catch (Exception failure) when (failure is DatabaseException { Error: DbError.Damaged } or not IOException)
        {
            // Damage, or the caller's comparer. What the cursor saw earlier must do, for the commit needs none of this.
        }
    }

    public void AfterCommit() => ((CountedPlace)_place).AfterCommit();

    protected internal override DbStatus First(out DbPair pair) => Land(FindEnd(Direction.Forward, out var at), at, out pair);

    protected internal override DbStatus Last(out DbPair pair) => Land(FindEnd(Direction.Backward, out var at), at, out pair);

    protected internal override DbStatus Next(out DbPair pair) =>
        _mayAdvance && _keys.TryAdvance(out pair) ? DbStatus.Success : Move(Direction.Forward, out pair);

    protected internal override DbStatus Previous(out DbPair pair) => Move(Direction.Backward, out pair);

    protected internal override DbStatus Seek(scoped ReadOnlySpan<byte> key, out DbPair pair)
    {
        bool isFound = _keys.Seek(key, isExact: false, out SlotPosition entry);
        return Land(Enter(isFound, entry, Direction.Forward, out Target target), target, out pair);
    }

    protected internal override DbStatus Current(out DbPair pair) => Land(FindCurrent(out var at), at, out pair);

    protected internal override bool Replace(ReadOnlySpan<byte> value)
    {
        if (!ChooseOwn())
        {
            return false;
        }

        if (_place is SortedPlace sorted && _method.ValueSearch.Compare(value, sorted.Value) != 0)
        {
            throw _method.Context.Invalid("a sorted duplicate can only be replaced by an equal one; delete it, and put another");
        }

        _method.Editor.Replace(value);
        return true;
    }

    protected internal override bool Delete()
    {
        if (!ChooseOwn())
        {
            return false;
        }

        _method.RemoveChosen();
        return true;
    }

    protected internal override bool InsertDuplicate(ReadOnlySpan<byte> value, bool after)
    {
        CountedPlace place = _place as CountedPlace
            ?? throw _method.Context.Invalid("its duplicates are sorted, so a cursor cannot choose their place");
        if (!ChooseOwn())
        {
            return false;
        }

        _method.Editor.Choose(_method.Editor.Index + (after ? 1 : 0));
        _method.InsertChosen(value, precedesGap: after);
        place.MoveTo(_method.Editor.Index);
        return true;
    }

    protected internal override void Reset() => _isSet = _mayAdvance = false;

    internal override void PutAndMove(AccessMethod method, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        // Only a btree gets here, and its editor still knows the entry, so no comparer runs after the change.
        _method.Put(key, value, overwrite: true);
        ValueList values = new(_method.Reader, _method.Editor.Entries.Entry);
        _place.Prepare(values, _place is CountedPlace ? values.At(0, _method.ValueSearch) : default, isStep: false);
        _keys.Settle(values.Entry, _method.KeyAt(values.Entry, _method.Context.KeyBuffer));
        _place.Settle(value);
        (_isSet, _mayAdvance, _value.Stamp) = (true, false, -1);
    }

    internal override void ContinueFrom(AccessCursor other)
    {
        KeyedCursor cursor = (KeyedCursor)other;
        if (cursor._isSet)
        {
            _place.CopyFrom(cursor._place);
            _keys.CopyFrom(cursor._keys);
        }

        (_isSet, _mayAdvance) = (cursor._isSet, cursor._mayAdvance);
        _value = cursor._method == _method ? cursor._value : (default, -1);
    }

    internal override DbStatus NextSkippingLong(int longest, out DbPair pair, out bool skipped) =>
        Land(FindAdjacent(Direction.Forward, out var at), at, _place.NeedsValue ? Whole : longest, out pair, out skipped);

    internal override void CopyValue(Action<ReadOnlySpan<byte>> piece)
    {
        if (FindCurrent(out Target target))
        {
            _method.Reader.Stream(target.Values.ItemAt(target.Position, out uint page), page, piece);
        }
    }

    protected override void Close() => _method.CountingCursors.Remove(this);

    private bool ChooseOwn() => _method.Editor.Locate(Key) && _place.Choose(_method.Editor);

    private DbStatus Move(Direction direction, out DbPair pair) => Land(FindAdjacent(direction, out var at), at, out pair);

    private bool FindEnd(Direction direction, out Target target) =>
        Enter(_keys.Start(direction, out SlotPosition entry), entry, direction, out target);

    /// <summary>Finds the first pair from an entry on, if there is such an entry.</summary>
    private bool Enter(bool isFound, SlotPosition entry, Direction direction, out Target target)
    {
        target = default;
        for (; isFound; isFound = _keys.Step(direction, ref entry))
        {
            target.Values = new ValueList(_method.Reader, entry);
            if (target.Values.TryStart(direction, out target.Position))
            {
                return true;
            }
        }

        return false;
    }

    private bool FindCurrent(out Target target)
    {
        target = default;
        return _keys.FindOwn(out SlotPosition entry) && FindOwnValue(entry, direction: null, out target);
    }

    private bool FindOwnValue(SlotPosition entry, Direction? direction, out Target target)
    {
        target = new Target(new ValueList(_method.Reader, entry), _value.Position, isStep: _value.Stamp == _method.Stamp);
        return target.IsStep || _place.Find(target.Values, direction, out target.Position);
    }

    private bool FindAdjacent(Direction direction, out Target target)
    {
        if (!_isSet)
        {
            return FindEnd(direction, out target);
        }

        if (_method.AllowsDuplicates && _keys.FindOwn(out SlotPosition own) && (FindOwnValue(own, direction, out target)
            ? target.Values.Move(ref target.Position, direction)
            : target.Values.MoveFromGap(ref target.Position, direction)))
        {
            return true;
        }

        return Enter(_keys.Resume(direction, out SlotPosition entry), entry, direction, out target);
    }

    private bool FindValue(SlotPosition entry, ReadOnlySpan<byte> value, out Target target)
    {
        target = new Target(new ValueList(_method.Reader, entry), default, isStep: false);
        if (_method.SortsValues)
        {
            target.Values.Find(value, _method.ValueSearch, path: null, out target.Position);
            return target.Values.MoveFromGap(ref target.Position, Direction.Forward);
        }

        bool isFound = target.Values.TryStart(Direction.Forward, out target.Position);
        while (isFound && !_method.Reader.Holds(target.Values.ItemAt(target.Position, out uint page), page, value))
        {
            isFound = target.Values.Move(ref target.Position, Direction.Forward);
        }

        return isFound;
    }

    private DbStatus Land(bool isFound, scoped in Target target, out DbPair pair) =>
        Land(isFound, target, Whole, out pair, out _);

    /// <summary>Reads the pair that a search has found, if any, and only then moves there.</summary>
    private DbStatus Land(bool isFound, scoped in Target target, int longest, out DbPair pair, out bool skipped)
    {
        pair = default;
        skipped = false;
        if (!isFound)
        {
            return DbStatus.NotFound;
        }

        _place.Prepare(target.Values, target.Position, target.IsStep);
        ReadOnlySpan<byte> key = _method.KeyAt(target.Values.Entry, _method.Context.KeyBuffer);
        Item value = target.Values.ItemAt(target.Position, out uint page);
        skipped = _method.Reader.LengthOf(value, page) > longest;
        pair = new DbPair(key, skipped ? [] : _method.Reader.Load(value, page, _method.Context.ValueBuffer));
        _keys.Settle(target.Values.Entry, key);
        _place.Settle(pair.Value);
        (_isSet, _mayAdvance) = (true, !_method.AllowsDuplicates);
        _value = (target.Position, _mayAdvance ? -1 : _method.Stamp);
        return DbStatus.Success;
    }

    /// <summary>A pair that a move has found.</summary>
    private struct Target(ValueList values, ValuePosition position, bool isStep)
    {
        public ValueList Values = values;
        public ValuePosition Position = position;

        /// <summary>Whether it was reached from the cursor's own value, with no change since the cursor got there.</summary>
        public bool IsStep = isStep;
    }
}
