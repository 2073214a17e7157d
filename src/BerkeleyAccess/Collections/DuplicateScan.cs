namespace BerkeleyAccess.Collections;

/// <summary>Scans the values of one key. They are adjacent, both in a btree and in a Sleepycat hash table.</summary>
internal sealed class DuplicateScan(Db db, ReadOnlySpan<byte> key) : IDisposable
{
    private bool _started;
    private bool _isDetached;

    /// <summary>A copy, because the caller's key may point into the cache.</summary>
    public byte[] Key { get; } = key.ToArray();

    public DbCursor Cursor { get; } = db.OpenCursor();

    public static List<T> Read<T>(Db db, ReadOnlySpan<byte> key, Func<ReadOnlySpan<byte>, T> convert)
    {
        using DuplicateScan scan = new(db, key);
        using DbLock pin = db.PinCommit();
        List<T> values = [];
        while (scan.Next(out ReadOnlySpan<byte> value))
        {
            values.Add(convert(value));
        }

        return values;
    }

    public static bool Contains(Db db, ReadOnlySpan<byte> key, Func<ReadOnlySpan<byte>, bool> matches)
    {
        using DuplicateScan scan = new(db, key);
        using DbLock pin = db.PinCommit();
        return scan.Find(matches);
    }

    public static bool DeleteFirst(Db db, ReadOnlySpan<byte> key, Func<ReadOnlySpan<byte>, bool> matches)
    {
        using DuplicateScan scan = new(db, key);
        bool found = false;
        db.Atomically(() => found = scan.Find(matches) && scan.Cursor.Delete());
        return found;
    }

    public bool Next(out ReadOnlySpan<byte> value)
    {
        bool found = _started ? Cursor.Next(out DbPair pair) : Cursor.Seek(Key, out pair);
        _started = true;
        value = pair.Value;
        return found && (db.IsOrdered ? db.Compare(pair.Key, Key) == 0 : pair.Key.SequenceEqual(Key));
    }

    /// <summary>Stops on the next value that matches.</summary>
    public bool Find(Func<ReadOnlySpan<byte>, bool> matches)
    {
        while (Next(out ReadOnlySpan<byte> value))
        {
            if (matches(value))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Hands the cursor over: closing it is now the caller's job.</summary>
    public DbCursor DetachCursor()
    {
        _isDetached = true;
        return Cursor;
    }

    public void Dispose()
    {
        if (!_isDetached)
        {
            Cursor.Dispose();
        }
    }
}
