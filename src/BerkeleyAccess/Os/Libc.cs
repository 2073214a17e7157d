using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>The C library's calls, with the constants of 64-bit Linux.</summary>
internal static unsafe partial class Libc
{
    public const int ReadWrite = 2, Create = 0x40, Exclusive = 0x80, NoTerminal = 0x100, NonBlocking = 0x800;
    public const int CloseOnExec = 0x80000, PathOnly = 0x200000;
    public const int GetFlags = 3, SetSignal = 10, GetSignal = 11, DuplicateCloseOnExec = 1030;
    public const int CurrentDirectory = -100, LinkItself = 0x100, EmptyPath = 0x1000;
    public const int FlockShared = 1, FlockExclusive = 2, FlockNoWait = 4, FlockRelease = 8;
    public const int MayRead = 1, MayWrite = 2, MapShared = 1, MapPrivate = 2, MapMemory = 0x20;
    public const int PathMax = 4096, OpenProcessCall = 434, PollReadable = 1;
    public const int AdviseHugePages = 14, AdviseWipeOnFork = 18;

    private const string Library = "libc";

    public static int DirectoryOnly => IsArm ? 0x4000 : 0x10000;

    public static int NoFollow => IsArm ? 0x8000 : 0x20000;

    public static int Unnamed => 0x400000 | DirectoryOnly;

    private static bool IsArm => RuntimeInformation.ProcessArchitecture == Architecture.Arm64;

    /// <summary>Whether a signal cut the call short, so that it should be made again.</summary>
    public static bool WasInterrupted(long result) => result < 0 && Errno.Last == Errno.Interrupted;

    [LibraryImport(Library, EntryPoint = "openat", SetLastError = true)]
    public static partial int Open(int directory, ReadOnlySpan<byte> path, int flags, int mode);

    [LibraryImport(Library, EntryPoint = "pread", SetLastError = true)]
    public static partial nint ReadAt(SafeFileHandle file, Span<byte> buffer, nint count, long offset);

    [LibraryImport(Library, EntryPoint = "read", SetLastError = true)]
    public static partial nint Read(SafeFileHandle file, Span<byte> buffer, nint count);

    [LibraryImport(Library, EntryPoint = "pwrite", SetLastError = true)]
    public static partial nint WriteAt(SafeFileHandle file, ReadOnlySpan<byte> bytes, nint count, long offset);

    [LibraryImport(Library, EntryPoint = "ftruncate", SetLastError = true)]
    public static partial int Truncate(SafeFileHandle file, long length);

    [LibraryImport(Library, EntryPoint = "fdatasync", SetLastError = true)]
    public static partial int SyncData(SafeFileHandle file);

    [LibraryImport(Library, EntryPoint = "sync_file_range")]
    public static partial int SyncRange(SafeFileHandle file, long offset, long length, uint flags);

    [LibraryImport(Library, EntryPoint = "statx", SetLastError = true)]
    public static partial int Stat(int directory, ReadOnlySpan<byte> path, int flags, uint mask, out Statx status);

    [LibraryImport(Library, EntryPoint = "futimens")]
    public static partial int SetTimes(SafeFileHandle file, nint times);

    [LibraryImport(Library, EntryPoint = "fchown")]
    public static partial int SetOwner(SafeFileHandle file, uint owner, uint group);

    [LibraryImport(Library, EntryPoint = "fchmod")]
    public static partial int SetMode(SafeFileHandle file, int mode);

    [LibraryImport(Library, EntryPoint = "flock", SetLastError = true)]
    public static partial int Flock(SafeFileHandle file, int operation);

    [LibraryImport(Library, EntryPoint = "fcntl", SetLastError = true)]
    public static partial int Control(SafeFileHandle file, int command, void* argument);

    /// <summary>On Apple's processors variadic arguments go on the stack, so the six free registers are filled first.</summary>
    [LibraryImport(Library, EntryPoint = "fcntl", SetLastError = true)]
    public static partial int ControlOnAppleArm(
        SafeFileHandle file, int command, nint x2, nint x3, nint x4, nint x5, nint x6, nint x7, void* argument);

    [LibraryImport(Library, EntryPoint = "realpath")]
    public static partial nint RealPath(ReadOnlySpan<byte> path, Span<byte> resolved);

    [LibraryImport(Library, EntryPoint = "readlink")]
    public static partial nint ReadLink(ReadOnlySpan<byte> path, Span<byte> target, nint length);

    [LibraryImport(Library, EntryPoint = "unlinkat")]
    public static partial int Unlink(int directory, ReadOnlySpan<byte> path, int flags);

    [LibraryImport(Library, EntryPoint = "rename", SetLastError = true)]
    public static partial int Rename(ReadOnlySpan<byte> from, ReadOnlySpan<byte> to);

    [LibraryImport(Library, EntryPoint = "link", SetLastError = true)]
    public static partial int Link(ReadOnlySpan<byte> from, ReadOnlySpan<byte> to);

    [LibraryImport(Library, EntryPoint = "mmap", SetLastError = true)]
    public static partial nint Map(nint address, nint length, int protection, int flags, int file, long offset);

    [LibraryImport(Library, EntryPoint = "munmap")]
    public static partial int Unmap(nint address, nint length);

    [LibraryImport(Library, EntryPoint = "madvise")]
    public static partial int Advise(nint address, nint length, int advice);

    [LibraryImport(Library, EntryPoint = "getpid")]
    public static partial int ProcessId();

    [LibraryImport(Library, EntryPoint = "getppid")]
    public static partial int ParentId();

    [LibraryImport(Library, EntryPoint = "getsid")]
    public static partial int SessionOf(int process);

    [LibraryImport(Library, EntryPoint = "kill", SetLastError = true)]
    public static partial int Signal(int process, int signal);

    [LibraryImport(Library, EntryPoint = "poll")]
    public static partial int Poll(PollRequest* requests, nint count, int milliseconds);

    [LibraryImport(Library, EntryPoint = "syscall")]
    public static partial nint SystemCall(nint number, nint first, nint second);

    [LibraryImport(Library, EntryPoint = "geteuid")]
    public static partial uint UserId();

    [LibraryImport(Library, EntryPoint = "usleep")]
    public static partial int Sleep(int microseconds);

    public record struct PollRequest(int Descriptor, short Wanted, short Found = 0);

    /// <summary>Unlike <c>struct stat</c>, this is laid out alike on every processor.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 256)]
    public struct Statx
    {
        public const uint BasicFields = 0x7FF, InodeOnly = 0x100;

        [FieldOffset(16)] public uint Links;
        [FieldOffset(20)] public uint Owner;
        [FieldOffset(24)] public uint Group;
        [FieldOffset(28)] public ushort Mode;
        [FieldOffset(32)] public ulong Inode;
        [FieldOffset(40)] public long Size;
        [FieldOffset(112)] public long ModifiedSeconds;
        [FieldOffset(120)] public uint ModifiedNanoseconds;
        [FieldOffset(136)] public ulong Device;

        public readonly FileStatus ToStatus()
        {
            const int Directory = 4, Regular = 8;
            FileKind kind = (Mode >> 12) switch
            {
                Regular => FileKind.Regular,
                Directory => FileKind.Directory,
                _ => FileKind.Stream,
            };
            long modified = (ModifiedSeconds * 1_000_000_000) + ModifiedNanoseconds;
            UnixFileMode permissions = (UnixFileMode)(Mode & 0b111_111_111);
            return new FileStatus(kind, Size, modified, Inode, Links, Owner, Group, permissions) { Device = Device };
        }
    }
}
