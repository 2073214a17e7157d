using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Opens and creates the journal and the lock file, without trusting what is found under their names.</summary>
internal sealed class SideFiles(IDisk disk, IFile database, ulong databaseId, string path)
{
    // Never through a link, and never waiting for a pipe.
    private const OpenFlags SafeFlags = OpenFlags.NoFollow | OpenFlags.NonBlocking;
    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    private int _users = 1;

    public IDisk Disk => disk;

    public IFile Database => database;

    public string DatabasePath => path;

    public ulong DatabaseId => databaseId;

    public string JournalPath { get; } = path + "-journal";

    public string LockPath { get; } = path + "-lock";

    public string Directory => Path.GetDirectoryName(path)!;

    /// <summary>
    /// False once the database has been removed, renamed or replaced: files of these names are then not its own.
    /// </summary>
    public bool BelongToDatabase => database.IsAt(path);

    /// <summary>Whether snapshots or other readers use the database through this very descriptor.</summary>
    public bool HasSeveralUsers => Volatile.Read(ref _users) > 1;

    // A database may be created read-only. Its owner must still be able to use the side files that a crash leaves.
    private FileStatus Model
    {
        get
        {
            FileStatus status = database.Status;
            return status with { Mode = status.Mode | OwnerOnly };
        }
    }

    /// <summary>Whether an error says that no file of this name can be made here, as opposed to a passing failure.</summary>
    public static bool CannotCreateHere(int errno) =>
        errno is Errno.AccessDenied or Errno.NotPermitted or Errno.ReadOnlyFileSystem or Errno.NoEntry
        || errno == Errno.NameTooLong;

    /// <summary>
    /// Counts another user of the database's descriptor. A second descriptor would not do: its close would drop the caller's
    /// <c>fcntl</c> locks, and the name may lead elsewhere by now. False if the file is closed.
    /// </summary>
    public bool TryAddUser()
    {
        int users;
        while ((users = Volatile.Read(ref _users)) > 0 && Interlocked.CompareExchange(ref _users, users + 1, users) != users)
        {
        }

        return users > 0;
    }

    /// <summary>The last user closes the database.</summary>
    public void RemoveUser()
    {
        if (Interlocked.Decrement(ref _users) == 0)
        {
            database.Dispose();
        }
    }

    public IFile? TryOpen(string sidePath, bool writable, out int errno) =>
        disk.TryOpen(sidePath, SafeFlags | (writable ? OpenFlags.ReadWrite : OpenFlags.ReadOnly), default, out errno);

    /// <summary>Creates a file with the database's owner, group and permissions.</summary>
    public IFile? TryCreate(string sidePath, out int errno)
    {
        OpenFlags flags = SafeFlags | OpenFlags.ReadWrite | OpenFlags.Create | OpenFlags.Exclusive;
        IFile? file = disk.TryOpen(sidePath, flags, OwnerOnly, out errno);

        file?.CopyAccessFrom(Model);
        return file;
    }

    /// <summary>Whether this is a plain file of someone who could as well have written to the database itself.</summary>
    public bool Trusts(FileStatus side) =>
        side.Kind == FileKind.Regular && (side.Owner == 0 || side.Owner == disk.UserId || MayWrite(side, database.Status));

    public IFile OpenOrCreateJournal(bool isInUse)
    {
        using (IFile? found = TryOpen(JournalPath, writable: false, out _))
        {
            if (found is not null && !(Trusts(found.Status) && JournalHeader.IsJournal(found)))
            {
                throw UntrustedSideFile(JournalPath);
            }
        }

        // Another handle's journal is reused, but not through a link, nor if the database has been made more private since.
        IFile? file = TryOpen(JournalPath, writable: true, out int errno);
        if (file?.Status is { Links: 1 } status && (status.Mode & ~Model.Mode) == 0)
        {
            return file;
        }

        if (file is not null && isInUse)
        {
            file.CopyAccessFrom(Model);
            return file;
        }

        file?.Dispose();
        if (errno != Errno.NoEntry)
        {
            disk.TryDelete(JournalPath);
        }

        return TryCreate(JournalPath, out errno) ?? throw Errno.Failure(JournalPath, "create the journal", errno);
    }

    public bool CanCreateJournal()
    {
        TryOpen(JournalPath, writable: false, out int errno)?.Dispose();
        return errno != Errno.NameTooLong && disk.CanCreateIn(Directory);
    }

    public DatabaseException UntrustedSideFile(string sidePath) => new(
        DbError.System,
        Errno.AccessDenied,
        $"{path}: cannot write, because {sidePath} is in the way: it is another user's or another program's. Move it away.");

    public DatabaseException JournalCutShort() => Errno.Failure(JournalPath, "read back what was written", Errno.InputOutput);

    public void SyncDirectory()
    {
        using IFile? directory = disk.TryOpenDirectory(Directory);
        directory?.Sync();
    }

    private static bool MayWrite(FileStatus side, FileStatus model) =>
        side.Owner == model.Owner
        || model.Mode.HasFlag(UnixFileMode.OtherWrite)
        || (model.Mode.HasFlag(UnixFileMode.GroupWrite) && side.Group == model.Group);
}
