using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>64-bit Linux, with any C library.</summary>
internal sealed unsafe class LinuxKernel : UnixKernel
{
    private const int GetProcessLock = 5, SetProcessLock = 6, GetFileLock = 36, SetFileLock = 37;
    private const short ReadLock = 0, WriteLock = 1, NoLock = 2;

    public override int CurrentDirectory => LinuxStat.CurrentDirectory;

    public override int DuplicateCloseOnExec => 1030;

    public override OpenBits OpenBits { get; } = new(
        Create: 0x40,
        Exclusive: 0x80,
        NonBlocking: 0x800,
        NoFollow: HasLowOpenBits ? 0x8000 : 0x2_0000,
        Always: 0x8_0000 | 0x100,
        Directory: HasLowOpenBits ? 0x4000 : 0x1_0000,
        SearchOnly: 0x20_0000,
        Unnamed: 0x40_0000);

    private static bool HasLowOpenBits => RuntimeInformation.ProcessArchitecture is Architecture.Arm64 or Architecture.Ppc64le;

    public override int Open(int directory, ReadOnlySpan<byte> path, int flags, int mode) =>
        Libc.Open(directory, path, flags, mode);

    public override int Control(SafeFileHandle file, int command, void* argument) => Libc.Control(file, command, argument);

    public override int Stat(int file, out UnixStatus found) =>
        LinuxStat.Get(file, "\0"u8, LinuxStat.EmptyPath, onlyIdentity: false, out found);

    public override int Stat(int directory, ReadOnlySpan<byte> path, bool onlyIdentity, out UnixStatus found) =>
        LinuxStat.Get(directory, path, LinuxStat.LinkItself, onlyIdentity, out found);

    public override int Sync(SafeFileHandle file) => Libc.SyncData(file);

    public override int SetLock(SafeFileHandle file, LockOwner owner, long position, long count, LockMode mode)
    {
        short type = mode switch { LockMode.Shared => ReadLock, LockMode.Exclusive => WriteLock, _ => NoLock };
        LockRange range = new() { Type = type, Start = position, Length = count };
        return Libc.Control(file, owner == LockOwner.Process ? SetProcessLock : SetFileLock, &range);
    }

    public override int FindLock(SafeFileHandle file, LockOwner owner, long position, long count)
    {
        LockRange range = new() { Type = WriteLock, Start = position, Length = count };
        int result = Libc.Control(file, owner == LockOwner.Process ? GetProcessLock : GetFileLock, &range);
        return result == 0 && range.Type != NoLock ? 1 : result;
    }

    public override bool TryResolve(ReadOnlySpan<byte> path, Span<byte> resolved) => Libc.RealPath(path, resolved) != 0;

    public override bool TryGetPath(SafeFileHandle file, Span<byte> path) =>
        Libc.ReadLink(NativePath.Encode($"/proc/self/fd/{file.DangerousGetHandle()}"), path, path.Length - 1) > 0;

    public override void StartWriteBack(SafeFileHandle file, long offset, long length)
    {
        const uint StartOnly = 2;
        _ = OperatingSystem.IsAndroid() ? 0 : Libc.SyncRange(file, offset, length, StartOnly);
    }

    public override int OpenMemory()
    {
        const int CloseOnExec = 1;
        return OperatingSystem.IsAndroid() ? -1 : Libc.OpenMemory("berkeleyaccess\0"u8, CloseOnExec);
    }

    public override int* MapWordThatForkWipes()
    {
        nint page = Libc.Map(0, sizeof(int), Libc.MayRead | Libc.MayWrite, Libc.MapPrivate | Libc.MapMemory, -1, 0);
        return page != -1 && Libc.Advise(page, sizeof(int), Libc.AdviseWipeOnFork) == 0 ? (int*)page : null;
    }

    /// <summary><c>struct flock</c>.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 32)]
    private struct LockRange
    {
        [FieldOffset(0)] public short Type;
        [FieldOffset(8)] public long Start;
        [FieldOffset(16)] public long Length;
    }
}
