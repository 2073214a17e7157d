using BerkeleyAccess.Os;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Storage;

/// <summary>A file whose changes commit atomically. A store reads one commit, until <see cref="Refresh"/> moves it on.</summary>
internal abstract class Store : IDisposable
{
    public const string ChangesAreParents = "it was forked with unsynced changes, and the parent still has them";

    /// <summary>The absolute path, with links resolved; null for a temporary store.</summary>
    public abstract string? Path { get; }

    /// <summary>What messages call this store.</summary>
    public abstract string Name { get; }

    /// <summary>The file's descriptor, or -1 for a temporary store.</summary>
    public abstract int Descriptor { get; }

    public abstract bool IsReadOnly { get; }

    /// <summary>False where no journal can be made: writes go straight to the file, and cannot be rolled back.</summary>
    public abstract bool IsCrashSafe { get; }

    /// <summary>False in a child forked under the write lock, until it has adopted or dropped its parent's changes.</summary>
    public virtual bool IsOwnedByThisProcess => true;

    /// <summary>The length at the commit that is being read, with this store's own writes.</summary>
    public abstract long Length { get; }

    /// <summary>Whether another handle has committed since the last refresh. Cheap enough to ask in every call.</summary>
    public abstract bool IsStale { get; }

    /// <summary>The version of the commit that is being read. It says nothing about this store's own writes.</summary>
    public abstract FileVersion Version { get; }

    public StoreState State { get; protected set; }

    public bool HasWriteLock => State >= StoreState.Reserved;

    /// <summary>Whether the store has writes that are not committed, so that it differs from its <see cref="Version"/>.</summary>
    public bool HasChanges => State >= StoreState.Changed;

    public bool HasFailed => State == StoreState.Failed;

    /// <summary>
    /// Opens a file, and recovers it if a writer crashed. <see cref="OpenFlags.Truncate"/> is left to the caller, which
    /// empties the file in its first commit.
    /// </summary>
    public static Store Open(string path, OpenFlags flags, DbOptions options)
    {
        Store store = OpenWithoutRefresh(path, flags, options);
        try
        {
            store.Refresh();
            return store;
        }
        catch
        {
            store.Dispose();
            throw;
        }
    }

