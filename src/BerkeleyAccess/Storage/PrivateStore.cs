namespace BerkeleyAccess.Storage;

/// <summary>A store that no other handle shares: it needs no locks, and is never stale.</summary>
internal abstract class PrivateStore : Store
{
    public sealed override bool IsStale => false;

    public sealed override void Refresh()
    {
    }

    public sealed override void LockShared()
    {
    }

    public sealed override void UnlockShared()
    {
    }

    public sealed override void AcquireWriteLock()
    {
    }

    public sealed override void ReleaseWriteLock()
    {
    }
}
