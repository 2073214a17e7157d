using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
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

    private ISearchingCursor Searching => Cursor as ISearchingCursor
        ?? throw _session.Method.Context.Invalid("only the cursors of a Sleepycat file can do that");

    /// <summary>Moves to the first pair.</summary>
    public bool First(out DbPair pair) => Go(Move.First, [], out pair) == DbStatus.Success;

    /// <summary>Moves to the last pair. Of hash tables, only a Sleepycat one can.</summary>
    public bool Last(out DbPair pair) => Go(Move.Last, [], out pair) == DbStatus.Success;

    /// <summary>Moves to the next pair, or to the first if the cursor is not set.</summary>
    public bool Next(out DbPair pair) => Go(Move.Next, [], out pair) == DbStatus.Success;

    /// <summary>Moves to the previous pair, or to the last if the cursor is not set. See <see cref="Last"/>.</summary>
    public bool Previous(out DbPair pair) => Go(Move.Previous, [], out pair) == DbStatus.Success;

    /// <summary>Moves to the first pair whose key is not less; in a hash table, to the pair with that key.</summary>
    public bool Seek(scoped ReadOnlySpan<byte> key, out DbPair pair) => Go(Move.Seek, key, out pair) == DbStatus.Success;

    /// <summary>
    /// In a Sleepycat file, moves to one of a key's values: among sorted duplicates to the first that is not less, and otherwise
    /// to the first that is equal.
    /// </summary>
    public bool Seek(scoped ReadOnlySpan<byte> key, scoped ReadOnlySpan<byte> value, out DbPair pair)
    {
        _session.Arguments.CheckKey(key);
        return Search(new DbPair(key, value), static (cursor, scoped sought, out found) =>
            cursor.Seek(sought.Key, sought.Value, out found), out pair);
    }

    /// <summary>Moves to the pair with a number, from 1, in a Sleepycat recno or a btree with record numbers.</summary>
    public bool SeekRecord(uint number, out DbPair pair)
    {
        _session.Arguments.CheckRecordNumber(number);
        return Search(new DbPair(MemoryMarshal.AsBytes(new ReadOnlySpan<uint>(in number)), []),
            static (cursor, scoped sought, out found) => cursor.SeekRecord(sought.RecordNumber, out found), out pair);
    }

    /// <summary>The number that <see cref="SeekRecord"/> takes for the cursor's pair, or 0 if that has been deleted.</summary>
    public uint GetRecordNumber()
    {
        ISearchingCursor cursor = Searching;
        RequireSet();
        DelegateCall<uint> call = new(_ => cursor.GetRecordNumber());
        _session.Read(ref call);
        return call.Result;
    }

    /// <summary>In a Sleepycat file, takes the position of another cursor of the same handle.</summary>
    public void MoveTo(DbCursor other)
    {
        ArgumentNullException.ThrowIfNull(other);
        using CallGuard guard = _session.Enter();
        Searching.MoveTo(other._session == _session
            ? other.Searching
            : throw _session.Method.Context.Invalid("the other cursor belongs to another handle"));
        _isSet = other._isSet;
    }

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
        pair = Arrive(status, call.Pair);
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

    private bool Search(scoped DbPair sought, SearchCall.Search search, out DbPair pair)
    {
        SearchCall call = new(Searching, sought, search);
        DbStatus status = _session.Read(ref call);
        pair = Arrive(status, call.Pair);
        return status == DbStatus.Success;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private DbPair Arrive(DbStatus status, scoped DbPair pair)
    {
        _isSet |= status == DbStatus.Success;
        _cache.NoteCursorKey(pair.Key);
        return new DbPair(Calls.Result(pair.Key), Calls.Result(pair.Value));
    }

    private void RequireSet()
    {
        if (!_isSet)
        {
            throw _session.Method.Context.Invalid("the cursor is not set; move it to a pair first");
        }
    }
}
