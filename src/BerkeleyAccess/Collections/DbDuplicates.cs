using BerkeleyAccess.Collections;

namespace BerkeleyAccess;

/// <summary>Calls on the values of one key. Each is atomic, and leaves the handle's own cursor where it is.</summary>
public static class DbDuplicates
{
    /// <summary>Copies of all values of a key, in their order; none if it is absent.</summary>
    public static IReadOnlyList<byte[]> GetValues(this Db db, ReadOnlySpan<byte> key)
    {
        ArgumentNullException.ThrowIfNull(db);
        return DuplicateScan.Read(db, key, value => value.ToArray());
    }

    /// <summary>How many values a key has.</summary>
    public static long CountValues(this Db db, ReadOnlySpan<byte> key)
    {
        ArgumentNullException.ThrowIfNull(db);
        using DuplicateScan scan = new(db, key);
        using DbLock pin = db.PinCommit();
        long count = 0;
        while (scan.Next(out _))
        {
            count++;
        }

        return count;
    }

    /// <summary>Stores a value before a key's others. Needs <see cref="BTreeInfo.Duplicates"/>.</summary>
    public static void AddFirst(this Db db, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        RequireDuplicates(db);
        db.Put(key, value);
    }

    /// <summary>Stores a value after a key's others. Needs <see cref="BTreeInfo.Duplicates"/>.</summary>
    public static void AddLast(this Db db, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        RequireDuplicates(db);
        db.PutLast(key, value);
    }

    /// <summary>Whether a key has this value.</summary>
    public static bool ContainsPair(this Db db, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        ArgumentNullException.ThrowIfNull(db);
        return DuplicateScan.Contains(db, key, EqualTo(value));
    }

    /// <summary>Opens a cursor on the first pair with this key and value, or returns null if there is none.</summary>
    public static DbCursor? FindPair(this Db db, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        ArgumentNullException.ThrowIfNull(db);
        Func<ReadOnlySpan<byte>, bool> matches = EqualTo(value);
        using DuplicateScan scan = new(db, key);
        using DbLock pin = db.PinCommit();
        return scan.Find(matches) ? scan.DetachCursor() : null;
    }

    /// <summary>Removes the first pair with this key and value. Returns false if there is none.</summary>
    public static bool DeletePair(this Db db, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        ArgumentNullException.ThrowIfNull(db);
        return DuplicateScan.DeleteFirst(db, key, EqualTo(value));
    }

    private static Func<ReadOnlySpan<byte>, bool> EqualTo(ReadOnlySpan<byte> value)
    {
        byte[] copy = value.ToArray();
        return other => other.SequenceEqual(copy);
    }

    private static void RequireDuplicates(Db db)
    {
        ArgumentNullException.ThrowIfNull(db);
        if (!db.AllowsDuplicates)
        {
            throw DatabaseException.Invalid(db.Name, "it has one value per key; create it with BTreeInfo { Duplicates = true }");
        }
    }
}
