using System.Text;

namespace BerkeleyAccess.Tests.Hash;

/// <summary>A table and a dictionary that are given the same random calls. Keys are held as Latin-1 text.</summary>
internal sealed class HashModel(Random random, int pageSize, Func<Db> open) : IDisposable
{
    private readonly List<Scan> _scans = [];
    private Dictionary<string, byte[]> _pairs = [], _beforeTransaction;
    private Db _db = open();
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
            < 965 => MoveCursor,
            < 988 => ToggleTransaction,
            < 994 => ChangeThroughAnotherHandle,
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
        6 => random.Next(3 * pageSize),
        7 => (pageSize / 2) - random.Next(32) - taken,
        _ => (random.Next(1, 3) * pageSize) - random.Next(32) - taken,
    });

    private string PickKey()
    {
        int number = random.Next(500);
        int length = number % 16 == 1 ? ((1 + (number / 16 % 4)) * pageSize / 2) - 10 - (number / 16) : number % 12;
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

    private void Delete(Db db, string key) => Require(db.Delete(Bytes(key)) == DbStatus.Success == Remove(key), "delete");

    private bool Remove(string key)
    {
        foreach (Scan scan in _scans)
        {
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
        scan.Owed.Remove(key);
        switch (random.Next(12))
        {
            case 0:
                Require(
                    scan.Cursor.Delete() && Remove(key) && !scan.Cursor.Delete() && !scan.Cursor.Current(out _),
                    "delete at cursor");
                break;
            case 1:
                Require(scan.Cursor.Replace(_pairs[key] = PickValue(key)), "replace at cursor");
                Require(scan.Cursor.Current(out pair) && pair.Value.SequenceEqual(_pairs[key]), "current");
                break;
        }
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
            _pairs.Keys.Except(_beforeTransaction.Keys).ToList().ForEach(key => Remove(key));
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
        using Db other = open();
        for (int times = 0; times < 15; times++)
        {
            Put(other, PickKey());
            Delete(other, PickKey());
        }
    }

    private void Reopen()
    {
        Sync();
        _scans.Clear();
        _db.Dispose();
        _db = open();
    }

    private void Clear()
    {
        _db.Clear();
        _pairs.Keys.ToList().ForEach(key => Remove(key));
    }

    /// <summary>
    /// A scan, with the keys that have been there since it began and are still to come, and those it must not repeat.
    /// </summary>
    private sealed record Scan(DbCursor Cursor, HashSet<string> Owed, HashSet<string> Given);
}
