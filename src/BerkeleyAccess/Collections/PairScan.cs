using System.Diagnostics.CodeAnalysis;
using BerkeleyAccess.Handle;

namespace BerkeleyAccess.Collections;

/// <summary>
/// One enumeration of a range. Each step is a read of its own, so the loop's body and other threads can make calls. When a step
/// gets another handle than the last, a cursor of that handle takes over the position.
/// </summary>
internal sealed class PairScan<T>(Dispatcher dispatcher, Detour detour, Func<Db, DbRange> range, Func<DbPair, T> read)
    : IDisposable
{
    private RangeWalk? _walk;
    private Reader? _reader;

    public static IEnumerable<T> Of(Dispatcher dispatcher, Db db, Func<Db, DbRange> range, Func<DbPair, T> read)
    {
        // A scan that cannot change handles would have to wait for another flow's transaction. It reads the last commit instead.
        using Db? snapshot =
            CanChangeHandles(db) || !dispatcher.IsReservedByOthers ? null : dispatcher.OpenReader(isSnapshot: true);
        using PairScan<T> scan = new(
            snapshot is null ? dispatcher : dispatcher.Over(snapshot),
            CanChangeHandles(db) ? Detour.WhenContended : Detour.Never,
            range,
            read);
        while (scan.TryStep(out T? item))
        {
            yield return item;
        }
    }

    public void Dispose()
    {
        if (_walk is not null)
        {
            dispatcher.Finish(_walk, _reader!);
        }
    }

    /// <summary>
    /// Duplicates have no identity, so only a cursor of the handle that changes them is sure of its place among them. The cursors
    /// of the formats that we only read cannot take over from each other.
    /// </summary>
    private static bool CanChangeHandles(Db db) =>
        db.Format is DbFormat.BTree185 or DbFormat.Hash185 or DbFormat.LargeHash && !db.AllowsDuplicates;

    private bool TryStep([MaybeNullWhen(false)] out T item)
    {
        using Lease lease = dispatcher.Read(detour);
        if (lease.Reader != _reader)
        {
            MoveTo(lease.Reader);
        }

        bool found = _walk!.TryStep(out DbPair pair);
        item = found ? read(pair) : default;
        return found;
    }

    private void MoveTo(Reader reader)
    {
        RangeWalk walk = reader.StartWalk(range(reader.Db));
        if (_walk is not null)
        {
            walk.ContinueFrom(_walk);
            _reader!.Abandon(_walk);
        }

        (_walk, _reader) = (walk, reader);
    }
}
