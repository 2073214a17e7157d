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
        using PairScan<T> scan = new(dispatcher, DetourFor(db), range, read);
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
    private static Detour DetourFor(Db db) => db.Format is not (DbFormat.BTree185 or DbFormat.Hash185 or DbFormat.LargeHash)
        ? Detour.Never
        : db.AllowsDuplicates ? Detour.WhenReserved : Detour.WhenContended;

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
