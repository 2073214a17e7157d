namespace BerkeleyAccess.Tests.Recno;

/// <summary>Random calls, with cursors open and a second handle that commits, against a list.</summary>
internal sealed class RecnoModelTests : RecnoFixture
{
    private Random _random;
    private RecnoInfo _info;
    private Db _db;
    private List<Record> _model;
    private List<ModelCursor> _cursors;
    private int _lastId;
    private bool _hasTwins, _isCleared;

    public enum Kind
    {
        Source,
        SourceWithTreeFile,
        Snapshot,
        ReadOnly,
        TreeFile,
        Memory,
    }

    private static IEnumerable<int> Seeds => Cases.Seeds(6);

    [Test]
    public void Every_answer_is_that_of_a_list([Values] Kind kind, [ValueSource(nameof(Seeds))] int seed)
    {
        _random = new Random(seed);
        _info = new RecnoInfo
        {
            FixedLength = seed % 3 == 0,
            RecordLength = seed % 2 == 0 ? 300 : 7,
            PageSize = seed % 5 == 0 ? 65536 : 512,
            CacheSize = seed % 2 == 0 ? 1 : 0,
            ByteOrder = seed % 4 < 2 ? ByteOrder.BigEndian : ByteOrder.LittleEndian,
            Snapshot = kind == Kind.Snapshot,
            TreeFile = kind is Kind.SourceWithTreeFile or Kind.TreeFile ? Tree : null,
        };
        _hasTwins = seed % 4 == 1;
        bool hasSource = kind < Kind.TreeFile;
        _model = [.. Enumerable.Range(0, hasSource ? 600 : 0).Select(_ => NewRecord(NewValue()))];
        File.WriteAllText(Source, Contents());
        for (int session = 0; session < (kind is Kind.ReadOnly or Kind.Memory ? 1 : 3); session++)
        {
            using (_db = Db.Open(hasSource ? Source : null, kind == Kind.ReadOnly ? OpenFlags.ReadOnly : Writable, _info, Quick))
            {
                _cursors = [.. Enumerable.Range(0, 3).Select(_ => new ModelCursor(_db.OpenCursor()))];
                for (int round = 0; round < 25; round++)
                {
                    if (kind is Kind.Source or Kind.SourceWithTreeFile or Kind.TreeFile && _random.Next(2) == 0)
                    {
                        PlayOthersRound(hasSource);
                    }

                    PlayRound();
                    if (hasSource && kind != Kind.ReadOnly)
                    {
                        Assert.That(SourceText, Is.EqualTo(Contents()));
                    }
                }

                Assert.That(Records(_db), Is.EqualTo(_model.Select(record => record.Text)));
            }
        }
    }

    /// <summary>The answer of a call, or null for a conflict.</summary>
    private static bool? Try(Func<bool> call)
    {
        try
        {
            return call();
        }
        catch (DatabaseException failure) when (failure.Error == DbError.Conflict)
        {
            return null;
        }
    }

    private string Contents() => string.Concat(_model.Select(record => record.Text + (_info.FixedLength ? "" : "\n")));

    private string Padded(string value) => _info.FixedLength ? value.PadRight(_info.RecordLength) : value;

    private Record NewRecord(string value) => new(++_lastId, Padded(value));

    private string NewValue()
    {
        if (_hasTwins)
        {
            return new string('t', _random.Next(4));
        }

        // 232 bytes is the most that a 512-byte page holds in place, and 492 fill an overflow page.
        int length = _info.FixedLength
            ? _random.Next(_info.RecordLength + 1)
            : _random.Next(40) switch
            {
                < 4 => _random.Next(228, 237),
                4 => _random.Next(490, 495),
                5 => _random.Next(9000),
                _ => _random.Next(30),
            };
        return new string(_random.GetItems<char>("abcdefgh", length));
    }

