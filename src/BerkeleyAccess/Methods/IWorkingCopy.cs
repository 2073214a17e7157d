using BerkeleyAccess.Pool;

namespace BerkeleyAccess;

/// <summary>
/// Where a handle's changes wait for their commit. That is the page cache, unless the <see cref="AccessMethod"/> implements
/// this itself, as recno over a flat file does: it keeps its edits in a tree beside the file.
/// </summary>
internal interface IWorkingCopy
{
    /// <summary>Whether changes never reach the file, so that they need neither write access nor the write lock.</summary>
    bool IsPrivate => false;

    /// <summary>Whether a private working copy no longer reads the file either, so that a change needs no pin.</summary>
    bool IsDetached => false;

    /// <summary>Saves the tree without writing the file: R_RECNOSYNC. Returns false if only a commit can save it.</summary>
    bool TrySyncTreeOnly() => false;

    /// <inheritdoc cref="Storage.Store.BeginCommit"/>
    void BeginCommit();

    /// <summary>Writes all changes to the store, and commits that. If it throws, nothing is committed.</summary>
    /// <param name="mayUnlock">Whether the write lock may go with the commit.</param>
    void Commit(bool mayUnlock);

    /// <summary>Follows a commit. If it throws, the commit stands, and <see cref="OnRolledBack"/> must return to it.</summary>
    void OnCommitted();

    /// <summary>The store has been rolled back.</summary>
    void OnRolledBack();

    /// <summary>The store now shows what another handle has committed.</summary>
    void OnFileChanged();

    /// <summary>The handle is closing, and has committed or rolled back.</summary>
    void Close()
    {
    }
}

/// <summary>The usual working copy: a method's dirty pages.</summary>
internal sealed class CachedPages(AccessMethod method) : IWorkingCopy
{
    private readonly PageCache _cache = method.Context.Cache;

    public void BeginCommit()
    {
        if (_cache.Store.HasWriteLock)
        {
            _cache.Store.BeginCommit();
        }
    }

    public void Commit(bool mayUnlock)
    {
        method.Flush();
        _cache.Flush();
        if (mayUnlock)
        {
            _cache.Store.CommitAndUnlock();
        }
        else
        {
            _cache.Store.Commit();
        }
    }

    public void OnCommitted()
    {
        _cache.OnCommitted();
        method.AfterCommit();
    }

    public void OnRolledBack()
    {
        method.AfterRollback();
        _cache.Discard();
        method.Reload();
    }

    public void OnFileChanged()
    {
        method.BeforeReload();
        _cache.CatchUp();
        method.Reload();
    }
}
