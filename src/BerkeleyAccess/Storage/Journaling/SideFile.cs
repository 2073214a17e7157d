using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>The name of a journal or a lock file, in the directory where the database was opened.</summary>
internal sealed class SideFile(SideFiles owner, string suffix)
{
    private readonly string _name = owner.DatabaseName + suffix;

    /// <summary>For messages. It may lead elsewhere by now.</summary>
    public string Path => owner.DatabasePath + suffix;

    /// <summary>Whether an error says that no file of this name can be made here, as opposed to a passing failure.</summary>
    public static bool CannotCreateHere(int errno) =>
        errno is Errno.AccessDenied or Errno.NotPermitted or Errno.ReadOnlyFileSystem or Errno.NoEntry
        || errno == Errno.NameTooLong;

    public bool Is(IFile file) => owner.Directory.Holds(_name, file);

    public FileStatus? TryExamine() => owner.Directory.TryExamine(_name);

    /// <summary>Never waits for a pipe.</summary>
    public IFile? TryOpen(bool writable, out int errno) =>
        owner.Directory.TryOpen(_name, OpenFlags.NonBlocking | (writable ? OpenFlags.ReadWrite : 0), default, out errno);

    /// <summary>Creates the file, with the database's owner, group and permissions.</summary>
    public IFile? TryCreate(out int errno)
    {
        OpenFlags flags = OpenFlags.ReadWrite | OpenFlags.Create | OpenFlags.Exclusive;
        IFile? file = owner.Directory.TryOpen(_name, flags, SideFiles.OwnerOnly, out errno);
        file?.CopyAccessFrom(owner.Model);
        return file;
    }

    public bool TryDelete() => owner.Directory.TryDelete(_name);

    public DatabaseException InTheWay() => new(
        DbError.System,
        Errno.AccessDenied,
        $"{owner.DatabasePath}: cannot write, because {Path} is in the way: it is another user's or another program's. "
        + "Move it away.");
}
