using BerkeleyAccess.Handle;

namespace BerkeleyAccess;

/// <summary>Changes that take effect together or not at all. It belongs to its handle, not to a thread.</summary>
public sealed class DatabaseTransaction : IDisposable
{
    private readonly Scopes _scopes;

    internal DatabaseTransaction(Scopes scopes) => _scopes = scopes;

    /// <summary>Syncs the changes. If this throws, the transaction has ended all the same.</summary>
    public void Commit() => _scopes.EndTransaction(this, commit: true);

    /// <summary>Undoes the changes. Cursors keep their place, or stand where their pair was.</summary>
    public void Rollback() => _scopes.EndTransaction(this, commit: false);

    /// <summary>Rolls back, unless the transaction has ended.</summary>
    public void Dispose()
    {
        if (_scopes.IsOpen(this))
        {
            Rollback();
        }
    }
}
