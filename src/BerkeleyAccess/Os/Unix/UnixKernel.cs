using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>All in which one Unix differs from another. As in C, a call that fails returns -1 and sets errno.</summary>
internal abstract unsafe class UnixKernel
{
    /// <summary>Null on a system or a processor whose constants are not known here.</summary>
    public static readonly UnixKernel? Known = !Environment.Is64BitProcess ? null
        : OperatingSystem.IsMacOS() || OperatingSystem.IsIOS() || OperatingSystem.IsTvOS() ? new DarwinKernel()
        : (OperatingSystem.IsLinux() || OperatingSystem.IsAndroid()) && LinuxStat.IsKnown ? new LinuxKernel()
        : null;

    public static UnixKernel Current => Known!;

    /// <summary><c>AT_FDCWD</c>.</summary>
    public abstract int CurrentDirectory { get; }

    /// <summary><c>F_DUPFD_CLOEXEC</c>.</summary>
    public abstract int DuplicateCloseOnExec { get; }

    public abstract OpenBits OpenBits { get; }

    /// <summary>openat(2).</summary>
    public abstract int Open(int directory, ReadOnlySpan<byte> path, int flags, int mode);

    /// <summary>fcntl(2).</summary>
    public abstract int Control(SafeFileHandle file, int command, void* argument);

    /// <summary>fstat(2).</summary>
    public abstract int Stat(int file, out UnixStatus found);

    /// <summary>fstatat(2), of a link itself. Some systems save work if only the device and the inode are wanted.</summary>
    public abstract int Stat(int directory, ReadOnlySpan<byte> path, bool onlyIdentity, out UnixStatus found);

    /// <summary>Returns once the contents and the length are on the medium, and not just in the drive's cache.</summary>
    public abstract int Sync(SafeFileHandle file);

    public abstract int SetLock(SafeFileHandle file, LockOwner owner, long position, long count, LockMode mode);

    /// <summary>Returns 1 if another owner has a lock on any of the bytes, and else 0.</summary>
    public abstract int FindLock(SafeFileHandle file, LockOwner owner, long position, long count);

    /// <summary>realpath(3). The buffer is zeroed, and has <see cref="Libc.PathMax"/> bytes.</summary>
    public abstract bool TryResolve(ReadOnlySpan<byte> path, Span<byte> resolved);

    /// <summary>The path that the system last knew for an open file, in the same kind of buffer.</summary>
    public abstract bool TryGetPath(SafeFileHandle file, Span<byte> path);

    public virtual void StartWriteBack(SafeFileHandle file, long offset, long length)
    {
    }

    /// <summary>Creates a file that lies in memory, and has no name.</summary>
    public virtual int OpenMemory() => -1;

    /// <summary>A word of memory that is 0 again in a forked child. Null where there is none to be had.</summary>
    public virtual int* MapWordThatForkWipes() => null;
}

/// <summary>The flags of open(2) whose values differ.</summary>
/// <param name="Create"><c>O_CREAT</c>.</param>
/// <param name="Exclusive"><c>O_EXCL</c>.</param>
/// <param name="NonBlocking"><c>O_NONBLOCK</c>.</param>
/// <param name="NoFollow"><c>O_NOFOLLOW</c>.</param>
/// <param name="Always"><c>O_CLOEXEC</c> and <c>O_NOCTTY</c>.</param>
/// <param name="Directory"><c>O_DIRECTORY</c>.</param>
/// <param name="SearchOnly">With that, opens a directory that may not be read.</param>
/// <param name="Unnamed">With that, creates a file without a name. 0 if there is no such flag.</param>
internal sealed record OpenBits(
    int Create, int Exclusive, int NonBlocking, int NoFollow, int Always, int Directory, int SearchOnly, int Unnamed);
