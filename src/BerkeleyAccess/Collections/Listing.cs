namespace BerkeleyAccess.Collections;

/// <summary>The items of a collection or of a view, as one handle sees them.</summary>
/// <param name="Count">Counts them.</param>
/// <param name="Read">Reads them all. The handle stays at one commit meanwhile.</param>
internal sealed record Listing<T>(Func<Db, int> Count, Func<Db, List<T>> Read);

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
