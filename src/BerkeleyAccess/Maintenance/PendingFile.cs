using BerkeleyAccess.Os;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Maintenance;

/// <summary>An output that is built under a hidden name beside its own, and removed unless it is published.</summary>
internal sealed class PendingFile : IDisposable
{
    private const UnixFileMode OwnerMayWrite = UnixFileMode.UserRead | UnixFileMode.UserWrite;
    private const UnixFileMode AllMayWrite = (UnixFileMode)0b110_110_110;
    private const OpenFlags Fresh = OpenFlags.ReadWrite | OpenFlags.Truncate | OpenFlags.NoFollow;

    // Nobody sees the file before Publish has synced it.
    private static readonly DbOptions Unsynced = new() { Durability = Durability.ProcessKill };
    private static readonly IDisk Disk = IDisk.System;

    private readonly string _name;
    private readonly string _destination;
    private readonly bool _overwrite;
    private readonly IFile _file;

    /// <param name="destination">The name that the file will have.</param>
    /// <param name="overwrite">Whether a file of that name may be replaced.</param>
    /// <param name="source">Where the data comes from: it is never replaced, and its permissions are not widened.</param>
    public PendingFile(string destination, bool overwrite, string? source = null)
    {
        if (destination.Length == 0 || destination.Contains('\0'))
        {
            throw DatabaseException.Invalid(destination.Replace('\0', '?'), "an output needs a name, without a zero character");
        }

        (_name, _overwrite) = (destination, overwrite);
        _destination = Locate(destination);
        FileStatus? origin = source is null ? null : StatusOf(source);
        UnixFileMode mode = ((origin?.Mode ?? AllMayWrite) & AllMayWrite) | OwnerMayWrite;
        FileStatus? model = CheckReplaceable(source)
            ?? (origin is null ? null : NewFileStatus(mode) with { Group = origin.Value.Group });

        // Permissions are checked only at open, so the file stays private until it has its final group.
        (Path, _file) = CreateBeside(_destination, model is null ? mode : OwnerMayWrite);
        if (model is { } access)
        {
            _file.CopyAccessFrom(access with { Mode = access.Mode & mode });
        }
    }

    private PendingFile(string neighbour)
    {
        _name = _destination = neighbour;
        (Path, _file) = CreateBeside(neighbour, OwnerMayWrite);
    }

    /// <summary>The hidden name. The file is there, and empty.</summary>
    public string Path { get; }

    /// <summary>A private file that is never published.</summary>
    public static PendingFile Beside(string neighbour) => new(neighbour);

    /// <summary>Starts a database in the file, over whatever that held; or a sub-database, beside the others.</summary>
    public Db Create(DbInfo info, Job job, string? subDatabase = null) => Db.Open(
        Path,
        subDatabase is null ? Fresh : OpenFlags.ReadWrite | OpenFlags.Create,
        info,
        Unsynced with { Budget = (job.Options.SourceOptions ?? Unsynced).Budget, SubDatabase = subDatabase });

    public Store CreateStore() => Store.Open(Path, Fresh, Unsynced);

    /// <summary>Gives the file its name, durably. Every handle on it must be closed.</summary>
    public void Publish()
    {
        _file.Sync();
        RemoveOldJournal();
        if (Disk.Rename(Path, _destination, _overwrite) is not 0 and int errno)
        {
            throw errno == Errno.Exists ? AlreadyThere() : Errno.Failure(_name, "create", errno);
        }

        using IFile? directory = Disk.TryOpenDirectory(System.IO.Path.GetDirectoryName(_destination)!);
        directory?.Sync();
    }

    public void Dispose()
    {
        _file.Dispose();
        Disk.TryDelete(Path);
    }

    /// <summary>The path with its links resolved, even if the file is not there yet: "link/.." is not ".".</summary>
    private static string Locate(string path) =>
        Disk.Resolve(path)
        ?? (System.IO.Path.GetDirectoryName(path) is { Length: > 0 } folder && System.IO.Path.GetFileName(path) is not ""
            ? System.IO.Path.Combine(Disk.Resolve(folder) ?? folder, System.IO.Path.GetFileName(path))
            : System.IO.Path.GetFullPath(path));

    private static FileStatus StatusOf(string source)
    {
        using IFile file = Disk.TryOpen(source, OpenFlags.NonBlocking, default, out int errno)
            ?? throw Errno.Failure(source, "open", errno);
        return file.Status;
    }

    /// <summary>The owner and mode that a new file gets from the umask and the directory, found by creating one.</summary>
    private FileStatus NewFileStatus(UnixFileMode mode)
    {
        (string path, IFile file) = CreateBeside(_destination, mode);
        using (file)
        {
            Disk.TryDelete(path);
            return file.Status;
        }
    }

    /// <summary>Removes a crashed writer's journal, which might otherwise be applied to the file that takes the name.</summary>
    private void RemoveOldJournal()
    {
        using IFile? old = Disk.TryOpen(_destination, OpenFlags.NonBlocking, default, out int errno);
        IFile database = old ?? _file;
        using SideFiles sideFiles = new(Disk, database, database.Status.Id, _destination);
        if (old is null && errno == Errno.NoEntry)
        {
            using IFile? orphan = sideFiles.Journal.TryOpen(writable: false, out _);
            if (orphan is { Status.Kind: FileKind.Regular } && JournalHeader.IsJournal(orphan))
            {
                sideFiles.Journal.TryDelete();
            }
        }
        else if (old is not null && _overwrite && Recovery.IsNeeded(sideFiles, forWriter: false))
        {
            // Recovered, not just deleted: the old file must be whole if the renaming fails.
            using Store store = Store.Open(_destination, OpenFlags.ReadWrite, new DbOptions());
            store.AcquireWriteLock();
            store.Unlock();
        }
    }

    private (string Path, IFile File) CreateBeside(string neighbour, UnixFileMode mode)
    {
        // Short enough, with the suffixes of its side files, for any file system.
        string start = string.Concat(System.IO.Path.GetFileName(neighbour).Take(40));
        string folder = System.IO.Path.GetDirectoryName(neighbour) ?? neighbour;
        string path = System.IO.Path.Combine(folder, $".{start}.{Guid.NewGuid().ToString()[..8]}.tmp");
        OpenFlags flags = OpenFlags.ReadWrite | OpenFlags.Create | OpenFlags.Exclusive;
        IFile? file = Disk.TryOpen(path, flags, mode, out int errno);
        return (path, file ?? throw Errno.Failure(_name, "create a file in its directory", errno));
    }

    /// <summary>Refuses before the work what would be refused after it. Returns the file that will be replaced.</summary>
    private FileStatus? CheckReplaceable(string? source)
    {
        using IFile? old = Disk.TryOpen(_destination, OpenFlags.NonBlocking, default, out int errno);
        if (old is null)
        {
            return errno == Errno.NoEntry ? null : throw Errno.Failure(_name, "create", errno);
        }

        if (source is not null && old.IsAt(Disk.Resolve(source) ?? source))
        {
            throw DatabaseException.Invalid(_name, "it is the source itself; give the output another name");
        }

        if (old.Status.Kind != FileKind.Regular)
        {
            throw DatabaseException.Invalid(_name, "it is a directory, a device or a pipe; the output must be a file");
        }

        return _overwrite ? old.Status : throw AlreadyThere();
    }

    private DatabaseException AlreadyThere() =>
        new(DbError.System, Errno.Exists, $"{_name}: it exists already. Choose another name, or ask for it to be overwritten.");
}
