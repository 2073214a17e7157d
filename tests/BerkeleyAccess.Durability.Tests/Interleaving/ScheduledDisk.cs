using System.Runtime.CompilerServices;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Tests.Crashes;

/// <summary>One handle's view of a disk. Time is the scheduler's, and other actors may run before and after each call.</summary>
internal sealed class ScheduledDisk(IDisk disk, Scheduler scheduler) : IDisk
{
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
        (IFile? file, errno) = Call(() => (disk.TryOpen(path, flags, mode, out int error), error));
        return Wrap(file);
    }

    public IFile? TryOpenDirectory(string path) => Wrap(disk.TryOpenDirectory(path));

    // No other handle can see it.
    public IFile OpenTemporary() => disk.OpenTemporary();

    public IFile Borrow(SafeFileHandle handle, string name) => throw new NotSupportedException();

    public string? Resolve(string path) => disk.Resolve(path);

    public bool CanCreateIn(string directory) => disk.CanCreateIn(directory);

    public bool TryDelete(string path) => Call(() => disk.TryDelete(path));

    public int Rename(string from, string to, bool replace) => Call(() => disk.Rename(from, to, replace));

    public void Pause(int microseconds) => scheduler.Sleep(TimeSpan.FromMicroseconds(microseconds));

    private ScheduledFile? Wrap(IFile? file) => file is null ? null : new ScheduledFile(file, this, scheduler);

    // The mapped counters are read and written between calls, so a switch on one side of a call would not do.
    private T Call<T>(Func<T> call)
    {
        scheduler.SwitchPoint();
        T result = call();
        scheduler.SwitchPoint();
        return result;
    }

    private void Call(Action call)
    {
        scheduler.SwitchPoint();
        call();
        scheduler.SwitchPoint();
    }

    private sealed class ScheduledFile(IFile file, ScheduledDisk disk, Scheduler scheduler) : IFile
    {
        public int Descriptor => file.Descriptor;

        public FileStatus Status => disk.Call(() => file.Status);

        public bool IsAt(string path) => disk.Call(() => file.IsAt(path));

        public int Read(Span<byte> buffer, long offset)
        {
            scheduler.SwitchPoint();
            int count = file.Read(buffer, offset);
            scheduler.SwitchPoint();
            return count;
        }

        public int ReadStream(Span<byte> buffer) => throw new NotSupportedException();

        /// <summary>Others can see a long write half done.</summary>
        public void Write(ReadOnlySpan<byte> bytes, long offset)
        {
            int half = bytes.Length / 2 / Blocks.SectorSize * Blocks.SectorSize;
            scheduler.SwitchPoint();
            file.Write(bytes[..half], offset);
            scheduler.SwitchPoint();
            file.Write(bytes[half..], offset + half);
            scheduler.SwitchPoint();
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
