using BerkeleyAccess.Handle;

namespace BerkeleyAccess;

/// <summary>A scope in which no other handle, in this process or another, changes the database.</summary>
public sealed class DbLock : IDisposable
{
    private readonly bool _isExclusive;
    private Session? _session;

    internal DbLock(Session session, bool isExclusive)
    {
        session.BeginLockScope(isExclusive);
        _session = session;
        _isExclusive = isExclusive;
    }

    /// <summary>Ends the scope. The outermost exclusive one syncs first.</summary>
    public void Dispose()
    {
        if (Interlocked.Exchange(ref _session, null) is { IsClosed: false } session)
        {
            session.EndLockScope(_isExclusive);
        }
    }
}
