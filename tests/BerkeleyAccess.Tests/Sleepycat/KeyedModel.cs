namespace BerkeleyAccess.Tests.Sleepycat;

/// <summary>
/// Makes random calls on a btree or a hash table, and on a list. A deleted pair stays in the list while a cursor is on it.
/// </summary>
internal sealed class KeyedModel(Db db, Random random)
{
    private readonly SleepycatSettings _settings = db.Info.Sleepycat!;
    private readonly DbCursor[] _cursors = [db.OpenCursor(), db.OpenCursor(), db.OpenCursor()];
    private readonly Pair?[] _places = new Pair?[3];
    private readonly int _keys = db.AllowsDuplicates ? 60 : 500;
    private List<Pair> _pairs =
        [.. db.Pairs().Select(pair => new Pair(pair.Key, pair.Value)).Order(Comparer<Pair>.Create(ByKey))];

    private bool IsCounted => _settings is { Duplicates: true, SortedDuplicates: false };

    private IEnumerable<Pair> Live => _pairs.Where(pair => pair.IsLive);

    /// <param name="calls">How many.</param>
    /// <param name="deletions">From 0, which grows the database, to 10, which empties it.</param>
    public void Run(int calls, int deletions)
    {
        for (int call = 0; call < calls; call++)
        {
            _pairs.RemoveAll(pair => !pair.IsLive && !_places.Contains(pair));
            int cursor = random.Next(_cursors.Length);
            Action action = random.Next(20) switch
            {
                var choice when choice < deletions => choice % 4 == 3 ? Delete : () => DeleteAt(cursor),
                < 11 => Put,
                11 => Get,
                12 => Append,
                13 => () => Seek(cursor),
                14 or 15 => () => EditAt(cursor),
                16 => () => Search(cursor),
                _ => () => Move(cursor, isForward: random.Next(2) == 0),
            };
            action();
        }
    }

    public void RunAndRollBack(int calls, int deletions)
    {
        List<Pair> before = [.. Live.Select(pair => new Pair(pair.Key, pair.Value))];
        using (db.BeginTransaction())
        {
            Run(calls, deletions);
        }

        _pairs = before;
        using DbCursor unset = db.OpenCursor();
        Array.ForEach(_cursors, cursor => cursor.MoveTo(unset));
        Array.Clear(_places);
    }

    public void Clear()
    {
        db.Clear();
        _pairs.ForEach(pair => pair.IsLive = false);
    }

    public void Check()
    {
        db.AssertSound();
        var forward = db.Pairs();
        var expected = Live.Select(pair => (pair.Key, pair.Value));
        Assert.That(db.IsOrdered ? Formats.Samples.Lines(forward) : Formats.Specimens.ByKey(forward),
            Is.EqualTo(Formats.Samples.Lines(expected)));
        Assert.That(db.Count(), Is.EqualTo(forward.Count));
        using DbCursor cursor = db.OpenCursor();
        foreach ((byte[] key, byte[] value) in Enumerable.Reverse(forward))
        {
            Require(cursor.Previous(out DbPair pair) && pair.Key.SequenceEqual(key) && pair.Value.SequenceEqual(value));
        }

        Require(!cursor.Previous(out _));
    }

    private static int ByKey(Pair left, Pair right) => left.Key.AsSpan().SequenceCompareTo(right.Key);

    private static void Require(bool holds) => Assert.That(holds);

    /// <summary>Some are prefixes of others, some are long, and some of those share all but their last bytes.</summary>
    private byte[] NewKey()
    {
        int number = random.Next(db.AllowsDuplicates && random.Next(2) == 0 ? 4 : _keys);
        return (number == 0 ? "" : number % 9 == 1 ? $"{number}".PadLeft(200 + (number % 4 * 300), '1') : $"{number}").Bytes();
    }

    private byte[] NewValue() => random.Next(25) switch
    {
        0 => random.GetItems("ab"u8, random.Next(100, 1500)),
        1 => [.. new byte[600], (byte)random.Next(9)],
        _ => random.GetItems("abc"u8, random.Next(db.AllowsDuplicates ? 9 : 60)),
    };

    private List<Pair> PairsOf(byte[] key) => _pairs.FindAll(pair => pair.Key.AsSpan().SequenceEqual(key));

    private void Put()
    {
        (byte[] key, byte[] value, int how) = (NewKey(), NewValue(), random.Next(8));
        List<Pair> own = PairsOf(key);
        Pair? same = IsCounted ? null : own.Find(pair => !db.AllowsDuplicates || pair.Value.AsSpan().SequenceEqual(value));
        bool isRefused = (how == 0 && own.Exists(pair => pair.IsLive))
            || (_settings.SortedDuplicates && same is { IsLive: true });
        DbStatus status = how > 3 ? db.PutLast(key, value) : db.Put(key, value, how == 0 ? R_NOOVERWRITE : DbFlag.None);
        Require(status == (isRefused ? DbStatus.KeyExists : DbStatus.Success));
        if (!isRefused && same is not null)
        {
            (same.Value, same.IsLive) = (value, true);
        }
        else if (!isRefused)
        {
            int earlier = _settings.SortedDuplicates ? own.Count(pair => pair.Value.AsSpan().SequenceCompareTo(value) < 0)
                : how > 3 ? own.Count : 0;
            _pairs.Insert(_pairs.Count(pair => pair.Key.AsSpan().SequenceCompareTo(key) < 0) + earlier, new Pair(key, value));
        }
    }