    /// <summary>Opens a file without the first refresh, for a caller that is about to lock and refresh it anyway.</summary>
    public static Store OpenWithoutRefresh(string path, OpenFlags flags, DbOptions options)
    {
        if (path.Contains('\0'))
        {
            throw DatabaseException.Invalid(path.Replace('\0', '?'), "a path cannot hold a zero character");
        }

        IDisk disk = options.Disk ?? IDisk.System;
        int errno = Errno.NoEntry;
        IFile file = (path.Length == 0 ? null : disk.TryOpen(path, flags, options.Mode, out errno))
            ?? throw Errno.Failure(path, "open", errno);
        try
        {
            FileStatus status = file.Status;
            bool isReadOnly = !flags.HasFlag(OpenFlags.ReadWrite);
            return status.Kind switch
            {
                FileKind.Directory => throw Errno.Failure(path, "open", Errno.IsDirectory),
                // A process that has given up its rights may be unable to resolve a relative path that it can open.
                FileKind.Regular when (disk.Resolve(path) ?? (file.IsAt(path) ? path : null)) is { } resolved =>
                    new Pager(new SideFiles(disk, file, status.Id, resolved), path, flags, options, status),
                FileKind.Regular => new PlainStore(file, path, path, isReadOnly),
                _ => new StreamStore(file, path, isReadOnly),
            };
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    /// <summary>As <see cref="OpenWithoutRefresh"/>, but a null path gives a temporary store.</summary>
    public static Store OpenFileOrMemory(string? path, OpenFlags flags, DbOptions options) =>
        path is null ? OpenTemporary(options) : OpenWithoutRefresh(path, flags, options);

    /// <summary>A store over a caller's descriptor, which is left open. It has no journal and no locks.</summary>
    public static Store OverDescriptor(SafeFileHandle handle)
    {
        string name = $"descriptor {handle.DangerousGetHandle()}";
        return new PlainStore(IDisk.System.Borrow(handle, name), path: null, name, isReadOnly: false);
    }

    /// <summary>An empty private store, which takes an unlinked temporary file only once it needs one.</summary>
    public static Store OpenTemporary(DbOptions options) =>
        new TemporaryStore(new MemoryFile(options.Disk ?? IDisk.System), isReadOnly: false);

    /// <summary>
    /// Opens a read-only store on the same contents, which has yet to be refreshed. Any thread may call this at any time. The
    /// reader may outlive this store.
    /// </summary>
    public virtual Store OpenReader() =>
        throw DatabaseException.Invalid(Name, "only a database in a named file or in memory has snapshots");

    /// <summary>
    /// Lists, with repeats, the blocks that may differ between an earlier version and <see cref="Version"/>. False if that is no
    /// longer known.
    /// </summary>
    public virtual bool TryListChanges(FileVersion since, List<long> blocks) => false;

    /// <summary>Says that the file has no structure, so that a pinned commit survives another program's appends.</summary>
    public virtual void AllowAppends()
    {
    }

    /// <summary>
    /// In a forked child: adopts the parent's changes if it has exited, and drops them and the write lock if it has gone on.
    /// </summary>
    public virtual void SettleWithParent(ChildCall call)
    {
    }

    /// <summary>True once, if the changes that this child has dropped were never committed.</summary>
    public virtual bool TakeParentsLoss() => false;

    /// <summary>Moves on to the latest commit, or to the pinned one.</summary>
    public abstract void Refresh();

    /// <summary>Fills the buffer, unless the file ends first, and returns the number of bytes read.</summary>
    /// <exception cref="StaleReadException">Another handle has committed. Never thrown under a lock.</exception>
    public abstract int Read(Span<byte> buffer, long offset);

    /// <summary>Keeps the latest commit readable, and holds no writer back. The store may be stale afterwards.</summary>
    public virtual void Pin() => State = StoreState.Pinned;

    /// <summary>Keeps other handles from changing the file. The store may be stale afterwards.</summary>
    public virtual void LockShared() => State = StoreState.Shared;

    /// <summary>Waits for the write lock, unless it is held. The store may be stale afterwards.</summary>
    public void AcquireWriteLock() => AcquireWriteLock(waited: TimeSpan.Zero);

    /// <summary>The same, for a caller that has used up a part of the timeout.</summary>
    public virtual void AcquireWriteLock(TimeSpan waited) => State = HasWriteLock ? State : StoreState.Reserved;

    /// <summary>The same, but it waits only for a moment, for a caller that tries again.</summary>
    public virtual bool TryAcquireWriteLock()
    {
        AcquireWriteLock();
        return true;
    }

    /// <summary>Under the write lock: waits until earlier writers' commits, which this store reads, are in the file.</summary>
    public virtual void AwaitOtherWriters()
    {
    }

    /// <summary>Releases the pin or the lock, if there is one. Writes must have been committed or rolled back.</summary>
    public virtual void Unlock() => State = StoreState.Unlocked;

    /// <summary>Needs the write lock. Many writes share one sync of the journal, so they may reach the file later.</summary>
    public abstract void Write(ReadOnlySpan<byte> bytes, long offset);

    /// <summary>A hint that a range will not be written again, so the disk can start on it before the commit.</summary>
    public virtual void StartWriteBack(long offset, long length)
    {
    }

    /// <summary>Cuts or extends the file, as part of the same commit.</summary>
    public abstract void SetLength(long length);

    /// <summary>
    /// Cuts the file to nothing, without room for its old contents. If the commit then fails, the file may be left empty.
    /// </summary>
    public virtual void Empty() => SetLength(0);

    /// <summary>Optional: waits for readers now, so that neither the last writes nor the commit can fail as busy.</summary>
    public virtual void BeginCommit()
    {
    }

    /// <summary>Makes the writes since the last commit durable, all or none. Keeps the write lock.</summary>
    public abstract void Commit();

    /// <summary>
    /// Commits and unlocks. The next writer may start while the disk is still syncing, and share the next sync.
    /// </summary>
    public virtual void CommitAndUnlock()
    {
        Commit();
        Unlock();
    }

    /// <summary>Undoes the writes since the last commit. Keeps the write lock, unless the disk refuses even this.</summary>
    public abstract void Rollback();

    /// <summary>
    /// Drops all locks and closes the file. Never throws: what is not committed is undone, now or by the next open.
    /// </summary>
    public abstract void Dispose();

    protected void RefuseIfFailed()
    {
        if (HasFailed)
        {
            throw new DatabaseException(DbError.RolledBack, $"{Name}: a write failed, so the changes must be rolled back.");
        }
    }
}

/// <summary>What a forked child is about to do with a handle that has its parent's changes.</summary>
internal enum ChildCall
{
    Read,
    Write,
    Close,
}
