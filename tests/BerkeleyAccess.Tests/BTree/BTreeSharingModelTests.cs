namespace BerkeleyAccess.Tests.BTree;

/// <summary>
/// Cursors and ranges stay open while another handle commits, compacts and truncates, and while their own handle rolls back.
/// Each pair has an identity and a rank in the model, which the tree does not know.
/// </summary>
public sealed class BTreeSharingModelTests : BTreeFixture
{
    private const int Steps = 1500;

    private readonly Place[] _places = new Place[4];
    private List<Pair> _pairs;
    private Random _random;
    private BTreeInfo _info;
    private Db _db, _other;
    private int _keyCount, _stem, _step, _made, _staleAnswers, _conflicts;
    private bool _areValuesUnique;

    private static IEnumerable<int> Seeds => Cases.Seeds(12);

    [TestCaseSource(nameof(Seeds))]
    public void A_cursor_keeps_its_place_or_fails_as_a_conflict(int seed)
    {
        Start(seed);
        try
        {
            for (_step = 0; _step < Steps; _step++)
            {
                int roll = _random.Next(100);
                Action call = roll < 10 ? CommitElsewhere : roll < 12 ? RollBack : roll < 15 ? CommitHere : UseCursor;
                call();
            }

            AssertSame(_db.Pairs(), _pairs.Select(pair => (KeyOf(pair.Key), pair.Value)));
            _db.AssertSound();
            Assert.That(_conflicts, Is.AtMost(!_info.Duplicates ? 0 : _staleAnswers / (_areValuesUnique ? 6 : 4)));
        }
        finally
        {
            _other.Dispose();
            _db.Dispose();
        }
    }

    private static int Backwards(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) => right.SequenceCompareTo(left);

    private void Start(int seed)
    {
        (_random, _pairs, _staleAnswers, _conflicts) = (new Random(seed), [], 0, 0);
        _info = new BTreeInfo
        {
            Duplicates = seed % 4 != 0,
            Compare = seed % 5 == 0 ? Backwards : null,
            PageSize = Pick(512, 512, 1024, 4096),
            CacheSize = Pick(0, 1),
        };
        _areValuesUnique = seed % 4 != 3;
        (_keyCount, _stem) = (_info.Duplicates ? Pick(1, 3, 12, 150) : 900, Pick(0, 0, 0, 70, 600));
        (_db, _other) = (Open(_info), Open(_info));
        Fill(_db);
        _db.Sync();
        for (int which = 0; which < _places.Length; which++)
        {
            _places[which] = new Place { Cursor = _db.OpenCursor() };
        }
    }

    private T Pick<T>(params T[] choices) => choices[_random.Next(choices.Length)];

    private byte[] KeyOf(int key) => [.. Filler(_stem), .. Key(_info.Compare is null ? key : 9999 - key)];

    // Long values have one length, so that they take each other's pages.
    private byte[] NewValue() => _areValuesUnique
        ? [.. BitConverter.GetBytes(_made++), .. Filler(_random.Next(12) == 0 ? 1200 : _random.Next(30))]
        : [(byte)_random.Next(Pick(1, 3, 200))];

    private void Expect(bool isRight, string call)
    {
        if (!isRight)
        {
            Assert.Fail($"{call} answered wrongly at step {_step}, with {_info}.");
        }
    }

    private void Fill(Db db)
    {
        while (_pairs.Count < 500)
        {
            Put(db);
        }
    }

    private void Put(Db db)
    {
        int key = _random.Next(_keyCount);
        bool goesLast = _info.Duplicates && Pick(true, false);
        int index = _pairs.FindLastIndex(pair => goesLast ? pair.Key <= key : pair.Key < key) + 1;
        if (!_info.Duplicates)
        {
            _pairs.RemoveAll(pair => pair.Key == key);
        }

        byte[] value = Insert(index, key).Value;
        if (goesLast)
        {
            db.AddLast(KeyOf(key), value);
        }
        else
        {
            db.Put(KeyOf(key), value);
        }
    }

    private Pair Insert(int index, int key)
    {
        decimal? before = index > 0 && _pairs[index - 1].Key == key ? _pairs[index - 1].Rank : null;
        decimal? after = index < _pairs.Count && _pairs[index].Key == key ? _pairs[index].Rank : null;
        decimal rank = !_info.Duplicates ? 0 : (before + after) / 2 ?? before + 1 ?? after - 1 ?? 0;
        _pairs.Insert(index, new Pair(key, rank, NewValue(), _made++));
        return _pairs[index];
    }

    private void Remove(Db db, int index)
    {
        Array.ForEach(_places, place => place.WasDeletedHere |= db == _db && IsOn(place, _pairs[index]));
        _pairs.RemoveAt(index);
    }

    private bool IsOn(Place place, Pair pair) =>
        _info.Duplicates ? pair.Identity == place.Pair?.Identity : pair.Key == place.Pair?.Key;

