using BerkeleyAccess.Collections;

namespace BerkeleyAccess;

/// <summary>A database that threads share, for a structure of your own whose reads and changes each take several calls.</summary>
/// <remarks>
/// Threads, transactions and lock scopes follow the rules of a <see cref="DbCollection"/>. The <see cref="Db"/> that a function
/// is given is only lent: do not close it, and keep no span, cursor or scope of it after the function has returned.
/// </remarks>
public sealed class SharedDb : IDisposable
{
    private readonly Dispatcher _dispatcher;

    /// <inheritdoc cref="Db.Open"/>
    public SharedDb(string? path, OpenFlags flags, DbInfo? info = null, DbOptions? options = null)
    {
        CallbackLock callbacks = new();
        Db db = DbCollection.OpenHandle(path, flags, callbacks.Guard(info), options);
        _dispatcher = new Dispatcher(db, options ?? new DbOptions(), callbacks, isSnapshot => db.OpenReader(isSnapshot));
    }

    /// <summary>Runs reads, and no change. They see one state, and run in parallel with other threads' where they can.</summary>
    public T Read<T>(Func<Db, T> read)
    {
        ArgumentNullException.ThrowIfNull(read);
        using Lease lease = _dispatcher.Read();
        using DbLock pin = lease.Db.PinCommit();
        return read(lease.Db);
    }

    /// <summary>Runs changes while no other thread makes any. Others see none of them before it returns or syncs.</summary>
    /// <remarks>A failure undoes nothing by itself. For that, use <see cref="Db.Atomically"/> or a transaction inside.</remarks>
    public T Write<T>(Func<Db, T> write)
    {
        ArgumentNullException.ThrowIfNull(write);
        using Lease lease = _dispatcher.Write();
        return write(lease.Db);
    }

    /// <inheritdoc cref="DbCollection.BeginTransaction"/>
    public DatabaseTransaction BeginTransaction()
    {
        (DatabaseTransaction transaction, FlowGate.Reservation reservation) =
            _dispatcher.Reserve(static db => db.BeginTransaction());
        transaction.RunEnd = end => _dispatcher.End(reservation, end);
        return transaction;
    }

    /// <inheritdoc cref="DbCollection.LockShared"/>
    public DbLock LockShared() => Lock(static db => db.LockShared());

    /// <inheritdoc cref="DbCollection.LockExclusive"/>
    public DbLock LockExclusive() => Lock(static db => db.LockExclusive());

    /// <inheritdoc cref="DbCollection.Sync"/>
    public void Sync() => _dispatcher.Sync();

    /// <inheritdoc cref="DbCollection.Dispose"/>
    public void Dispose() => _dispatcher.Close();

    private DbLock Lock(Func<Db, DbLock> take)
    {
        (DbLock scope, FlowGate.Reservation reservation) = _dispatcher.Reserve(take);
        scope.RunEnd = end => _dispatcher.End(reservation, end);
        return scope;
    }
}
