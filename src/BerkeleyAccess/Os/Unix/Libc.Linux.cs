using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

// The calls and constants that only Linux has, or has in this form.
internal static unsafe partial class Libc
{
    public const int SetSignal = 10, GetSignal = 11;
    public const int MapMemory = 0x20, AdviseHugePages = 14, AdviseWipeOnFork = 18;
    public const int OpenProcessCall = 434, PollReadable = 1;

    [LibraryImport(Library, EntryPoint = "fdatasync", SetLastError = true)]
    public static partial int SyncData(SafeFileHandle file);

    [LibraryImport(Library, EntryPoint = "sync_file_range")]
    public static partial int SyncRange(SafeFileHandle file, long offset, long length, uint flags);

    [LibraryImport(Library, EntryPoint = "madvise")]
    public static partial int Advise(nint address, nint length, int advice);

    [LibraryImport(Library, EntryPoint = "poll")]
    public static partial int Poll(PollRequest* requests, nint count, int milliseconds);

    [LibraryImport(Library, EntryPoint = "memfd_create")]
    public static partial int OpenMemory(ReadOnlySpan<byte> name, int flags);

    [LibraryImport(Library, EntryPoint = "syscall")]
    public static partial nint SystemCall(nint number, nint first, nint second);

    public record struct PollRequest(int Descriptor, short Wanted, short Found = 0);
}
