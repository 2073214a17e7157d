using BerkeleyAccess.Handle;

namespace BerkeleyAccess;

/// <summary>Changes that take effect together or not at all. That of a <see cref="Db"/> belongs to no thread.</summary>
public sealed class DatabaseTransaction : IDisposable
{
    private readonly Scopes _scopes;

    internal DatabaseTransaction(Scopes scopes) => _scopes = scopes;

    /// <summary>Runs the call that ends it. Where threads share the handle, this takes the handle first.</summary>
    internal Action<Action> RunEnd { get; set; } = static end => end();

    /// <summary>Syncs the changes. If this throws, the transaction has ended all the same.</summary>
    public void Commit() => RunEnd(() => _scopes.EndTransaction(this, commit: true));

    /// <summary>Undoes the changes. Cursors keep their place, or stand where their pair was.</summary>
    public void Rollback() => RunEnd(() => _scopes.EndTransaction(this, commit: false));

    /// <summary>Rolls back, unless the transaction has ended.</summary>
    public void Dispose() => RunEnd(() =>
    {
        if (_scopes.IsOpen(this))
        {
            _scopes.EndTransaction(this, commit: false);
        }
    });
}
