using System.Diagnostics.CodeAnalysis;
using BerkeleyAccess.Collections;
using BerkeleyAccess.Handle;

namespace BerkeleyAccess;

/// <summary>What the typed collections share: thread safety, transactions and lock scopes.</summary>
/// <remarks>
/// A transaction or a lock scope belongs to the code that began it, across <c>await</c>, and to the tasks that this code starts.
/// Calls from any other thread or task wait for its end, up to <see cref="DbOptions.BusyTimeout"/>. So they never see its
/// uncommitted changes, and its rollback never undoes theirs.
/// </remarks>
public abstract class DbCollection : IDisposable
{
    private readonly FlowGate _gate;

    private protected DbCollection(Db db, DbOptions? options)
    {
        Db = db;
        _gate = new FlowGate(db.Name, (options ?? new DbOptions()).BusyTimeout);
        IsReadOnly = db.IsReadOnly;
    }

    /// <summary>Whether the file was opened for reading only.</summary>
    public bool IsReadOnly { get; }

    private protected Db Db { get; }

    /// <summary>Syncs earlier changes, and begins a transaction. Disposing it without a commit rolls it back.</summary>
    public DbCollectionTransaction BeginTransaction()
    {
        using FlowGate.Pass pass = Enter();
        return new DbCollectionTransaction(_gate, Db.BeginTransaction());
    }

    /// <summary>
    /// Keeps other processes from changing the file, and other tasks from using the collection, until disposed.
    /// </summary>
    public IDisposable LockShared()
    {
        using FlowGate.Pass pass = Enter();
        return new LockScope(_gate, Db.LockShared());
    }

    /// <summary>Like <see cref="LockShared"/>, but allows changes, and syncs them when the outermost scope is disposed.</summary>
    public IDisposable LockExclusive()
    {
        using FlowGate.Pass pass = Enter();
        return new LockScope(_gate, Db.LockExclusive());
    }

    /// <summary>Makes all changes durable and visible to other processes, and releases the write lock.</summary>
    public void Sync()
    {
        using FlowGate.Pass pass = Enter();
        Db.Sync();
    }

    /// <summary>Checks every rule of the file's format, and lists those that are broken.</summary>
    public IReadOnlyList<DbFault> Verify()
    {
        using FlowGate.Pass pass = Enter();
        return Db.Verify();
    }

    /// <summary>Syncs and closes the file. An open transaction is rolled back.</summary>
    public void Dispose()
    {
        using FlowGate.Pass pass = _gate.EnterIgnoringReservations();
        GC.SuppressFinalize(this);
        _gate.EndAll();
        Db.Dispose();
    }

    /// <summary>Waits until the caller may use the handle. Hold the result during every use.</summary>
    internal FlowGate.Pass Enter() => _gate.Enter();

    private protected static DbRange AllPairs(Db db) => db.All();

    /// <summary>Streams a range. It locks for one step at a time, so the loop's body and other threads can make calls.</summary>
    private protected IEnumerable<T> Scan<T>(Func<Db, DbRange> range, Func<DbPair, T> read)
    {
        RangeWalk walk;
        using (Enter())
        {
            walk = range(Db).StartWalk();
        }

        try
        {
            while (Step(out T? item))
            {
                yield return item;
            }
        }
        finally
        {
            // Ending a scan changes no data, so it need not wait for another task's transaction.
            using FlowGate.Pass pass = _gate.EnterIgnoringReservations();
            walk.Finish();
        }

        bool Step([MaybeNullWhen(false)] out T item)
        {
            using FlowGate.Pass pass = Enter();
            bool found = walk.TryStep(out DbPair pair);
            item = found ? read(pair) : default;
            return found;
        }
    }

    private sealed class LockScope(FlowGate gate, DbLock held) : IDisposable
    {
        private readonly FlowGate.Reservation _reservation = gate.Reserve();

        public void Dispose() => gate.End(_reservation, held.Dispose);
    }
}
