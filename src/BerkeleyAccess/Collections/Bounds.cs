namespace BerkeleyAccess.Collections;

/// <summary>
/// Which keys a scan covers, and in which direction. Unlike a <see cref="DbRange"/>, this can outlive an await.
/// </summary>
/// <param name="First">The least key, or null for no bound.</param>
/// <param name="End">The least key that is left out, or null for no bound.</param>
/// <param name="Backwards">Whether the greatest key comes first.</param>
internal readonly record struct Bounds(byte[]? First = null, byte[]? End = null, bool Backwards = false)
{
    /// <summary>The keys that start with a prefix, in a tree that is in the order of their bytes.</summary>
    public static Bounds OfPrefix(ReadOnlySpan<byte> prefix)
    {
        ReadOnlySpan<byte> raisable = prefix.TrimEnd(byte.MaxValue);
        return new Bounds(prefix.ToArray(), raisable.IsEmpty ? null : [.. raisable[..^1], (byte)(raisable[^1] + 1)]);
    }

    public bool Start(Db db, DbCursor cursor, out DbPair pair)
    {
        if (!Backwards)
        {
            return (First is null ? cursor.First(out pair) : cursor.Seek(First, out pair))
                && IsShortOfTheFarBound(db, pair.Key);
        }

        // A loop, because another process may add greater keys between these calls.
        bool found = (End is not null && cursor.Seek(End, out pair)) || cursor.Last(out pair);
        while (found && End is not null && db.Compare(pair.Key, End) >= 0)
        {
            found = cursor.Previous(out pair);
        }

        return found && IsShortOfTheFarBound(db, pair.Key);
    }

    public bool Advance(Db db, DbCursor cursor, out DbPair pair) =>
        (Backwards ? cursor.Previous(out pair) : cursor.Next(out pair)) && IsShortOfTheFarBound(db, pair.Key);

    private bool IsShortOfTheFarBound(Db db, ReadOnlySpan<byte> key) =>
        Backwards ? First is null || db.Compare(key, First) >= 0 : End is null || db.Compare(key, End) < 0;
}
