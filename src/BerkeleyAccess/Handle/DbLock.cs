using BerkeleyAccess.Handle;

namespace BerkeleyAccess;

/// <summary>A scope in which the handle sees no change by any other, in this process or another.</summary>
public sealed class DbLock : IDisposable
{
    private readonly ScopeKind _kind;
    private Scopes? _scopes;

    internal DbLock(Scopes scopes, ScopeKind kind)
    {
        scopes.Begin(kind);
        (_scopes, _kind) = (scopes, kind);
    }

    /// <inheritdoc cref="DatabaseTransaction.RunEnd"/>
    internal Action<Action> RunEnd { get; set; } = static end => end();

    /// <summary>Ends the scope. The outermost exclusive one syncs first.</summary>
    public void Dispose() => RunEnd(() => Interlocked.Exchange(ref _scopes, null)?.End(_kind));
}
