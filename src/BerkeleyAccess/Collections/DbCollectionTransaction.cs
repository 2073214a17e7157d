using BerkeleyAccess.Collections;

namespace BerkeleyAccess;

/// <summary>A transaction of a <see cref="DbCollection"/>. It may end on any thread.</summary>
public sealed class DbCollectionTransaction : IDisposable
{
    private readonly Dispatcher _dispatcher;
    private readonly FlowGate.Reservation _reservation;
    private readonly DatabaseTransaction _transaction;

    internal DbCollectionTransaction(Dispatcher dispatcher, (DatabaseTransaction, FlowGate.Reservation) begun)
    {
        _dispatcher = dispatcher;
        (_transaction, _reservation) = begun;
    }

    /// <summary>Makes all of the transaction's changes durable, as one.</summary>
    public void Commit() => _dispatcher.End(_reservation, _transaction.Commit);

    /// <summary>Undoes all of the transaction's changes.</summary>
    public void Rollback() => _dispatcher.End(_reservation, _transaction.Rollback);

    /// <summary>Rolls back, unless the transaction has ended.</summary>
    public void Dispose() => _dispatcher.End(_reservation, _transaction.Dispose);

    /// <summary>Fails the later changes of tasks that the transaction has started, which would commit by themselves.</summary>
    internal void Abandon() => _dispatcher.Gate.Abandon(_reservation);
}