    /// <summary>Changes pairs near one of the cursors, where that is hardest on it.</summary>
    private void ChangeNearACursor(Db db, int most)
    {
        Pair near = Pick(_places).Pair;
        int index = near is null ? 0 : _pairs.Count(pair => pair.CompareTo(near) < 0);
        index = Math.Min(Math.Max(index - _random.Next(most + 2), 0), _pairs.Count - 1);
        if (index < 0)
        {
            return;
        }

        using DbCursor cursor = db.OpenCursor();
        int key = _pairs[index].Key;
        cursor.Seek(KeyOf(key), out _);
        _pairs.Take(index).Where(pair => pair.Key == key).ToList().ForEach(_ => cursor.Next(out DbPair _));
        bool inserts = _info.Duplicates && _random.Next(3) == 0;
        for (int count = _random.Next(most) + 1; count > 0 && index < _pairs.Count; count--)
        {
            if (inserts)
            {
                cursor.InsertAfter(Insert(++index, key).Value);
            }
            else
            {
                cursor.Delete();
                cursor.Next(out _);
                Remove(db, index);
            }
        }
    }

    // No reader could tell which of several equal values went and came. So with those, cursors look after each single change.
    private void Change(Db db)
    {
        for (int count = _areValuesUnique ? _random.Next(4) : 0; count >= 0; count--)
        {
            if (_random.Next(2) == 0)
            {
                ChangeNearACursor(db, _areValuesUnique ? Pick(1, 1, 4, 4, 30) : 1);
            }
            else if (_areValuesUnique && _pairs.Count < 300)
            {
                Fill(db);
            }
            else
            {
                Put(db);
            }
        }
    }

    private void CommitElsewhere()
    {
        int roll = _random.Next(60);
        if (roll == 0)
        {
            _other.Dispose();
            BTreeInfo anew = _info with { PageSize = Pick(512, 1024) };
            _other = Db.Open(FilePath, OpenFlags.ReadWrite | OpenFlags.Truncate, anew, NoFsync);
            _pairs.Clear();
            Disturb();
            Fill(_other);
        }
        else if (roll < 4)
        {
            Compact(_info);
        }
        else
        {
            Change(_other);
        }

        _other.Sync();
        Disturb();
    }

    private void CommitHere()
    {
        Change(_db);
        _db.Sync();
    }

    private void RollBack()
    {
        List<Pair> before = [.. _pairs];
        using (_db.BeginTransaction())
        {
            Change(_db);
            for (int count = _areValuesUnique ? _random.Next(30) : 0; count > 0; count--)
            {
                UseCursor(syncs: false);
            }
        }

        _pairs = before;
        Disturb();
    }

    private void Disturb()
    {
        Array.ForEach(_places, place => place.IsStale = true);
        foreach (Place place in _places.Where(place => !_areValuesUnique && place.Pair is not null))
        {
            Try(place, () => Step(place, isForward: place.Range is not null ? !place.IsReversed : Pick(true, false)));
            if (place.IsStale)
            {
                Restart(place);
            }
        }
    }

    private void UseCursor() => UseCursor(syncs: true);

    private void UseCursor(bool syncs)
    {
        Place place = Pick(_places);
        int roll = _random.Next(40);
        if (place.Pair is null || roll == 0)
        {
            Restart(place);
        }
        else if (place.Range is not null || roll < 32)
        {
            Try(place, () => Step(place, isForward: place.IsReversed == (place.Range is null && roll < 4)));
        }
        else
        {
            Try(place, () => Edit(place));
            if (syncs)
            {
                _db.Sync();
            }
        }
    }

    private void Try(Place place, Action call)
    {
        _staleAnswers += place.IsStale ? 1 : 0;
        try
        {
            call();
        }
        catch (DatabaseException conflict) when (conflict.Error == DbError.Conflict && place.IsStale)
        {
            Expect(!_areValuesUnique || !IsAmongItsNeighbours(place), "a conflict");
            _conflicts++;
            Restart(place);
        }
    }

    private bool IsAmongItsNeighbours(Place place)
    {
        (Pair, Pair) Around(IEnumerable<Pair> pairs)
        {
            List<Pair> run = [.. pairs.Where(pair => pair.Key == place.Pair.Key).Order()];
            return (run.ElementAtOrDefault(run.IndexOf(place.Pair) - 1), run.ElementAtOrDefault(run.IndexOf(place.Pair) + 1));
        }

        return _pairs.Contains(place.Pair) && Around(_pairs) == Around(place.Seen);
    }

