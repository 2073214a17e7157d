using System.Text;

namespace BerkeleyAccess.Tests.Hash;

/// <summary>A table and a dictionary that are given the same random calls. Keys are held as Latin-1 text.</summary>
internal sealed class HashModel(Random random, string path, HashInfo info, DbOptions options) : IDisposable
{
    private const OpenFlags Create = OpenFlags.ReadWrite | OpenFlags.Create;

    private readonly int _pageSize = info.BucketSize;
    private readonly List<Scan> _scans = [];
    private Dictionary<string, byte[]> _pairs = [], _beforeTransaction;
    private Db _db = Db.Open(path, Create, info, options);
    private DatabaseTransaction _transaction;

    public HashSet<DbFormat> Formats { get; } = [];

    public void Step(bool isShrinking)
    {
        Formats.Add(_db.Format);
        Action step = random.Next(1000) switch
        {
            < 330 when !isShrinking => () => Put(_db, PickKey()),
            < 430 => () => Delete(_db, PickKey()),
            < 470 => Append,
            < 560 => Read,
            < 900 => MoveCursor,
            < 957 => ReturnToCursor,
            < 980 => ToggleTransaction,
            < 987 => ChangeThroughAnotherHandle,
            < 990 => Compact,
            < 992 => Truncate,
            < 994 => TakeFirstPairs,
            < 998 => Check,
            < 999 => Reopen,
            _ => Clear,
        };
        step();
    }

    public void Check() => HashTest.AssertHolds(_db, [.. _pairs.Select(pair => (Bytes(pair.Key), pair.Value))]);

    public void Dispose() => _db.Dispose();

    private static byte[] Bytes(string key) => Encoding.Latin1.GetBytes(key);

    private static void Require(bool condition, string what)
    {
        if (!condition)
        {
            Assert.Fail(what);
        }
    }

    /// <summary>Most lengths are small, and the rest cluster where a pair stops fitting half a page, a page or two.</summary>
    private int PickLength(int taken) => Math.Max(0, random.Next(10) switch
    {
        < 6 => random.Next(24),
        6 => random.Next(3 * _pageSize),
        7 => (_pageSize / 2) - random.Next(32) - taken,
        _ => (random.Next(1, 3) * _pageSize) - random.Next(32) - taken,
    });

    private string PickKey()
    {
        int number = random.Next(500);
        int length = number % 16 == 1 ? ((1 + (number / 16 % 4)) * _pageSize / 2) - 10 - (number / 16) : number % 12;
        return number == 0 ? "" : number.ToString().PadLeft(Math.Max(0, length), '\xE9');
    }

    private byte[] PickValue(string key) => HashTest.Value(random.Next(), PickLength(key.Length));

    private void Put(Db db, string key)
    {
        byte[] value = PickValue(key);
        bool overwrites = random.Next(5) > 0, isRefused = !overwrites && _pairs.ContainsKey(key);
        Require(
            db.Put(Bytes(key), value, overwrites ? None : R_NOOVERWRITE) == (isRefused ? DbStatus.KeyExists : DbStatus.Success),
            "put");
        _pairs[key] = isRefused ? _pairs[key] : value;
    }

    private void Delete(Db db, string key) =>
        Require(db.Delete(Bytes(key)) == DbStatus.Success == Remove(key, isSeen: db == _db), "delete");

    /// <summary>A cursor sees its own handle's deletions. After any other, it can only look for its key.</summary>
    private bool Remove(string key, bool isSeen = true)
    {
        foreach (Scan scan in _scans)
        {
            scan.Key = isSeen && scan.Key == key && _pairs.ContainsKey(key) ? null : scan.Key;
            scan.Owed.Remove(key);
            scan.Given.Remove(key);
        }

        return _pairs.Remove(key);
    }

    private void Append()
    {
        string key = PickKey();
        for (int times = random.Next(1, 4); times > 0; times--)
        {
            byte[] tail = PickValue(key);
            _db.Append(Bytes(key), tail);
            _pairs[key] = [.. _pairs.GetValueOrDefault(key, []), .. tail];
        }
    }

    private void Read()
    {
        string key = PickKey();
        bool isThere = _pairs.TryGetValue(key, out byte[] expected);
        Require(_db.TryGet(Bytes(key), out ReadOnlySpan<byte> value) == isThere && value.SequenceEqual(expected), "get");
        Require(_db.TryGetLength(Bytes(key), out int length) == isThere && (!isThere || length == expected.Length), "length");
        for (int times = 0; times < 3; times++)
        {
            byte[] part = new byte[PickLength(0)];
            int offset = random.Next((expected?.Length ?? 0) + 2), count = _db.ReadValue(Bytes(key), offset, part);
            Require(isThere ? part.Take(count).SequenceEqual(expected.Skip(offset).Take(part.Length)) : count == -1, "slice");
        }
    }

    private void MoveCursor()
    {
        if (_scans.Count < 3)
        {
            _scans.Add(new Scan(_db.OpenCursor(), [.. _pairs.Keys], []));
            MoveCursor(_scans[^1]);
        }
        else
        {
            // The first scan is slow, so that much happens while it lasts.
            MoveCursor(_scans[Math.Min(random.Next(6), 2)]);
        }
    }

