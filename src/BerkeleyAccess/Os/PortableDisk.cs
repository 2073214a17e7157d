using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>Windows and macOS, through .NET's own file calls. These know no owners, and cannot open a directory.</summary>
internal sealed class PortableDisk : IDisk
{
    private const FileShare Everyone = FileShare.ReadWrite | FileShare.Delete;

    public int ProcessId => OperatingSystem.IsWindows() ? Environment.ProcessId : Libc.ProcessId();

    public uint UserId => 0;

    public bool LocksDirectories => false;

    public static bool IsSystemError(Exception failure) =>
        failure is (IOException and not DatabaseException) or UnauthorizedAccessException or NotSupportedException;

    public static int ErrnoOf(Exception failure) => failure switch
    {
        FileNotFoundException or DirectoryNotFoundException => Errno.NoEntry,
        UnauthorizedAccessException => Errno.AccessDenied,
        PathTooLongException => Errno.NameTooLong,
        { HResult: > 0 } => failure.HResult,

        // Windows: a sharing or lock violation, a file that exists, a full disk.
        _ => (failure.HResult & 0xFFFF) switch
        {
            32 or 33 => Errno.WouldBlock,
            80 or 183 => Errno.Exists,
            39 or 112 => Errno.NoSpace,
            _ => Errno.InputOutput,
        },
    };

    public IFile? TryOpen(string path, OpenFlags flags, UnixFileMode mode, out int errno)
    {
        bool waits = (flags & (OpenFlags.SharedLock | OpenFlags.ExclusiveLock)) != 0 && !flags.HasFlag(OpenFlags.NonBlocking);
        while (true)
        {
            PortableFile? file = OpenOnce(path, flags, mode, out errno);
            if (errno != Errno.WouldBlock || !waits)
            {
                return file;
            }

            Thread.Sleep(10);
        }
    }

    public IFile? TryOpenDirectory(string path) => null;

    public IFile OpenTemporary()
    {
        string path = Path.Combine(Path.GetTempPath(), Path.GetRandomFileName());
        OpenFlags flags = OpenFlags.ReadWrite | OpenFlags.Create | OpenFlags.Exclusive;
        PortableFile file = OpenOnce(path, flags, UnixFileMode.UserRead | UnixFileMode.UserWrite, out int errno)
            ?? throw Errno.Failure(path, "create a temporary file", errno);
        TryDelete(path);
        return file;
    }

    public IFile Borrow(SafeFileHandle handle, string name) => new PortableFile(handle, name, stream: null);

    public string? Resolve(string path)
    {
        try
        {
            string full = Path.GetFullPath(path);
            return File.ResolveLinkTarget(full, returnFinalTarget: true)?.FullName ?? full;
        }
        catch (Exception failure) when (IsSystemError(failure))
        {
            return null;
        }
    }

    public bool TryDelete(string path)
    {
        try
        {
            File.Delete(path);
            return true;
        }
        catch (Exception failure) when (IsSystemError(failure))
        {
            return false;
        }
    }

    public int Rename(string from, string to, bool replace)
    {
        try
        {
            File.Move(from, to, replace);
            return 0;
        }
        catch (Exception failure) when (IsSystemError(failure))
        {
            return !replace && Path.Exists(to) ? Errno.Exists : ErrnoOf(failure);
        }
    }

    public void Pause(int microseconds) => Thread.Sleep((microseconds + 999) / 1000);

    private static PortableFile? OpenOnce(string path, OpenFlags flags, UnixFileMode mode, out int errno)
    {
        try
        {
            errno = Directory.Exists(path) ? Errno.IsDirectory
                : flags.HasFlag(OpenFlags.NoFollow) && new FileInfo(path).LinkTarget is not null ? Errno.IsLink
                : 0;
            if (errno != 0)
            {
                return null;
            }

            FileStream stream = new(path, OptionsFor(flags, mode));
            if (!OperatingSystem.IsWindows() && !flags.HasFlag(OpenFlags.ExclusiveLock))
            {
                // .NET may have taken a shared flock unasked, or none. Set the one that the flags ask for.
                _ = Libc.Flock(stream.SafeFileHandle, flags.HasFlag(OpenFlags.SharedLock) ? Libc.FlockShared : Libc.FlockRelease);
            }

            return new PortableFile(stream.SafeFileHandle, path, stream);
        }
        catch (Exception failure) when (IsSystemError(failure))
        {
            errno = ErrnoOf(failure);
            return null;
        }
    }

    private static FileStreamOptions OptionsFor(OpenFlags flags, UnixFileMode mode)
    {
        bool isExclusive = flags.HasFlag(OpenFlags.Create | OpenFlags.Exclusive);
        FileStreamOptions options = new()
        {
            Mode = isExclusive ? FileMode.CreateNew : flags.HasFlag(OpenFlags.Create) ? FileMode.OpenOrCreate : FileMode.Open,
            Access = isExclusive || flags.HasFlag(OpenFlags.ReadWrite) ? FileAccess.ReadWrite : FileAccess.Read,
            Share = flags.HasFlag(OpenFlags.ExclusiveLock) ? FileShare.None : Everyone,
            BufferSize = 0,
        };
        if (!OperatingSystem.IsWindows() && options.Mode != FileMode.Open)
        {
            options.UnixCreateMode = mode;
        }

        return options;
    }
}
