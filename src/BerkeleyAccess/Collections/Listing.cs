namespace BerkeleyAccess.Collections;

/// <summary>The items of a collection or of a view, as one handle sees them.</summary>
internal sealed class Listing<T>(Func<Db, int> count, Func<Db, List<T>> read)
{
    public int Count(Db db) => count(db);

    /// <summary>The caller keeps the handle at one commit meanwhile.</summary>
    public List<T> Read(Db db) => read(db);
}

internal static class Listing
{
    public static List<T> ReadAll<T>(DbRange range, Func<DbPair, T> read)
    {
        List<T> items = [];
        foreach (DbPair pair in range)
        {
            items.Add(read(pair));
        }

        return items;
    }
}
