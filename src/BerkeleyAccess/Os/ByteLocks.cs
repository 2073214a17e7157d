using System.Runtime.InteropServices;
using System.Runtime.Versioning;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

internal enum LockOwner
{
    OpenFile,

    /// <summary>See <see cref="ProcessLocks"/>.</summary>
    Process,
}

/// <summary>Locks on single bytes: those of fcntl(2), or LockFileEx on Windows.</summary>
internal static unsafe partial class ByteLocks
{
    public static bool TrySet(SafeFileHandle file, long position, LockMode mode, string name, LockOwner owner = LockOwner.OpenFile)
    {
        if (OperatingSystem.IsWindows())
        {
            return TrySetOnWindows(file, position, 1, mode);
        }

        if (Control(file, position, 1, ref mode, onlyAsk: false, owner) == 0)
        {
            return true;
        }

        int errno = Errno.Last;
        bool isTaken = errno == Errno.WouldBlock || errno is Errno.AccessDenied or Errno.Interrupted;
        return isTaken || mode == LockMode.None ? false : throw Errno.Failure(name, "lock it", errno);
    }

    public static bool IsHeldByOthers(SafeFileHandle file, long position, long count, LockOwner owner = LockOwner.OpenFile)
    {
        LockMode mode = LockMode.Exclusive;
        return OperatingSystem.IsWindows()
            ? !(TrySetOnWindows(file, position, count, mode) && TrySetOnWindows(file, position, count, LockMode.None))
            : Control(file, position, count, ref mode, onlyAsk: true, owner) == 0 && mode != LockMode.None;
    }

    /// <summary>Drops the open file's own locks.</summary>
    public static void DropAll(SafeFileHandle file)
    {
        LockMode none = LockMode.None;
        _ = Control(file, position: 0, count: 0, ref none, onlyAsk: false, LockOwner.OpenFile);
    }

    private static int Control(SafeFileHandle file, long position, long count, ref LockMode mode, bool onlyAsk, LockOwner owner)
    {
        int result;
        bool isFree;
        if (OperatingSystem.IsMacOS())
        {
            const short Read = 1, Unlock = 2, Write = 3, Set = 90, Get = 92;
            AppleRange range = new() { Start = position, Length = count, Type = Pick(mode, Unlock, Read, Write) };
            result = RuntimeInformation.ProcessArchitecture == Architecture.Arm64
                ? Libc.ControlOnAppleArm(file, onlyAsk ? Get : Set, 0, 0, 0, 0, 0, 0, &range)
                : Libc.Control(file, onlyAsk ? Get : Set, &range);
            isFree = range.Type == Unlock;
        }
        else
        {
            const short Read = 0, Write = 1, Unlock = 2;
            (int get, int set) = owner == LockOwner.Process ? (5, 6) : (36, 37);
            LinuxRange range = new() { Start = position, Length = count, Type = Pick(mode, Unlock, Read, Write) };
            result = Libc.Control(file, onlyAsk ? get : set, &range);
            isFree = range.Type == Unlock;
        }

        mode = isFree ? LockMode.None : mode;
        return result;
    }

    private static short Pick(LockMode mode, short none, short shared, short exclusive) =>
        mode == LockMode.None ? none : mode == LockMode.Shared ? shared : exclusive;

    [SupportedOSPlatform("windows")]
    private static bool TrySetOnWindows(SafeFileHandle file, long position, long count, LockMode mode)
    {
        const int NoWait = 1, Exclusive = 2;
        NativeOverlapped at = new() { OffsetLow = (int)position, OffsetHigh = (int)(position >> 32) };
        (int low, int high) = ((int)count, (int)(count >> 32));
        return mode == LockMode.None
            ? UnlockFileEx(file, 0, low, high, &at) != 0
            : LockFileEx(file, NoWait | (mode == LockMode.Exclusive ? Exclusive : 0), 0, low, high, &at) != 0;
    }

    [LibraryImport("kernel32")]
    private static partial int LockFileEx(SafeFileHandle file, int flags, int reserved, int low, int high, NativeOverlapped* at);

    [LibraryImport("kernel32")]
    private static partial int UnlockFileEx(SafeFileHandle file, int reserved, int low, int high, NativeOverlapped* at);

    [StructLayout(LayoutKind.Explicit, Size = 32)]
    private struct LinuxRange
    {
        [FieldOffset(0)] public short Type;
        [FieldOffset(8)] public long Start;
        [FieldOffset(16)] public long Length;
    }

    [StructLayout(LayoutKind.Explicit, Size = 24)]
    private struct AppleRange
    {
        [FieldOffset(0)] public long Start;
        [FieldOffset(8)] public long Length;
        [FieldOffset(20)] public short Type;
    }
}
