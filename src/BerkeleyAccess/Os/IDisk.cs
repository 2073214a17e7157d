using System.Diagnostics;
using System.Runtime.CompilerServices;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>All that the library asks of the operating system. Failures are <see cref="DbError.System"/> exceptions.</summary>
internal interface IDisk
{
    private static readonly StrongBox<int> ProcessAlerts = new();

    static IDisk System { get; } =
        OperatingSystem.IsWindows() ? new WindowsDisk() : UnixKernel.Known is null ? new DisklessSystem() : new UnixDisk();

    /// <summary>This process, which is another after a fork. Costs no system call.</summary>
    int ProcessId { get; }

    uint UserId { get; }

    /// <summary>Null in a program that does not fork.</summary>
    IForkingHost? Host => null;

    /// <summary>How many bytes of changes share one sync of the journal.</summary>
    int BatchSize => 4 << 20;

    /// <summary>Whether a reader can announce itself by a lock on a directory, and so needs no file of its own.</summary>
    bool LocksDirectories => true;

    /// <summary>The time by which waits are measured. It never goes back.</summary>
    TimeSpan Now => Stopwatch.GetElapsedTime(0);

    /// <summary>A coarse clock in milliseconds, cheap enough to read in every call.</summary>
    long TickCount => Environment.TickCount64;

    /// <summary>Advances when a writer of this process appears, so that its readers without a lock file poll at once.</summary>
    StrongBox<int> Alerts => ProcessAlerts;

    /// <summary>Opens a file, or gives null and the reason. <see cref="OpenFlags.Truncate"/> is ignored.</summary>
    IFile? TryOpen(string path, OpenFlags flags, UnixFileMode mode, out int errno);

    /// <summary>Opens a directory to sync or lock it; null where that cannot be done.</summary>
    IFile? TryOpenDirectory(string path);

    /// <summary>Holds on to a directory, as firmly as the system allows.</summary>
    IDirectory Hold(string directory) => new NamedDirectory(this, directory);

    /// <summary>A file without a name, which goes when it is closed.</summary>
    IFile OpenTemporary();

    /// <summary>Works on a caller's descriptor, and leaves it open.</summary>
    IFile Borrow(SafeFileHandle handle, string name);

    /// <summary>The absolute path with links resolved, or null if the file no longer has one.</summary>
    string? Resolve(string path);

    /// <summary>The status of a file that need not be readable; null if it cannot be had.</summary>
    FileStatus? TryExamine(string path) => null;

    bool TryDelete(string path);

    /// <summary>Gives a file another name atomically. Returns the errno, which is EEXIST if it may not replace one.</summary>
    int Rename(string from, string to, bool replace);

    /// <summary>Sleeps. With 0, only lets another thread run.</summary>
    void Pause(int microseconds);
}