    /// <summary>Another handle edits, truncates or compacts. Then each cursor tries to change its record.</summary>
    private void PlayOthersRound(bool hasSource)
    {
        foreach (ModelCursor cursor in _cursors.Where(cursor => !cursor.IsDeleted && cursor.Index >= 0 && _random.Next(2) == 0))
        {
            Move(cursor, cursor.Real.Current(out DbPair pair), pair, cursor.Index);
        }

        RecnoInfo info = hasSource ? _info with { TreeFile = null } : _info;
        string before = Contents();
        List<Record> records = [.. _model];
        bool truncates = _random.Next(10) == 0;
        _model = truncates ? [] : _model;
        using (Db other = Db.Open(hasSource ? Source : null, truncates ? Writable | OpenFlags.Truncate : Writable, info, Quick))
        {
            int centre = _random.Next(2) == 0 ? _cursors[0].Index : _random.Next(_model.Count + 1);
            for (int calls = truncates ? _random.Next(300) : 1 << _random.Next(4); calls > 0; calls--)
            {
                (int index, string value) = (Math.Clamp(centre + _random.Next(-12, 12), 0, _model.Count), NewValue());
                if (truncates || index == _model.Count || _random.Next(2) == 0)
                {
                    other.Put((uint)index, value.Bytes(), R_IAFTER);
                    _model.Insert(index, NewRecord(value));
                }
                else
                {
                    other.Delete((uint)index + 1);
                    _model.RemoveAt(index);
                }
            }
        }

        if (!hasSource && _random.Next(3) == 0)
        {
            DbMaintenance.Compact(Tree, new MaintenanceOptions { SourceOptions = Quick });
        }

        // Changes that cancel out leave the same file, and so the same records.
        _model = Contents() == before ? records : _model;
        NoticeWrites(_db);
        _cursors.ForEach(cursor => cursor.MayConflict = true);
        _cursors.ForEach(cursor => Edit(cursor, NewValue()));
        _db.Sync();
    }

    /// <summary>Makes calls in one part of the records, and ends with a sync, a commit or a rollback.</summary>
    private void PlayRound()
    {
        List<Record> before = [.. _model];
        List<ModelCursor> cursorsBefore = [.. _cursors.Select(cursor => cursor with { })];
        _isCleared = false;
        using DatabaseTransaction transaction = _random.Next(2) == 0 ? _db.BeginTransaction() : null;
        int centre = _random.Next(4) switch { 0 => 0, 1 => _model.Count, _ => _random.Next(_model.Count + 1) };
        int spread = 1 << _random.Next(11), deletions = _random.Next(1, 7);
        for (int calls = 1 << _random.Next(9); calls > 0; calls--)
        {
            Call(Math.Clamp(centre + _random.Next(-spread, spread), 0, _model.Count + _random.Next(3)), deletions);
        }

        if (transaction is null)
        {
            _db.Sync(_random.Next(3) == 0 ? R_RECNOSYNC : None);
            _db.Sync();
        }
        else if (_random.Next(2) == 0)
        {
            transaction.Commit();
        }
        else
        {
            transaction.Rollback();
            _model = before;
            _cursors = [.. _cursors.Zip(cursorsBefore, AfterRollback)];
        }

        Assert.That(_db.Count(), Is.EqualTo(_model.Count));
        _db.AssertSound();
    }

    private ModelCursor AfterRollback(ModelCursor now, ModelCursor before)
    {
        if (now.Moves == before.Moves)
        {
            return before;
        }

        int index = _model.FindIndex(record => record.Id == now.StoodOn);
        if (index >= 0 && !_isCleared)
        {
            return now with { Index = index, IsDeleted = false };
        }

        // Its record has gone with the rollback, or its place with a clear.
        if (index < 0)
        {
            Assert.That(Try(now.Real.Delete), _isCleared ? Is.Not.True : Is.False);
        }

        now.Real.Dispose();
        return new ModelCursor(_db.OpenCursor());
    }

