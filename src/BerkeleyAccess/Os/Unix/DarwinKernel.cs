using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>macOS and its relatives, as sys/fcntl.h and sys/stat.h of Apple's kernel describe them.</summary>
internal sealed unsafe partial class DarwinKernel : UnixKernel
{
    private const string Library = "libc";
    private const int GetProcessLock = 7, SetProcessLock = 8, GetPath = 50, FullSync = 51, SetFileLock = 90, GetFileLock = 92;
    private const int LinkItself = 0x20;
    private const short ReadLock = 1, NoLock = 2, WriteLock = 3;

    public override int CurrentDirectory => -2;

    public override int DuplicateCloseOnExec => 67;

    public override OpenBits OpenBits { get; } = new(
        Create: 0x200,
        Exclusive: 0x800,
        NonBlocking: 4,
        NoFollow: 0x100,
        Always: 0x100_0000 | 0x2_0000,
        Directory: 0x10_0000,
        SearchOnly: 0x4000_0000,
        Unnamed: 0);

    private static bool IsArm => RuntimeInformation.ProcessArchitecture == Architecture.Arm64;

    public override int Open(int directory, ReadOnlySpan<byte> path, int flags, int mode) =>
        IsArm ? OpenOnArm(directory, path, flags, 0, 0, 0, 0, 0, mode) : Libc.Open(directory, path, flags, mode);

    public override int Control(SafeFileHandle file, int command, void* argument) =>
        IsArm ? ControlOnArm(file, command, 0, 0, 0, 0, 0, 0, argument) : Libc.Control(file, command, argument);

    public override int Stat(int file, out UnixStatus found)
    {
        Status status = default;
        int result = IsArm ? StatOnArm(file, &status) : StatOnIntel(file, &status);
        found = status.ToStatus();
        return result;
    }

    public override int Stat(int directory, ReadOnlySpan<byte> path, bool onlyIdentity, out UnixStatus found)
    {
        Status status = default;
        int result = IsArm ? StatOnArm(directory, path, &status, LinkItself) : StatOnIntel(directory, path, &status, LinkItself);
        found = status.ToStatus();
        return result;
    }

    // Here fsync leaves the data in the drive's cache. It stands in only for a full sync that was refused, never a failed one.
    public override int Sync(SafeFileHandle file) =>
        Control(file, FullSync, null) >= 0 ? 0 : Errno.IsUnsupported(Errno.Last) ? SyncToDrive(file) : -1;

    public override int SetLock(SafeFileHandle file, LockOwner owner, long position, long count, LockMode mode)
    {
        short type = mode switch { LockMode.Shared => ReadLock, LockMode.Exclusive => WriteLock, _ => NoLock };
        LockRange range = new() { Type = type, Start = position, Length = count };
        return Control(file, owner == LockOwner.Process ? SetProcessLock : SetFileLock, &range);
    }

    public override int FindLock(SafeFileHandle file, LockOwner owner, long position, long count)
    {
        LockRange range = new() { Type = WriteLock, Start = position, Length = count };
        int result = Control(file, owner == LockOwner.Process ? GetProcessLock : GetFileLock, &range);
        return result == 0 && range.Type != NoLock ? 1 : result;
    }

    public override bool TryResolve(ReadOnlySpan<byte> path, Span<byte> resolved) => RealPath(path, resolved) != 0;

    public override bool TryGetPath(SafeFileHandle file, Span<byte> path)
    {
        fixed (byte* start = path)
        {
            return Control(file, GetPath, start) >= 0;
        }
    }

    // On Apple's processors variadic arguments go on the stack, so these two fill the eight registers first.
    [LibraryImport(Library, EntryPoint = "openat", SetLastError = true)]
    private static partial int OpenOnArm(
        int directory, ReadOnlySpan<byte> path, int flags, nint x3, nint x4, nint x5, nint x6, nint x7, nint mode);

    [LibraryImport(Library, EntryPoint = "fcntl", SetLastError = true)]
    private static partial int ControlOnArm(
        SafeFileHandle file, int command, nint x2, nint x3, nint x4, nint x5, nint x6, nint x7, void* argument);

    [LibraryImport(Library, EntryPoint = "fstat", SetLastError = true)]
    private static partial int StatOnArm(int file, Status* status);

    [LibraryImport(Library, EntryPoint = "fstatat", SetLastError = true)]
    private static partial int StatOnArm(int directory, ReadOnlySpan<byte> path, Status* status, int flags);

    // The names with a suffix are those that the headers choose. The plain ones are kept for old programs, and differ.
    [LibraryImport(Library, EntryPoint = "fstat$INODE64", SetLastError = true)]
    private static partial int StatOnIntel(int file, Status* status);

    [LibraryImport(Library, EntryPoint = "fstatat$INODE64", SetLastError = true)]
    private static partial int StatOnIntel(int directory, ReadOnlySpan<byte> path, Status* status, int flags);

    [LibraryImport(Library, EntryPoint = "realpath$DARWIN_EXTSN")]
    private static partial nint RealPath(ReadOnlySpan<byte> path, Span<byte> resolved);

    [LibraryImport(Library, EntryPoint = "fsync", SetLastError = true)]
    private static partial int SyncToDrive(SafeFileHandle file);

    /// <summary><c>struct flock</c>.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 24)]
    private struct LockRange
    {
        [FieldOffset(0)] public long Start;
        [FieldOffset(8)] public long Length;
        [FieldOffset(20)] public short Type;
    }

    /// <summary><c>struct stat</c>, with inode numbers of 64 bits.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 144)]
    private struct Status
    {
        [FieldOffset(0)] public uint Device;
        [FieldOffset(4)] public ushort Mode;
        [FieldOffset(6)] public ushort Links;
        [FieldOffset(8)] public ulong Inode;
        [FieldOffset(16)] public uint Owner;
        [FieldOffset(20)] public uint Group;
        [FieldOffset(48)] public Timespec Modified;
        [FieldOffset(96)] public long Length;

        public readonly UnixStatus ToStatus() => new(Device, Inode, Mode, Links, Owner, Group, Length, Modified);
    }
}
