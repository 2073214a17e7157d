namespace BerkeleyAccess.Collections;

/// <summary>Walks the values of one key. They lie together, in a Sleepycat hash table as in a btree.</summary>
internal sealed class KeyRun(Db db, ReadOnlySpan<byte> key) : IDisposable
{
    private bool _started;
    private bool _cursorIsKept;

    /// <summary>A copy, because the caller's key may point into the cache.</summary>
    public byte[] Key { get; } = key.ToArray();

    public DbCursor Cursor { get; } = db.OpenCursor();

    public static bool IsInByteOrder(Db db) => db.IsOrdered && db.Session.Method.IsInByteOrder;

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

    /// <summary>Moves to the last value of a key that is there, in a tree that no other handle can change meanwhile.</summary>
    public void MoveToLast()
    {
        if (IsInByteOrder(db))
        {
            // No key lies between this one and itself with a zero byte added.
            _ = new Bounds(End: [.. Key, 0], Backwards: true).Start(db, Cursor, out _);
            return;
        }

        while (Next(out _))
        {
        }

        // The walk ended on the next key's first pair, or stayed on the last pair of the tree.
        if (Cursor.Current(out DbPair pair) && db.Compare(pair.Key, Key) != 0)
        {
            Cursor.Previous(out _);
        }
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
