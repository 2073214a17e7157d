using BerkeleyAccess.Collections;

namespace BerkeleyAccess;

/// <summary>A transaction of a <see cref="DbCollection"/>. It may end on any thread.</summary>
public sealed class DbCollectionTransaction : IDisposable
{
    private readonly FlowGate _gate;
    private readonly FlowGate.Reservation _reservation;
    private readonly DatabaseTransaction _transaction;

    internal DbCollectionTransaction(FlowGate gate, DatabaseTransaction transaction)
    {
        _gate = gate;
        _reservation = gate.Reserve();
        _transaction = transaction;
    }

    /// <summary>Makes all of the transaction's changes durable, as one.</summary>
    public void Commit() => _gate.End(_reservation, _transaction.Commit);

    /// <summary>Undoes all of the transaction's changes.</summary>
    public void Rollback() => _gate.End(_reservation, _transaction.Rollback);

    /// <summary>Rolls back, unless the transaction has ended.</summary>
    public void Dispose() => _gate.End(_reservation, _transaction.Dispose);
}
