using System.Diagnostics.CodeAnalysis;
using BerkeleyAccess.Handle;

namespace BerkeleyAccess.Collections;

/// <summary>An enumeration that stays at the commit that was the last when it began.</summary>
internal static class PinnedScan
{
    /// <param name="dispatcher">The collection's.</param>
    /// <param name="range">The pairs.</param>
    /// <param name="read">Decodes one.</param>
    /// <param name="otherwise">The same items for a flow that must see its own changes, and for a snapshot.</param>
    public static IEnumerable<T> Of<T>(
        Dispatcher dispatcher, Func<Db, DbRange> range, Func<DbPair, T> read, IEnumerable<T> otherwise)
    {
        if (!dispatcher.MayPinLastCommit)
        {
            foreach (T item in otherwise)
            {
                yield return item;
            }

            yield break;
        }

        using PinnedReaders.Loan pinned = dispatcher.Readers.Pinned.Lend();
        RangeWalk walk = range(pinned.Db).StartWalk();
        try
        {
            while (TryStep(walk, read, out T? item))
            {
                yield return item;
            }
        }
        finally
        {
            walk.Finish();
        }
    }

    private static bool TryStep<T>(RangeWalk walk, Func<DbPair, T> read, [MaybeNullWhen(false)] out T item)
    {
        bool found = walk.TryStep(out DbPair pair);
        item = found ? read(pair) : default;
        return found;
    }
}
