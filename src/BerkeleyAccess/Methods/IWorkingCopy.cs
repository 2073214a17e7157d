namespace BerkeleyAccess;

/// <summary>
/// Where a handle's changes wait for their commit. That is the page cache, unless the <see cref="AccessMethod"/> implements
/// this itself, as recno over a flat file does: it keeps its edits in a tree beside the file.
/// </summary>
internal interface IWorkingCopy
{
    /// <summary>Whether changes never reach the file, so that they need neither write access nor the write lock.</summary>
    bool IsPrivate => false;

    /// <summary>Saves the tree without writing the file: R_RECNOSYNC. Returns false if only a commit can save it.</summary>
    bool TrySyncTreeOnly() => false;

    /// <summary>Writes all changes to the store, which the handle then commits.</summary>
    void WriteBack();

    /// <summary>The state as it is now is the one that <see cref="OnRolledBack"/> returns to.</summary>
    void OnCommitted()
    {
    }

    void OnRolledBack() => OnFileChanged();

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
    public void WriteBack()
    {
        method.Flush();
        method.Context.Cache.Flush();
    }

    public void OnFileChanged()
    {
        method.Context.Cache.Discard();
        method.Reload();
    }
}
