using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

internal enum LockOwner
{
    OpenFile,

    /// <summary>See <see cref="ProcessLocks"/>.</summary>
    Process,
}

/// <summary>The locks of fcntl(2). An answer is null if the kernel, a sandbox or the file system has none for open files.</summary>
internal static class ByteLocks
{
    public static bool? TrySet(SafeFileHandle file, long position, LockMode mode, string name, LockOwner owner)
    {
        if (UnixKernel.Current.SetLock(file, owner, position, 1, mode) == 0)
        {
            return true;
        }

        int errno = Errno.Last;
        bool isTaken = errno == Errno.WouldBlock || errno is Errno.AccessDenied or Errno.Interrupted;
        return isTaken || mode == LockMode.None ? false : IsRefusal(errno, owner) ? null : throw Errno.Failure(name, "lock it", errno);
    }

    public static bool? IsHeldByOthers(SafeFileHandle file, long position, long count, LockOwner owner)
    {
        int result = UnixKernel.Current.FindLock(file, owner, position, count);
        return result < 0 && IsRefusal(Errno.Last, owner) ? null : result > 0;
    }

    /// <summary>Drops the open file's own locks.</summary>
    public static void DropAll(SafeFileHandle file) =>
        _ = UnixKernel.Current.SetLock(file, LockOwner.OpenFile, position: 0, count: 0, LockMode.None);

    private static bool IsRefusal(int errno, LockOwner owner) =>
        owner == LockOwner.OpenFile && (Errno.IsUnsupported(errno) || errno == Errno.NotPermitted);
}