    private void Restart(Place place)
    {
        int key = _random.Next(_keyCount);
        place.Range?.Finish();
        (place.Range, place.Pair, place.IsReversed, place.IsStale) = (null, null, Pick(true, false), false);
        if (_random.Next(3) == 0)
        {
            place.Range = _db.Session.TakeWalk();
            place.Range.Start(place.IsReversed ? _db.All().Reverse() : _db.All());
            Pair first = place.IsReversed ? _pairs.LastOrDefault() : _pairs.FirstOrDefault();
            Arrive(place, [first], place.Range.TryStep(out DbPair pair), pair);
        }
        else
        {
            Arrive(place, [_pairs.Find(pair => pair.Key >= key)], place.Cursor.Seek(KeyOf(key), out DbPair found), found);
        }

        for (int count = _random.Next(100); count > 0 && place.Pair is not null; count--)
        {
            Step(place, isForward: !place.IsReversed);
        }
    }

    /// <summary>
    /// From a pair that is there, the next is certain. From a gap among duplicates it is the nearest pair that the cursor stood
    /// beside, or one stored under its key since then that lies in the gap.
    /// </summary>
    private void Step(Place place, bool isForward)
    {
        Pair from = place.Pair;
        int direction = isForward ? 1 : -1;
        List<Pair> inOrder = isForward ? _pairs : [.. Enumerable.Reverse(_pairs)];
        bool IsAhead(Pair pair) => pair.CompareTo(from) * direction > 0;
        bool IsOld(Pair pair) => pair.Key != from.Key || place.Seen.Contains(pair);
        List<Pair> allowed = [inOrder.Find(IsAhead)];
        if (_info.Duplicates && !_pairs.Contains(from))
        {
            int gap = inOrder.FindLastIndex(pair => IsOld(pair) && !IsAhead(pair)) + 1;
            allowed = [.. inOrder.Skip(gap).TakeWhile(pair => !IsOld(pair)), inOrder.Find(pair => IsOld(pair) && IsAhead(pair))];
        }

        bool isFound = place.Range is not null ? place.Range.TryStep(out DbPair found)
            : isForward ? place.Cursor.Next(out found)
            : place.Cursor.Previous(out found);
        Arrive(place, allowed, isFound, found);
    }

    private void Arrive(Place place, List<Pair> allowed, bool isFound, DbPair found)
    {
        (byte[] key, byte[] value) = (found.Key.ToArray(), found.Value.ToArray());
        List<Pair> fitting = allowed.FindAll(pair =>
            pair is null ? !isFound : isFound && KeyOf(pair.Key).SequenceEqual(key) && pair.Value.SequenceEqual(value));
        Expect(fitting.Count > 0, "a move");
        if (fitting is [{ } reached])
        {
            StandOn(place, reached);
        }
        else if (isFound || place.Range is not null)
        {
            place.Pair = null;
        }
    }

    private void StandOn(Place place, Pair pair)
    {
        (place.Pair, place.IsStale, place.WasDeletedHere) = (pair, false, false);
        place.Seen = [.. _pairs.Where(other => other.Key == pair.Key)];
    }

    private void Edit(Place place)
    {
        int index = _pairs.FindIndex(pair => IsOn(place, pair));
        bool isThere = place.Cursor.Current(out DbPair found);
        Expect(!isThere || (index >= 0 && found.Value.SequenceEqual(_pairs[index].Value)), "current");
        if (!isThere)
        {
            // A pair that this handle has deleted stays so for its cursors, even if a rollback or a put brings it back. And a
            // stale cursor knows a duplicate by its value.
            Expect(index < 0 || place.WasDeletedHere || (_info.Duplicates && _pairs[index] != place.Pair), "current");
            Expect(!place.Cursor.Delete() && !place.Cursor.Replace([]), "a change to a deleted pair");
            return;
        }

        switch (_random.Next(_info.Duplicates ? 3 : 2))
        {
            case 0:
                Expect(place.Cursor.Delete(), "delete");
                Remove(_db, index);
                break;
            case 1:
                _pairs[index] = _pairs[index] with { Value = NewValue() };
                Expect(place.Cursor.Replace(_pairs[index].Value), "replace");
                break;
            default:
                StandOn(place, Insert(index + 1, place.Pair.Key));
                Expect(place.Cursor.InsertAfter(place.Pair.Value), "insert");
                break;
        }
    }

    private sealed record Pair(int Key, decimal Rank, byte[] Value, int Identity) : IComparable<Pair>
    {
        public int CompareTo(Pair other) => (Key, Rank).CompareTo((other.Key, other.Rank));
    }

    private sealed class Place
    {
        public DbCursor Cursor { get; init; }

        /// <summary>What a foreach holds. If set, it is used instead of the cursor.</summary>
        public BerkeleyAccess.Handle.RangeWalk Range { get; set; }

        public Pair Pair { get; set; }

        /// <summary>The pairs that its key had when it arrived.</summary>
        public HashSet<Pair> Seen { get; set; }

        public bool IsReversed { get; set; }

        public bool IsStale { get; set; }

        public bool WasDeletedHere { get; set; }
    }
}
