using Microsoft.Win32.SafeHandles;
using static BerkeleyAccess.Os.Kernel32;

namespace BerkeleyAccess.Os;

/// <summary>Windows, called directly: .NET's own files have no ids, and report a missing file by an exception.</summary>
internal sealed class WindowsDisk : IDisk
{
    private const int LongestName = 255;

    public int ProcessId => Environment.ProcessId;

    public uint UserId => 0;

    public bool LocksDirectories => false;

    /// <summary>A handle that needs no permission on the file, and that no other program's sharing mode refuses.</summary>
    public static SafeFileHandle? OpenToExamine(string path, Options options) =>
        WindowsPath.Open(path, Access.Examine, Creation.Never, options | Options.AllowDirectory, out _);

    public IFile? TryOpen(string path, OpenFlags flags, UnixFileMode mode, out int errno)
    {
        if (Open(path, flags, out errno) is not { } handle)
        {
            return null;
        }

        WindowsFile file = new(handle, path, flags);
        if ((flags & (OpenFlags.SharedLock | OpenFlags.ExclusiveLock)) != 0)
        {
            errno = WindowsError.ToErrno(
                file.Locks.LockWholeFile(flags.HasFlag(OpenFlags.ExclusiveLock), waits: !flags.HasFlag(OpenFlags.NonBlocking)));
        }

        if (errno == 0)
        {
            return file;
        }

        file.Dispose();
        return null;
    }

    public IFile? TryOpenDirectory(string path) => null;

    public IFile OpenTemporary()
    {
        string folder = Path.GetTempPath(), path = Path.Combine(folder, Path.GetRandomFileName());
        SafeFileHandle handle =
            WindowsPath.Open(path, Access.Read | Access.Write, Creation.New, Options.Temporary | Options.DeleteOnClose, out int error)
            ?? throw WindowsError.Failure(folder, "create a temporary file (TMP says where)", error);
        return new WindowsFile(handle, $"a temporary file in {folder}", OpenFlags.ReadWrite);
    }

    public IFile Borrow(SafeFileHandle handle, string name) => new WindowsFile(handle, name, OpenFlags.ReadWrite, isBorrowed: true);

    public string? Resolve(string path)
    {
        using SafeFileHandle? file = OpenToExamine(path, Options.None);
        return file is null ? null : WindowsPath.Of(file) ?? WindowsPath.Full(path);
    }

    public FileStatus? TryExamine(string path)
    {
        using SafeFileHandle? file = OpenToExamine(path, Options.LinkItself);
        return file is null ? null : WindowsStatus.Of(file);
    }

    public bool TryDelete(string path) => WindowsNames.TryDelete(path);

    public int Rename(string from, string to, bool replace) => WindowsError.ToErrno(WindowsNames.Rename(from, to, replace));

    public void Pause(int microseconds) => Thread.Sleep((microseconds + 999) / 1000);

    private static SafeFileHandle? Open(string path, OpenFlags flags, out int errno)
    {
        bool follows = !flags.HasFlag(OpenFlags.NoFollow);
        Access access = Access.Read | (flags.HasFlag(OpenFlags.ReadWrite) ? Access.Write : 0);
        Creation creation = !flags.HasFlag(OpenFlags.Create) ? Creation.Never
            : flags.HasFlag(OpenFlags.Exclusive) ? Creation.New
            : Creation.IfMissing;
        Options options = Options.AllowDirectory | (follows ? Options.None : Options.LinkItself);
        SafeFileHandle? handle = WindowsPath.Open(path, access, creation, options, out int error);
        errno = error != 0 && Path.GetFileName(path.AsSpan()).Length > LongestName ? Errno.NameTooLong : WindowsError.ToErrno(error);
        if (handle is null || follows)
        {
            return handle;
        }

        bool isLink = WindowsStatus.IsLink(handle, out bool isReparsePoint);
        if (!isReparsePoint)
        {
            return handle;
        }

        // The contents of any other reparse point come from its driver, which this handle has gone past.
        handle.Dispose();
        errno = Errno.IsLink;
        return isLink ? null : Open(path, flags & ~OpenFlags.NoFollow, out errno);
    }
}
