namespace BerkeleyAccess.Tests.Recno;

/// <summary>Random calls, with cursors open, against a list.</summary>
internal sealed class RecnoModelTests : RecnoFixture
{
    private Random _random;
    private RecnoInfo _info;
    private Db _db;
    private List<string> _model;
    private List<ModelCursor> _cursors;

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
        bool hasSource = kind < Kind.TreeFile;
        _model = [.. Enumerable.Range(0, hasSource ? 600 : 0).Select(_ => Padded(NewValue()))];
        File.WriteAllText(Source, Contents());
        for (int session = 0; session < (kind is Kind.ReadOnly or Kind.Memory ? 1 : 3); session++)
        {
            using (_db = Db.Open(hasSource ? Source : null, kind == Kind.ReadOnly ? OpenFlags.ReadOnly : Writable, _info, Quick))
            {
                _cursors = [.. Enumerable.Range(0, 3).Select(_ => new ModelCursor(_db.OpenCursor()))];
                for (int round = 0; round < 25; round++)
                {
                    PlayRound();
                    if (hasSource && kind != Kind.ReadOnly)
                    {
                        Assert.That(SourceText, Is.EqualTo(Contents()));
                    }
                }

                Assert.That(Records(_db), Is.EqualTo(_model));
            }
        }
    }

    private string Contents() => string.Concat(_model.Select(record => _info.FixedLength ? record : record + "\n"));

    private string Padded(string value) => _info.FixedLength ? value.PadRight(_info.RecordLength) : value;

    private string NewValue()
    {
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

    /// <summary>Makes calls in one part of the records, and ends with a sync, a commit or a rollback.</summary>
    private void PlayRound()
    {
        List<string> before = [.. _model];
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
            _cursors.ForEach(cursor => Move(cursor, cursor.Real.First(out DbPair pair), pair, 0));
            _cursors = [.. _cursors.Select(cursor => _model.Count > 0 ? cursor : new ModelCursor(_db.OpenCursor()))];
        }

        Assert.That(_db.Count(), Is.EqualTo(_model.Count));
        _db.AssertSound();
    }

    private void Call(int index, int deletions)
    {
        uint number = (uint)index + 1;
        string value = NewValue();
        ModelCursor cursor = _cursors[_random.Next(_cursors.Count)];
        bool isOnRecord = cursor.Index >= 0 && !cursor.IsDeleted;
        DbPair pair;
        switch (_random.Next(11 + deletions))
        {
            case 0:
                Assert.That(Get(_db, number), Is.EqualTo(_model.ElementAtOrDefault(index)));
                break;
            case 1 when index < _model.Count:
                _db.Put(number, value.Bytes());
                _model[index] = Padded(value);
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
                Move(cursor, cursor.Real.Previous(out pair), pair, (cursor.Index < 0 ? _model.Count : cursor.Index) - 1);
                break;
            case 8:
                Move(cursor, cursor.Real.Seek(BitConverter.GetBytes(number), out pair), pair, index);
                break;
            case 9 when isOnRecord:
                Assert.That(cursor.Real.Replace(value.Bytes()));
                _model[cursor.Index] = Padded(value);
                break;
            case 10 when isOnRecord:
                Assert.That(cursor.Real.Delete());
                Remove(cursor.Index);
                break;
            case 11 when _random.Next(200) == 0:
                _db.Clear();
                while (_model.Count > 0)
                {
                    Remove(0);
                }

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

    private void Insert(int index, string value)
    {
        _model.AddRange(Enumerable.Repeat(Padded(""), Math.Max(index - _model.Count, 0)));
        _model.Insert(index, Padded(value));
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
            Assert.That((pair.RecordNumber, pair.Value.Text()), Is.EqualTo((index + 1, _model[index])));
            (cursor.Index, cursor.IsDeleted) = (index, false);
        }
    }

    private sealed class ModelCursor(DbCursor real)
    {
        public DbCursor Real => real;

        public int Index { get; set; } = -1;

        public bool IsDeleted { get; set; }
    }
}