    private void Call(int index, int deletions)
    {
        uint number = (uint)index + 1;
        string value = NewValue();
        ModelCursor cursor = _cursors[_random.Next(_cursors.Count)];
        DbPair pair;
        switch (_random.Next(11 + deletions))
        {
            case 0:
                Assert.That(Get(_db, number), Is.EqualTo(_model.ElementAtOrDefault(index)?.Text));
                break;
            case 1 when index < _model.Count:
                _db.Put(number, value.Bytes());
                _model[index] = _model[index] with { Text = Padded(value) };
                break;
            case <= 5:
                bool isAfter = _random.Next(2) == 1;
                _db.Put(isAfter ? number - 1 : number, value.Bytes(), isAfter ? R_IAFTER : R_IBEFORE);
                Insert(index, value);
                break;
            case 6:
                Move(cursor, cursor.Real.Next(out pair), pair, cursor.Index + (cursor.IsDeleted ? 0 : 1));
                break;
            case 7:
                Move(cursor, cursor.Real.Previous(out pair), pair, (int)Math.Min((uint)cursor.Index, _model.Count) - 1);
                break;
            case 8:
                Move(cursor, cursor.Real.Seek(BitConverter.GetBytes(number), out pair), pair, index);
                break;
            case 9 or 10:
                Edit(cursor, _random.Next(2) == 0 ? value : null);
                break;
            case 11 when _random.Next(200) == 0:
                _db.Clear();
                (_model, _isCleared) = ([], true);
                _cursors.ForEach(cursor => (cursor.Index, cursor.IsDeleted) = cursor.Index < 0 ? (-1, false) : (0, true));
                break;
            default:
                Assert.That(_db.Delete(number), Is.EqualTo(index < _model.Count ? DbStatus.Success : DbStatus.NotFound));
                if (index < _model.Count)
                {
                    Remove(index);
                }

                break;
        }
    }

    /// <summary>Replaces the cursor's record, or with null deletes it.</summary>
    private void Edit(ModelCursor cursor, string value)
    {
        if (cursor.Index < 0)
        {
            return;
        }

        bool? isDone = Try(() => value is null ? cursor.Real.Delete() : cursor.Real.Replace(value.Bytes()));
        Assert.That(isDone ?? (cursor.MayConflict ? true : null), Is.EqualTo(!cursor.IsDeleted));
        if (isDone == true)
        {
            Assert.That(_model[cursor.Index].Id, Is.EqualTo(cursor.StoodOn), "the record that the cursor has changed");
            cursor.MayConflict = false;
            if (value is null)
            {
                Remove(cursor.Index);
            }
            else
            {
                _model[cursor.Index] = _model[cursor.Index] with { Text = Padded(value) };
            }
        }
    }

    private void Insert(int index, string value)
    {
        while (_model.Count < index)
        {
            Insert(_model.Count, "");
        }

        _model.Insert(index, NewRecord(value));
        _cursors.ForEach(cursor => cursor.Index += cursor.Index >= index + (cursor.IsDeleted ? 1 : 0) ? 1 : 0);
    }

    private void Remove(int index)
    {
        _model.RemoveAt(index);
        foreach (ModelCursor cursor in _cursors)
        {
            cursor.IsDeleted |= cursor.Index == index;
            cursor.Index -= cursor.Index > index ? 1 : 0;
        }
    }

    private void Move(ModelCursor cursor, bool isFound, DbPair pair, int index)
    {
        Assert.That(isFound, Is.EqualTo(index >= 0 && index < _model.Count));
        if (isFound)
        {
            Assert.That((pair.RecordNumber, pair.Value.Text()), Is.EqualTo((index + 1, _model[index].Text)));
            (cursor.Index, cursor.IsDeleted, cursor.MayConflict, cursor.StoodOn) = (index, false, false, _model[index].Id);
            cursor.Moves++;
        }
    }

    private sealed record Record(int Id, string Text);

    private sealed record ModelCursor(DbCursor Real)
    {
        public int StoodOn { get; set; }

        public int Moves { get; set; }

        /// <summary>Whether another handle has committed since it last proved to be on its record.</summary>
        public bool MayConflict { get; set; }

        public int Index { get; set; } = -1;

        public bool IsDeleted { get; set; }
    }
}
