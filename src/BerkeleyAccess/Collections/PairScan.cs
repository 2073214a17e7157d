using System.Diagnostics.CodeAnalysis;
using BerkeleyAccess.Handle;

namespace BerkeleyAccess.Collections;

/// <summary>
/// One enumeration of a range. Each step is a read of its own, so the loop's body and other threads can make calls. When a step
/// gets another handle than the last, a cursor of that handle takes over the position.
/// </summary>
/// <remarks>
/// Only a cursor of the handle that changes duplicates is sure of its place among them. So their scan stays on the collection's
/// own handle. If it would have to wait there for another flow's transaction, it reads the rest from a snapshot.
/// </remarks>
internal sealed class PairScan<T>(Dispatcher dispatcher, Db db, Func<Db, DbRange> range, Func<DbPair, T> read) : IDisposable
{
    /// <summary>A move to a snapshot fails only if a commit comes at that very moment.</summary>
    private const int SnapshotAttempts = 3;

    private readonly bool _changesHandles = CanContinue(db) && !db.AllowsDuplicates;
    private Dispatcher _source = dispatcher;
    private Db? _snapshot;
    private RangeWalk? _walk;
    private Reader? _reader;

    private bool MayMoveToSnapshot => _snapshot is null && (_walk is null || CanContinue(db));

    public static IEnumerable<T> Of(Dispatcher dispatcher, Db db, Func<Db, DbRange> range, Func<DbPair, T> read)
    {
        using PairScan<T> scan = new(dispatcher, db, range, read);
        while (scan.TryStep(out T? item))
        {
            yield return item;
        }
    }

    public void Dispose()
    {
        if (_snapshot is not null)
        {
            _snapshot.Dispose();
        }
        else if (_walk is not null)
        {
            _source.Finish(_walk, _reader!);
        }
    }

    /// <summary>Whether the format's cursors can take over from each other.</summary>
    private static bool CanContinue(Db db) => db.Type != DatabaseType.Recno && db.Format
        is DbFormat.BTree185 or DbFormat.Hash185 or DbFormat.LargeHash or DbFormat.SleepycatBTree or DbFormat.SleepycatHash;

    private bool TryStep([MaybeNullWhen(false)] out T item)
    {
        for (int attempt = 0; ; attempt++)
        {
            Detour detour = _changesHandles ? Detour.WhenContended
                : MayMoveToSnapshot && attempt < SnapshotAttempts ? Detour.WhenReserved
                : Detour.Never;
            using (Lease lease = _source.Read(detour))
            {
                if (_changesHandles || lease.Reader == _source.Own)
                {
                    return TryStep(lease.Reader, out item);
                }
            }

            TryMoveToSnapshot();
        }
    }

    private bool TryStep(Reader reader, [MaybeNullWhen(false)] out T item)
    {
        if (reader != _reader)
        {
            MoveTo(reader);
        }

        bool found = _walk!.TryStep(out DbPair pair);
        item = found ? read(pair) : default;
        return found;
    }

    private void TryMoveToSnapshot()
    {
        Db snapshot = _source.Readers.Open(isSnapshot: true);
        try
        {
            Dispatcher over = _source.Over(snapshot);
            MoveTo(over.Own);
            (_source, _snapshot) = (over, snapshot);
        }
        catch (DatabaseException failure) when (failure.Error == DbError.Conflict)
        {
            // The walk is still where it was.
        }
        finally
        {
            if (_snapshot is null)
            {
                snapshot.Dispose();
            }
        }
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