    private void Append()
    {
        (byte[] key, byte[] tail) = (NewKey(), NewValue());
        if (!_settings.SortedDuplicates && PairsOf(key).Find(pair => pair.IsLive) is { } first)
        {
            db.Append(key, tail);
            first.Value = [.. first.Value, .. tail];
        }
    }

    private void Delete()
    {
        byte[] key = NewKey();
        List<Pair> own = PairsOf(key);
        Require(db.Delete(key) == (own.Exists(pair => pair.IsLive) ? DbStatus.Success : DbStatus.NotFound));
        own.ForEach(pair => pair.IsLive = false);
    }

    private void Get()
    {
        byte[] key = NewKey(), part = new byte[700];
        byte[]? first = PairsOf(key).Find(pair => pair.IsLive)?.Value;
        Require(db.TryGet(key, out ReadOnlySpan<byte> value) == first is not null && value.SequenceEqual(first));
        int count = db.ReadValue(key, 3, part);
        Require(first is null ? count == -1 : part.Take(count).SequenceEqual(first.Skip(3).Take(part.Length)));
    }

    private void Arrive(int cursor, bool isFound, DbPair pair, Pair? expected)
    {
        Require(isFound == expected is not null);
        Require(pair.Key.SequenceEqual(expected?.Key) && pair.Value.SequenceEqual(expected?.Value));
        _places[cursor] = expected ?? _places[cursor];
    }

    private void Seek(int cursor)
    {
        byte[] key = NewKey();
        Pair? expected = Live.FirstOrDefault(pair => pair.Key.AsSpan().SequenceCompareTo(key) is var order
            && (order == 0 || (order > 0 && db.IsOrdered)));
        Arrive(cursor, _cursors[cursor].Seek(key, out DbPair pair), pair, expected);
    }

    private void Search(int cursor)
    {
        if (_settings.RecordNumbers)
        {
            int count = Live.Count(), index = random.Next(count + 2), own = Live.ToList().IndexOf(_places[cursor]!);
            Require(db.GetLastRecordNumber() == count);
            Require(_places[cursor] is null || _cursors[cursor].GetRecordNumber() == own + 1);
            bool isFound = _cursors[cursor].SeekRecord((uint)index + 1, out DbPair numbered);
            Arrive(cursor, isFound, numbered, Live.ElementAtOrDefault(index));
        }
        else if (random.Next(3) == 0)
        {
            _cursors[cursor].MoveTo(_cursors[0]);
            _places[cursor] = _places[0];
        }
        else
        {
            (byte[] key, byte[] value) = (NewKey(), NewValue());
            Pair? expected = PairsOf(key).Find(pair => pair.IsLive && pair.Value.AsSpan().SequenceCompareTo(value) is var order
                && (order == 0 || (order > 0 && _settings.SortedDuplicates)));
            Arrive(cursor, _cursors[cursor].Seek(key, value, out DbPair pair), pair, expected);
        }
    }

    private void Move(int cursor, bool isForward)
    {
        List<Pair> order = isForward ? _pairs : [.. Enumerable.Reverse(_pairs)];
        Pair? from = _places[cursor], expected = order.Skip(order.IndexOf(from!) + 1).FirstOrDefault(pair => pair.IsLive);
        bool isFound = isForward ? _cursors[cursor].Next(out DbPair pair) : _cursors[cursor].Previous(out pair);
        if (!db.IsOrdered && (from is null || expected is null || ByKey(from, expected) != 0))
        {
            // Any other key may be next.
            Pair landed = new(pair.Key.ToArray(), []);
            expected = isFound ? order.Find(other => other.IsLive && ByKey(other, landed) == 0) : null;
        }

        Arrive(cursor, isFound, pair, expected);
    }

    private void DeleteAt(int cursor)
    {
        Move(cursor, isForward: random.Next(4) > 0);
        if (_places[cursor] is { } own)
        {
            Require(_cursors[cursor].Delete() == own.IsLive);
            own.IsLive = false;
        }
    }

    private void EditAt(int cursor)
    {
        if (_places[cursor] is not { } own)
        {
            return;
        }

        (byte[] value, int how) = (_settings.SortedDuplicates ? own.Value : NewValue(), random.Next(IsCounted ? 4 : 2));
        if (how == 0)
        {
            Arrive(cursor, _cursors[cursor].Current(out DbPair pair), pair, own.IsLive ? own : null);
        }
        else if (how == 1)
        {
            Require(_cursors[cursor].Replace(value) == own.IsLive);
            own.Value = own.IsLive ? value : own.Value;
        }
        else
        {
            Require((how == 2 ? _cursors[cursor].InsertBefore(value) : _cursors[cursor].InsertAfter(value)) == own.IsLive);
            if (own.IsLive)
            {
                _pairs.Insert(_pairs.IndexOf(own) + how - 2, _places[cursor] = new Pair(own.Key, value));
            }
        }
    }

    private sealed class Pair(byte[] key, byte[] value)
    {
        public byte[] Key => key;

        public byte[] Value { get; set; } = value;

        public bool IsLive { get; set; } = true;
    }
}
