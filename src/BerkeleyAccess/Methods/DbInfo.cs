using BerkeleyAccess.Storage;

namespace BerkeleyAccess;

/// <summary>Chooses an access method and holds its settings: dbopen's <c>type</c> and <c>openinfo</c> in one.</summary>
public abstract record DbInfo
{
    /// <summary>
    /// <c>cachesize</c>: the most memory, in bytes, that this handle's cache takes. With 0, the default, the handle draws on
    /// the budget that the whole process shares.
    /// </summary>
    public long CacheSize { get; init; }

    /// <summary>
    /// Gives a new btree, hash table or recno the format of Berkeley DB 5.3, with these settings. A recno is then a tree in the
    /// file that is opened, and has no source. An existing file keeps its format.
    /// </summary>
    public SleepycatSettings? Sleepycat { get; init; }

    /// <summary>Whether the file has no header, so that an empty file is a valid database as it is.</summary>
    internal virtual bool IsFlat => false;

    /// <summary>
    /// Opens the access method on a file. An empty file that can be written is made a new database here, and
    /// <see cref="Db.Open"/> syncs it before it returns.
    /// </summary>
    protected internal abstract AccessMethod Open(AccessContext context);

    /// <summary>Opens the file that the handle locks, journals and reports as its own.</summary>
    internal virtual Store OpenStore(string? path, OpenFlags flags, DbOptions options) =>
        Store.OpenFileOrMemory(path, flags, options);
}
