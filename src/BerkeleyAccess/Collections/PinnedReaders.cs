namespace BerkeleyAccess.Collections;

/// <summary>Lends read-only handles that stay at one commit. They are reused, since a pin costs far less than an open.</summary>
internal sealed class PinnedReaders(Func<Db> open)
{
    // Guards itself and the flag.
    private readonly Stack<Db> _idle = new();
    private bool _isClosed;

    /// <summary>Pins the last commit. The loan serves one thread at a time, and may outlive the collection.</summary>
    public Loan Lend()
    {
        Db? db;
        lock (_idle)
        {
            _idle.TryPop(out db);
        }

        db ??= open();
        try
        {
            return new Loan(this, db, db.PinCommit());
        }
        catch
        {
            db.Dispose();
            throw;
        }
    }

    public void Close()
    {
        lock (_idle)
        {
            for (_isClosed = true; _idle.TryPop(out Db? db);)
            {
                db.Dispose();
            }
        }
    }

    private void TakeBack(Db db)
    {
        lock (_idle)
        {
            if (!_isClosed && _idle.Count < ReaderPool.Capacity)
            {
                _idle.Push(db);
                return;
            }
        }

        db.Dispose();
    }

    public sealed class Loan(PinnedReaders lender, Db db, DbLock pin) : IDisposable
    {
        /// <summary>An enumerator that is never disposed must not make writers keep its commit for good.</summary>
        ~Loan() => db.Dispose();

        public Db Db => db;

        public void Dispose()
        {
            pin.Dispose();
            lender.TakeBack(db);
            GC.SuppressFinalize(this);
        }
    }
}