    private void MoveCursor(Scan scan)
    {
        if (!scan.Cursor.Next(out DbPair pair))
        {
            Assert.That(scan.Owed, Is.Empty, "The scan missed these.");
            scan.Cursor.Dispose();
            _scans.Remove(scan);
            return;
        }

        string key = Encoding.Latin1.GetString(pair.Key);
        Require(
            _pairs.TryGetValue(key, out byte[] expected) && pair.Value.SequenceEqual(expected), "The scan gave a wrong pair.");
        Require(scan.Given.Add(key), "The scan gave a pair twice.");
        scan.Owed.Remove(scan.Key = key);
        if (random.Next(6) == 0)
        {
            ChangeAt(scan);
        }
    }

    /// <summary>Uses a cursor that may have stood still through many changes, of which the last may be to its own key.</summary>
    private void ReturnToCursor()
    {
        if (_scans.Count == 0)
        {
            return;
        }

        Scan scan = _scans[random.Next(_scans.Count)];
        if (scan.Key is string key && random.Next(4) == 0)
        {
            Delete(_db, key);
            Put(_db, key);
        }

        ChangeAt(scan);
    }

    private void ChangeAt(Scan scan)
    {
        bool isThere = scan.Key is not null && _pairs.ContainsKey(scan.Key);
        if (random.Next(2) == 0)
        {
            Require(scan.Cursor.Delete() == isThere, "delete at cursor");
            isThere = isThere && !Remove(scan.Key);
        }
        else
        {
            byte[] value = PickValue(scan.Key ?? "");
            Require(scan.Cursor.Replace(value) == isThere, "replace at cursor");
            if (isThere)
            {
                _pairs[scan.Key] = value;
            }
        }

        Require(scan.Cursor.Current(out DbPair pair) == isThere, "current");
        Require(!isThere || pair.Value.SequenceEqual(_pairs[scan.Key]), "current value");
    }

    private void TakeFirstPairs()
    {
        for (int times = random.Next(80); times > 0; times--)
        {
            Require(_db.Seq(R_FIRST, out DbPair pair) == DbStatus.Success == (_pairs.Count > 0), "first");
            Delete(_db, Encoding.Latin1.GetString(pair.Key));
            if (random.Next(3) == 0)
            {
                Put(_db, PickKey());
            }

            if (random.Next(25) == 0)
            {
                ChangeThroughAnotherHandle();
            }
        }

        Check();
    }

    private void ToggleTransaction()
    {
        if (_transaction is null)
        {
            (_transaction, _beforeTransaction) = (_db.BeginTransaction(), new(_pairs));
            return;
        }

        if (random.Next(2) == 0)
        {
            _transaction.Commit();
        }
        else
        {
            _transaction.Rollback();
            _pairs.Keys.Except(_beforeTransaction.Keys).ToList().ForEach(key => Remove(key, isSeen: false));
            _pairs = _beforeTransaction;
        }

        _transaction = null;
    }

    private void Sync()
    {
        _transaction?.Commit();
        _transaction = null;
        _db.Sync();
    }

    private void ChangeThroughAnotherHandle()
    {
        Sync();
        using Db other = Db.Open(path, Create, random.Next(4) == 0 ? info with { ConvertAbove = 0 } : info, options);
        _scans.Where(scan => scan.Key is not null && random.Next(3) == 0).ToList().ForEach(scan => Delete(other, scan.Key));
        for (int times = 0; times < 15; times++)
        {
            Put(other, PickKey());
            Delete(other, PickKey());
        }
    }

    private void Compact()
    {
        Sync();
        HashInfo reseeded = info with { Seed = (ulong)random.Next() };
        DbMaintenance.Compact(path, new MaintenanceOptions { SourceInfo = reseeded, SourceOptions = options });
    }

    /// <summary>Another handle starts the table again, in another shape, and stores most of the old pairs.</summary>
    private void Truncate()
    {
        Sync();
        HashInfo shape = info with
        {
            Format = info.Format == HashFormat.Automatic && random.Next(3) == 0 ? HashFormat.Large : info.Format,
            BucketSize = Math.Min(_pageSize << random.Next(2), 65536),
            FillFactor = 4,
            ExpectedCount = random.Next(400),
            Seed = (ulong)random.Next(),
        };
        using Db other = Db.Open(path, Create | OpenFlags.Truncate, shape, options);
        _pairs.Keys.Where(_ => random.Next(4) == 0).ToList().ForEach(key => Remove(key, isSeen: false));
        foreach ((string key, byte[] value) in _pairs)
        {
            other.Put(Bytes(key), value);
        }
    }

    private void Reopen()
    {
        Sync();
        _scans.Clear();
        _db.Dispose();
        _db = Db.Open(path, Create, info, options);
    }

    private void Clear()
    {
        _db.Clear();
        _pairs.Keys.ToList().ForEach(key => Remove(key));
        _scans.ForEach(scan => scan.Key = null);
    }

    /// <summary>
    /// A scan, with the keys that have been there since it began and are still to come, and those it must not repeat.
    /// </summary>
    private sealed record Scan(DbCursor Cursor, HashSet<string> Owed, HashSet<string> Given)
    {
        /// <summary>The key that the cursor stands on, or null once it has seen that pair deleted.</summary>
        public string Key { get; set; }
    }
}
