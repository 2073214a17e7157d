using System.Runtime.CompilerServices;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Tests.Crashes;

/// <summary>One handle's view of a disk. Time is the scheduler's, and other actors may run before and after each call.</summary>
internal sealed class ScheduledDisk(IDisk disk, Scheduler scheduler) : IDisk
{
    private readonly List<IFile> _files = [];

    /// <summary>Runs on both sides of each call, and may end the process there by throwing.</summary>
    public Action? BeforeSwitch { get; set; }

    public int ProcessId => disk.ProcessId;

    public uint UserId => disk.UserId;

    public bool LocksDirectories => disk.LocksDirectories;

    public int BatchSize => disk.BatchSize;

    public TimeSpan Now => scheduler.Now;

    public long TickCount => (long)Now.TotalMilliseconds;

    /// <summary>Handles are in one process if they share this.</summary>
    public StrongBox<int> Alerts { get; init; } = new();

    public bool HasMappedLockFile { get; private set; }

    public IFile? TryOpen(string path, OpenFlags flags, UnixFileMode mode, out int errno)
    {
        (IFile? file, errno) = Call(() => (Wrap(disk.TryOpen(path, flags, mode, out int error)), error));
        return file;
    }

    public IFile? TryOpenDirectory(string path) => Wrap(disk.TryOpenDirectory(path));

    // No other handle can see it.
    public IFile OpenTemporary() => disk.OpenTemporary();

    public IFile Borrow(SafeFileHandle handle, string name) => throw new NotSupportedException();

    public string? Resolve(string path) => disk.Resolve(path);

    public bool TryDelete(string path) => Call(() => disk.TryDelete(path));

    public int Rename(string from, string to, bool replace) => Call(() => disk.Rename(from, to, replace));

    public void Pause(int microseconds) => scheduler.Sleep(TimeSpan.FromMicroseconds(microseconds));

    /// <summary>Closes the process's files, and with them its locks, as its death does.</summary>
    public void CloseAll() => _files.ForEach(file => file.Dispose());

    private ScheduledFile? Wrap(IFile? file)
    {
        _files.AddRange(file is null ? [] : [file]);
        return file is null ? null : new ScheduledFile(file, this);
    }

    private void SwitchPoint()
    {
        BeforeSwitch?.Invoke();
        scheduler.SwitchPoint();
    }

    // The mapped counters are read and written between calls, so a switch on one side of a call would not do.
    private T Call<T>(Func<T> call)
    {
        SwitchPoint();
        T result = call();
        SwitchPoint();
        return result;
    }

    private void Call(Action call)
    {
        SwitchPoint();
        call();
        SwitchPoint();
    }

    private sealed class ScheduledFile(IFile file, ScheduledDisk disk) : IFile
    {
        public int Descriptor => file.Descriptor;

        public FileStatus Status => disk.Call(() => file.Status);

        public bool IsAt(string path) => disk.Call(() => file.IsAt(path));

        public int Read(Span<byte> buffer, long offset)
        {
            disk.SwitchPoint();
            int count = file.Read(buffer, offset);
            disk.SwitchPoint();
            return count;
        }

        public int ReadStream(Span<byte> buffer) => throw new NotSupportedException();

        /// <summary>Others can see a long write half done.</summary>
        public void Write(ReadOnlySpan<byte> bytes, long offset)
        {
            int half = bytes.Length / 2 / Blocks.SectorSize * Blocks.SectorSize;
            disk.SwitchPoint();
            file.Write(bytes[..half], offset);
            disk.SwitchPoint();
            file.Write(bytes[half..], offset + half);
            disk.SwitchPoint();
        }

        public void SetLength(long length) => disk.Call(() => file.SetLength(length));

        public void Sync() => disk.Call(file.Sync);

        public void StartWriteBack(long offset, long length) => file.StartWriteBack(offset, length);

        public void Touch() => disk.Call(file.Touch);

        public void CopyAccessFrom(FileStatus model) => disk.Call(() => file.CopyAccessFrom(model));

        public bool TryLock(long position, LockMode mode) => disk.Call(() => file.TryLock(position, mode));

        public bool IsLockedByOthers(long position, long count) => disk.Call(() => file.IsLockedByOthers(position, count));

        public Mapping Map(int length, bool writable)
        {
            disk.HasMappedLockFile = true;
            return disk.Call(() => file.Map(length, writable));
        }

        public void Dispose() => disk.Call(file.Dispose);
    }
}
