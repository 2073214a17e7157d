using System.Runtime.CompilerServices;
using BerkeleyAccess.Handle;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess;

/// <summary>
/// A position in a database. It survives changes, rollbacks and other processes' syncs: if its pair is deleted, it stands
/// between that pair's neighbours. A move that finds nothing leaves it where it was.
/// </summary>
/// <remarks>
/// After a rollback or another handle's sync, a duplicate is known only by its value and those around it. If they no longer show
/// the place, a call fails with <see cref="DbError.Conflict"/>, until the cursor is moved to a key or to an end.
/// </remarks>
public sealed class DbCursor : IDisposable
{
    private readonly Session _session;
    private readonly PageCache _cache;
    private AccessCursor? _cursor;
    private bool _isSet;

    internal DbCursor(Session session)
    {
        using CallGuard guard = session.Enter();
        _session = session;
        _cache = session.Method.Context.Cache;
        _cursor = session.Method.OpenCursor();
    }

    private AccessCursor Cursor => _cursor ?? throw new ObjectDisposedException(nameof(DbCursor));

    /// <summary>Moves to the first pair.</summary>
    public bool First(out DbPair pair) => Go(Move.First, [], out pair) == DbStatus.Success;

    /// <summary>Moves to the last pair. Not for a hash table.</summary>
    public bool Last(out DbPair pair) => Go(Move.Last, [], out pair) == DbStatus.Success;

    /// <summary>Moves to the next pair, or to the first if the cursor is not set.</summary>
    public bool Next(out DbPair pair) => Go(Move.Next, [], out pair) == DbStatus.Success;

    /// <summary>Moves to the previous pair, or to the last if the cursor is not set. Not for a hash table.</summary>
    public bool Previous(out DbPair pair) => Go(Move.Previous, [], out pair) == DbStatus.Success;

    /// <summary>Moves to the first pair whose key is not less; in a hash table, to the pair with that key.</summary>
    public bool Seek(scoped ReadOnlySpan<byte> key, out DbPair pair) => Go(Move.Seek, key, out pair) == DbStatus.Success;

    /// <summary>Reads the cursor's pair again. Returns false if it has been deleted.</summary>
    public bool Current(out DbPair pair)
    {
        RequireSet();
        return Go(Move.Stay, [], out pair) == DbStatus.Success;
    }

    /// <summary>Replaces the value of the cursor's pair. Returns false if that has been deleted.</summary>
    public bool Replace(ReadOnlySpan<byte> value) => Apply(Edit.Replace, [], value);

    /// <summary>Deletes the cursor's pair. Returns false if it is gone already.</summary>
    public bool Delete() => Apply(Edit.Delete, [], []);

    /// <summary>Stores a duplicate before the cursor's pair, and moves to it. Returns false if that pair is gone.</summary>
    public bool InsertBefore(ReadOnlySpan<byte> value) => Apply(Edit.InsertBefore, [], value);

    /// <summary>Stores a duplicate after the cursor's pair, and moves to it. Returns false if that pair is gone.</summary>
    public bool InsertAfter(ReadOnlySpan<byte> value) => Apply(Edit.InsertAfter, [], value);

    /// <summary>Ends the cursor. An open cursor costs a little on every change, which must update its position.</summary>
    public void Dispose()
    {
        if (_cursor is not null && !_session.IsClosed)
        {
            using CallGuard guard = _session.Enter();
            _cursor.Dispose();
        }

        _cursor = null;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal DbStatus Go(Move move, scoped ReadOnlySpan<byte> key, out DbPair pair)
    {
        if (move == Move.Seek)
        {
            _session.Arguments.CheckKey(key);
        }

        MoveCall call = new(Cursor, move, key);
        DbStatus status = _session.Read(ref call);
        _isSet |= status == DbStatus.Success;
        _cache.NoteCursorKey(call.Pair.Key);
        pair = new DbPair(Calls.Result(call.Pair.Key), Calls.Result(call.Pair.Value));
        return status;
    }

    internal bool Apply(Edit edit, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        _session.Scopes.RequireWritable();
        if (edit != Edit.PutAndMove)
        {
            RequireSet();
        }

        bool isDone = _session.Change(new EditCall(Cursor, edit, new DbPair(key, value))) == DbStatus.Success;
        _isSet = true;
        return isDone;
    }

    private void RequireSet()
    {
        if (!_isSet)
        {
            throw _session.Method.Context.Invalid("the cursor is not set; move it to a pair first");
        }
    }
}
