using Item = BerkeleyAccess.Tests.BTree.TreeModel.Item;

namespace BerkeleyAccess.Tests.BTree;

/// <summary>Random calls, with cursors open, against <see cref="TreeModel"/>. Each seed also chooses the settings.</summary>
public sealed class BTreeModelTests : BTreeFixture
{
    private const int Steps = 6000;

    private readonly DbCursor[] _cursors = new DbCursor[4];
    private readonly Item[] _places = new Item[4];
    private Random _random;
    private BTreeInfo _info;
    private TreeModel _model;
    private byte[][] _keys;
    private bool _hasBigValues;
    private Db _db;
    private int _step;

    private static IEnumerable<int> Seeds => Cases.Seeds(30);

    [TestCaseSource(nameof(Seeds))]
    public void Random_calls_answer_as_the_model_does(int seed)
    {
        ChooseSettings(seed);
        Reopen();
        try
        {
            for (_step = 0; _step < Steps; _step++)
            {
                // The tree grows and shrinks in turn, so that leaves and branches are both split and emptied.
                bool isGrowing = _step % 3000 < 1700;
                int roll = _random.Next(1000);
                Action call = roll < 3 ? Interrupt
                    : roll < 450 ? UseCursor
                    : roll < 550 ? Read
                    : roll < (isGrowing ? 950 : 620) ? Write
                    : Delete;
                call();
                if (_step % 500 == 499)
                {
                    CheckEverything();
                }
            }

            EmptyAndCheckThatAllPagesAreFree();
        }
        finally
        {
            _db.Dispose();
            _db = null;
        }
    }

    private static int Backwards(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) => right.SequenceCompareTo(left);

    private void ChooseSettings(int seed)
    {
        _random = new Random(seed);
        _info = new BTreeInfo
        {
            Duplicates = seed % 2 == 0,
            Compare = seed % 5 == 0 ? Backwards : null,
            PageSize = Pick(512, 512, 512, 514, 1024, 4096, 65536),
            MinKeysPerPage = Pick(0, 0, 0, 5, 100),
            ByteOrder = Pick(ByteOrder.LittleEndian, ByteOrder.BigEndian),
            CacheSize = Pick(0, 1),
        };

        // The child frame cache needs some tens of frames, and must be invalidated when one of those is reused.
        _info = seed % 3 == 0 ? _info with { CacheSize = 48 * _info.PageSize } : _info;
        _model = new TreeModel((a, b) => _info.Compare is null ? ByBytes.Compare(a, b) : Backwards(a, b), _info.Duplicates);
        _hasBigValues = _info.PageSize < 65536 || seed % 4 == 1;
        int stem = _info.PageSize > 1024 ? Pick(0, 14, 70) : Pick(0, 0, 14, 58, 70, 140, 225, 600);
        int keyCount = _info.Duplicates ? Pick(3, 40, 400) : _info.PageSize > 4096 ? 300 : 1500;
        _keys = [.. Enumerable.Range(0, keyCount).Select(_ => NewKey(stem))];
    }

    // Few different bytes, zero among them, give keys that are prefixes of each other and heads that tie.
    private byte[] NewKey(int stem) =>
    [
        .. Filler(_random.Next(30) == 0 ? _random.Next(stem + 1) : stem),
        .. _random.GetItems<byte>([0, 0, 1, 128, 255], _random.Next(9)),
    ];

    private T Pick<T>(params T[] choices) => choices[_random.Next(choices.Length)];

    private byte[] NewValue(int keyLength)
    {
        int piece = _info.PageSize - 20, inline = (piece / Math.Max(_info.MinKeysPerPage, 2)) - 14;
        int length = !_hasBigValues || _random.Next(8) > 0
            ? _random.Next(Pick(1, 12, 40))
            : Pick(inline - keyLength, inline - 8, inline / 2, piece, 2 * piece) + _random.Next(-3, 4);
        byte[] value = new byte[Math.Max(length, 0)];
        _random.NextBytes(value);
        return value;
    }

    private void Expect(bool isRight, string call)
    {
        if (!isRight)
        {
            Assert.Fail($"{call} answered wrongly at step {_step}, with {_info}.");
        }
    }

    private void Read()
    {
        byte[] key = Pick(_keys), expected = _model.Find(key)?.Value;
        Expect(_db.TryGet(key, out ReadOnlySpan<byte> value) == expected is not null && value.SequenceEqual(expected), "get");
        if (expected is not null)
        {
            int offset = _random.Next(expected.Length + 1);
            Span<byte> part = new byte[_random.Next(expected.Length + 2)];
            int count = _db.ReadValue(key, offset, part);
            Expect(count == Math.Min(part.Length, expected.Length - offset), "the count of a partial read");
            Expect(part[..count].SequenceEqual(expected.AsSpan(offset, count)), "a partial read");
        }
    }

