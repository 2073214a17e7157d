using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>
/// An open database with its directory and its journal. They are held from the open on, so that a chroot, a change of user or
/// a rename cannot take them away. A handle shares them with its snapshots.
/// </summary>
internal sealed class SideFiles : IDisposable
{
    public const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    private int _users = 1;

    // Replaced as a whole, since a snapshot on another thread may be using it.
    private volatile Names _names;

    public SideFiles(IDisk disk, IFile database, ulong databaseId, string path)
    {
        (Disk, Database, DatabaseId, DatabasePath) = (disk, database, databaseId, path);
        (_names, KeptJournal) = (new Names(this, Path.GetFileName(path)), new KeptJournal(this));
        Directory = disk.Hold(Path.GetDirectoryName(path) is { Length: > 0 } directory ? directory : ".");
    }

    public IDisk Disk { get; }

    public IFile Database { get; }

    public ulong DatabaseId { get; }

    /// <summary>Where the database was when it was opened.</summary>
    public string DatabasePath { get; }

    public IDirectory Directory { get; }

    public SideFile Journal => _names.Journal;

    public SideFile Lock => _names.Lock;

    public KeptJournal KeptJournal { get; }

    /// <summary>
    /// False once the database has been removed, renamed or replaced: new files of these names are then not its own.
    /// </summary>
    public bool BelongToDatabase => Directory.Holds(_names.Database, Database);

    /// <summary>Whether they have followed a rename, so that handles which know only the old name cannot find them.</summary>
    public bool HaveMoved { get; private set; }

    /// <summary>Whether snapshots or other readers use the database through this very descriptor.</summary>
    public bool HasSeveralUsers => Volatile.Read(ref _users) > 1;

    /// <summary>The access that side files get.</summary>
    public FileStatus Model => ModelOf(Database.Status);

    // A database may be created read-only. Its owner must still be able to use the side files that a crash leaves.
    public static FileStatus ModelOf(FileStatus database) => database with { Mode = database.Mode | OwnerOnly };

    /// <summary>Whether some users cannot see into a side file, and so cannot tell whether it is in use.</summary>
    public static bool IsPrivate(FileStatus side) => !side.Mode.HasFlag(UnixFileMode.OtherRead);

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

    /// <summary>The last user closes everything.</summary>
    public void RemoveUser()
    {
        if (Interlocked.Decrement(ref _users) == 0)
        {
            Dispose();
            Database.Dispose();
        }
    }

    /// <summary>Whether this is a plain file of someone who could as well have written to the database itself.</summary>
    public bool Trusts(FileStatus side) =>
        side.Kind == FileKind.Regular && (side.Owner == 0 || side.Owner == Disk.UserId || MayWrite(side, Database.Status));

    /// <summary>Goes over to the database's new name, if another handle has moved this lock file there.</summary>
    public bool TryFollowRename(IFile lockFile) => FindNewNames() is { } moved && moved.Lock.Is(lockFile) && Use(moved);

    /// <summary>Renames the side files after the database, unless files of those names are there already.</summary>
    public bool TryMoveToDatabase()
    {
        if (FindNewNames() is not { } moved || moved.Journal.TryExamine() is not null || !Lock.TryLinkAs(moved.Lock))
        {
            return false;
        }

        // The old lock file goes last. Until then, no database that takes the old name can take the journal for its own.
        Journal.TryLinkAs(moved.Journal);
        Journal.TryDelete();
        Lock.TryDelete();
        Use(moved);
        Directory.Sync();
        return true;
    }

    public DatabaseException JournalCutShort() => Errno.Failure(Journal.Path, "read back what was written", Errno.InputOutput);

    /// <summary>Leaves the database itself open.</summary>
    public void Dispose()
    {
        KeptJournal.Dispose();
        Directory.Dispose();
    }

    private Names? FindNewNames() =>
        Path.GetFileName(Database.CurrentPath) is { } name && Directory.Holds(name, Database) ? new Names(this, name) : null;

    private bool Use(Names names)
    {
        _names = names;
        return HaveMoved = true;
    }

    private static bool MayWrite(FileStatus side, FileStatus model) =>
        side.Owner == model.Owner
        || model.Mode.HasFlag(UnixFileMode.OtherWrite)
        || (model.Mode.HasFlag(UnixFileMode.GroupWrite) && side.Group == model.Group);

    private sealed class Names(SideFiles owner, string database)
    {
        public string Database => database;

        public SideFile Journal { get; } = new(owner, database + "-journal");

        public SideFile Lock { get; } = new(owner, database + "-lock");
    }
}
