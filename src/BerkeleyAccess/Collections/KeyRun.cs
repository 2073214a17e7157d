namespace BerkeleyAccess.Collections;

/// <summary>Walks the values of one key. They lie together, in a Sleepycat hash table as in a btree.</summary>
internal sealed class KeyRun(Db db, ReadOnlySpan<byte> key) : IDisposable
{
    private bool _started;
    private bool _cursorIsKept;

    /// <summary>A copy, because the caller's key may point into the cache.</summary>
    public byte[] Key { get; } = key.ToArray();

    public DbCursor Cursor { get; } = db.OpenCursor();

    public static List<T> Read<T>(Db db, ReadOnlySpan<byte> key, Func<ReadOnlySpan<byte>, T> convert)
    {
        using KeyRun run = new(db, key);
        using DbLock steady = db.LockShared();
        List<T> values = [];
        while (run.Next(out ReadOnlySpan<byte> value))
        {
            values.Add(convert(value));
        }

        return values;
    }

    public static bool Contains(Db db, ReadOnlySpan<byte> key, Func<ReadOnlySpan<byte>, bool> matches)
    {
        using KeyRun run = new(db, key);
        using DbLock steady = db.LockShared();
        return run.Find(matches);
    }

    public static bool DeleteFirst(Db db, ReadOnlySpan<byte> key, Func<ReadOnlySpan<byte>, bool> matches)
    {
        using KeyRun run = new(db, key);
        bool found = false;
        db.Atomically(() => found = run.Find(matches) && run.Cursor.Delete());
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
    public DbCursor KeepCursor()
    {
        _cursorIsKept = true;
        return Cursor;
    }

    public void Dispose()
    {
        if (!_cursorIsKept)
        {
            Cursor.Dispose();
        }
    }
}
