using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>A system whose calls the library does not know. Databases in memory work there, as long as they fit their caches.</summary>
internal sealed class DisklessSystem : IDisk
{
    public int ProcessId => 1;

    public uint UserId => 0;

    public IFile? TryOpen(string path, OpenFlags flags, UnixFileMode mode, out int errno) => throw Unsupported();

    public IFile? TryOpenDirectory(string path) => throw Unsupported();

    public IFile OpenTemporary() => throw Unsupported();

    public IFile Borrow(SafeFileHandle handle, string name) => throw Unsupported();

    public string? Resolve(string path) => throw Unsupported();

    public bool TryDelete(string path) => throw Unsupported();

    public int Rename(string from, string to, bool replace) => throw Unsupported();

    public void Pause(int microseconds) => Thread.Sleep((microseconds + 999) / 1000);

    private static PlatformNotSupportedException Unsupported() => new(
        $"BerkeleyAccess cannot use files on {RuntimeInformation.RuntimeIdentifier}. It needs Windows, or 64-bit Linux or macOS.");
}
