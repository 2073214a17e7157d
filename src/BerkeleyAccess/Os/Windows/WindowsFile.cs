using Microsoft.Win32.SafeHandles;
using static BerkeleyAccess.Os.Kernel32;

namespace BerkeleyAccess.Os;

/// <summary>A handle on Windows.</summary>
/// <remarks>
/// Windows may put off a write's effect on the file's time until the handle closes, when it would look like another program's
/// write. But it leaves the time alone once the handle has set it. So this class sets it, before anybody is told of it.
/// </remarks>
internal sealed unsafe class WindowsFile(SafeFileHandle handle, string name, OpenFlags flags, bool isBorrowed = false) : IFile
{
    private readonly Lock _timeLock = new();
    private volatile bool _isTimeBehind;

    public WindowsLocks Locks { get; } = new(handle, name);

    public int Descriptor => handle.IsClosed ? -1 : (int)handle.DangerousGetHandle();

    public FileStatus Status
    {
        get
        {
            SettleTime();
            return WindowsStatus.Of(handle) ?? throw LastFailure("examine it");
        }
    }

    public bool IsAt(string path)
    {
        using SafeFileHandle? named = WindowsDisk.OpenToExamine(path, Options.LinkItself);
        return named is not null && WindowsStatus.AreSame(handle, named);
    }

    // Reads and writes go through .NET, which can also wait on a borrowed handle that was opened for asynchronous use.
    public int Read(Span<byte> buffer, long offset)
    {
        try
        {
            int total = 0, count;
            while (total < buffer.Length && (count = RandomAccess.Read(handle, buffer[total..], offset + total)) > 0)
            {
                total += count;
            }

            return total;
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw WindowsError.Failure(name, "read", WindowsError.Of(failure));
        }
    }

    public int ReadStream(Span<byte> buffer)
    {
        if (flags.HasFlag(OpenFlags.NonBlocking) && PeekNamedPipe(handle, 0, 0, 0, out int waiting, 0) && waiting == 0)
        {
            return -1;
        }

        return ReadFile(handle, buffer, buffer.Length, out int count, 0) || WindowsError.Last == WindowsError.BrokenPipe
            ? count
            : throw LastFailure("read");
    }

    public void Write(ReadOnlySpan<byte> bytes, long offset)
    {
        try
        {
            RandomAccess.Write(handle, bytes, offset);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw WindowsError.Failure(name, "write", WindowsError.Of(failure));
        }
        finally
        {
            _isTimeBehind = true;
        }
    }

    public void SetLength(long length)
    {
        Check(SetInformation(handle, Info.EndOfFile, &length, sizeof(long)), "set its length");
        _isTimeBehind = true;
    }

    public void Sync() => Check(FlushFileBuffers(handle), "sync");

    public void StartWriteBack(long offset, long length)
    {
        // Windows takes no such hint.
    }

    public void Touch() => _ = SetFileTime(handle, 0, 0, DateTime.UtcNow.ToFileTimeUtc());

    public void CopyAccessFrom(FileStatus model)
    {
        // A status has no access control list. The file keeps the one that it has from its directory.
    }

    public bool TryLock(long position, LockMode mode) => Locks.TrySet(position, mode);

    public bool IsLockedByOthers(long position, long count = 1) => Locks.IsHeldByOthers(position, count);

    public Mapping Map(int length, bool writable)
    {
        const int ReadOnlyPages = 2, WritablePages = 4, WritableView = 2, ReadOnlyView = 4;
        using SafeMemoryMappedFileHandle section = CreateFileMapping(handle, 0, writable ? WritablePages : ReadOnlyPages, 0, 0, 0);
        Check(!section.IsInvalid, "map it");
        SafeMemoryMappedViewHandle view = MapViewOfFile(section, writable ? WritableView : ReadOnlyView, 0, 0, length);
        Check(!view.IsInvalid, "map it");
        return new Mapping(view.DangerousGetHandle(), view);
    }

    public void Dispose()
    {
        if (!isBorrowed && !handle.IsClosed)
        {
            SettleTime();
            handle.Dispose();
        }
    }

    // Snapshots ask for the status from their own threads. None may get it while another is about to set the time.
    private void SettleTime()
    {
        lock (_timeLock)
        {
            if (_isTimeBehind && !isBorrowed)
            {
                _isTimeBehind = false;
                Touch();
            }
        }
    }

    private void Check(bool hasSucceeded, string action)
    {
        if (!hasSucceeded)
        {
            throw LastFailure(action);
        }
    }

    private DatabaseException LastFailure(string action) => WindowsError.Failure(name, action, WindowsError.Last);
}
