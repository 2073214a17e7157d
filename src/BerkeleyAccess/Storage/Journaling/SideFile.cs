using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>The name of a journal or a lock file, in the directory where the database was opened.</summary>
internal sealed class SideFile(SideFiles owner, string name)
{
    public string Name => name;

    /// <summary>For messages. It may lead elsewhere by now.</summary>
    public string Path => System.IO.Path.Join(System.IO.Path.GetDirectoryName(owner.DatabasePath), name);

    /// <summary>Whether an error says that no file of this name can be made here, as opposed to a passing failure.</summary>
    public static bool CannotCreateHere(int errno) =>
        errno is Errno.AccessDenied or Errno.NotPermitted or Errno.ReadOnlyFileSystem or Errno.NoEntry
        || errno == Errno.NameTooLong;

    public bool Is(IFile file) => owner.Directory.Holds(name, file);

    public FileStatus? TryExamine() => owner.Directory.TryExamine(name);

    /// <summary>Never waits for a pipe.</summary>
    public IFile? TryOpen(bool writable, out int errno) =>
        owner.Directory.TryOpen(name, OpenFlags.NonBlocking | (writable ? OpenFlags.ReadWrite : 0), default, out errno);

    /// <summary>Creates the file, with the database's owner, group and permissions.</summary>
    public IFile? TryCreate(out int errno)
    {
        OpenFlags flags = OpenFlags.ReadWrite | OpenFlags.Create | OpenFlags.Exclusive;
        IFile? file = owner.Directory.TryOpen(name, flags, SideFiles.OwnerOnly, out errno);
        file?.CopyAccessFrom(owner.Model);
        return file;
    }

    public bool TryDelete() => owner.Directory.TryDelete(name);

    /// <summary>Gives the file another name as well, unless that is taken.</summary>
    public bool TryLinkAs(SideFile other) => owner.Directory.TryLink(name, other.Name);

    public DatabaseException InTheWay() => new(
        DbError.System,
        Errno.AccessDenied,
        $"{owner.DatabasePath}: cannot write, because {Path} is in the way: it is another user's or another program's. "
        + "Move it away.");
}