    private void Write()
    {
        byte[] key = Pick(_keys), value = NewValue(key.Length);
        Item old = _model.Find(key);
        int roll = _random.Next(10);
        if (roll == 0 && old is not null)
        {
            _db.Append(key, value);
            old.Value = [.. old.Value, .. value];
        }
        else if (roll == 1 && old is not null)
        {
            Expect(_db.Put(key, value, R_NOOVERWRITE) == DbStatus.KeyExists, "put(R_NOOVERWRITE)");
        }
        else
        {
            Expect(_db.Put(key, value, roll == 1 ? R_NOOVERWRITE : None) == DbStatus.Success, "put");
            _model.Put(key, value);
        }
    }

    private void Delete()
    {
        // Deleting a key at a time would never let its duplicates fill several leaves.
        byte[] key = Pick(_keys);
        if (!_info.Duplicates || _random.Next(500) < _keys.Length)
        {
            Expect(_db.Delete(key) == DbStatus.Success == _model.Delete(key), "del");
        }
    }

    private void UseCursor()
    {
        int which = _random.Next(_cursors.Length);
        (DbCursor cursor, Item place) = (_cursors[which], _places[which]);
        bool isOnPair = place is { IsDeleted: false };
        byte[] key = Pick(_keys), value = NewValue(key.Length);
        DbPair pair;
        switch (_random.Next(place is null ? 9 : 15))
        {
            case < 3:
                Arrive(which, _model.Step(place, +1), cursor.Next(out pair), pair);
                break;
            case < 6:
                Arrive(which, _model.Step(place, -1), cursor.Previous(out pair), pair);
                break;
            case < 8:
                Arrive(which, _model.Seek(key), cursor.Seek(key, out pair), pair);
                break;
            case 8:
                Arrive(which, _model.Step(null, -1), cursor.Last(out pair), pair);
                break;
            case 9:
                Arrive(which, isOnPair ? place : null, cursor.Current(out pair), pair);
                break;
            case 10:
                Expect(cursor.Replace(value) == isOnPair, "replace");
                place.Value = value;
                break;
            case 11 or 12 when _info.Duplicates:
                bool after = Pick(true, false);
                Expect((after ? cursor.InsertAfter(value) : cursor.InsertBefore(value)) == isOnPair, "insert");
                _places[which] = isOnPair ? _model.InsertBeside(place, value, after) : place;
                break;
            default:
                Expect(cursor.Delete() == isOnPair, "delete at a cursor");
                place.IsDeleted = true;
                break;
        }
    }

    private void Arrive(int which, Item expected, bool isFound, DbPair pair)
    {
        Expect(isFound == expected is not null, "a move");
        Expect(!isFound || (pair.Key.SequenceEqual(expected.Key) && pair.Value.SequenceEqual(expected.Value)), "a move's pair");
        _places[which] = expected ?? _places[which];
    }

    private void Interrupt()
    {
        switch (_random.Next(3))
        {
            case 0:
                _db.Sync();
                break;
            case 1:
                Reopen();
                break;
            default:
                List<(byte[] Key, byte[] Value)> before = _model.Pairs;
                using (_db.BeginTransaction())
                {
                    for (int change = 0; change < 60; change++)
                    {
                        Pick(Write, Delete, UseCursor)();
                    }
                }

                _model.Reset(before);
                CheckThatCursorsGoOnFromTheirKeys();
                break;
        }
    }

    private void CheckThatCursorsGoOnFromTheirKeys()
    {
        for (int which = 0; which < _cursors.Length; which++)
        {
            if (!_info.Duplicates)
            {
                int direction = Pick(+1, -1);
                DbPair pair;
                bool isFound = direction > 0 ? _cursors[which].Next(out pair) : _cursors[which].Previous(out pair);
                Arrive(which, _model.Step(_places[which], direction), isFound, pair);
                if (isFound)
                {
                    continue;
                }
            }

            _cursors[which].Dispose();
            (_cursors[which], _places[which]) = (_db.OpenCursor(), null);
        }
    }

    private void Reopen()
    {
        _db?.Dispose();
        _db = Open(_info);
        for (int which = 0; which < _cursors.Length; which++)
        {
            (_cursors[which], _places[which]) = (_db.OpenCursor(), null);
        }
    }

    private void CheckEverything()
    {
        _model.ForgetDeletedExcept(_places);
        AssertSame(_db.Pairs(), _model.Pairs);
        Assert.That(_db.Count(), Is.EqualTo(_model.Pairs.Count));
        _db.AssertSound();
    }

    private void EmptyAndCheckThatAllPagesAreFree()
    {
        Array.ForEach(_keys, key => _db.Delete(key));
        DbStatistics empty = _db.GetStatistics();
        Assert.That((empty.Records, empty.Depth, empty.Pages - empty.FreePages), Is.EqualTo((0, 1, 2)));
        _db.AssertSound();
        _db.Dispose();

        // Page 0 and the root aside, nothing may be left but each page's number and link.
        int unwiped = File.ReadAllBytes(FilePath).Chunk(_info.PageSize).Count(page => page.AsSpan(24).ContainsAnyExcept((byte)0));
        Assert.That(unwiped, Is.Zero);
        _db = Open(_info);
        Assert.That(_db.GetStatistics().FreePages, Is.EqualTo(empty.FreePages));
        _db.AssertSound();
    }
}
