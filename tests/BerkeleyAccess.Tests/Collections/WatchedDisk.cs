using BerkeleyAccess.Os;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Tests.Collections;

/// <summary>The real disk, except that it counts bytes, and that a sync is only counted, or runs a test's code.</summary>
internal sealed class WatchedDisk : IDisk
{
    private readonly IDisk _real = IDisk.System;
    private Action _duringNextSync;
    private int _syncs;
    private long _bytesRead, _bytesWritten;

    public int Syncs => _syncs;

    public long BytesWritten => _bytesWritten;

    public long BytesMoved => _bytesRead + _bytesWritten;

    public int ProcessId => _real.ProcessId;

    public uint UserId => _real.UserId;

    public bool LocksDirectories => _real.LocksDirectories;

    public void DuringNextSync(Action work) => _duringNextSync = work;

    public IFile TryOpen(string path, OpenFlags flags, UnixFileMode mode, out int errno) =>
        Watch(_real.TryOpen(path, flags, mode, out errno));

    public IFile TryOpenDirectory(string path) => _real.TryOpenDirectory(path);

    public IFile OpenTemporary() => Watch(_real.OpenTemporary());

    public IFile Borrow(SafeFileHandle handle, string name) => _real.Borrow(handle, name);

    public string Resolve(string path) => _real.Resolve(path);

    public FileStatus? TryExamine(string path) => _real.TryExamine(path);

    public bool TryDelete(string path) => _real.TryDelete(path);

    public int Rename(string from, string to, bool replace) => _real.Rename(from, to, replace);

    public void Pause(int microseconds) => _real.Pause(microseconds);

    private WatchedFile Watch(IFile file) => file is null ? null : new WatchedFile(file, this);

    private sealed class WatchedFile(IFile file, WatchedDisk disk) : IFile
    {
        public int Descriptor => file.Descriptor;

        public FileStatus Status => file.Status;

        public void Sync()
        {
            Interlocked.Increment(ref disk._syncs);
            Interlocked.Exchange(ref disk._duringNextSync, null)?.Invoke();
        }

        public bool IsAt(string path) => file.IsAt(path);

        public int Read(Span<byte> buffer, long offset)
        {
            int count = file.Read(buffer, offset);
            Interlocked.Add(ref disk._bytesRead, count);
            return count;
        }

        public int ReadStream(Span<byte> buffer) => file.ReadStream(buffer);

        public void Write(ReadOnlySpan<byte> bytes, long offset)
        {
            Interlocked.Add(ref disk._bytesWritten, bytes.Length);
            file.Write(bytes, offset);
        }

        public void SetLength(long length) => file.SetLength(length);

        public void StartWriteBack(long offset, long length) => file.StartWriteBack(offset, length);

        public void Touch() => file.Touch();

        public void CopyAccessFrom(FileStatus model) => file.CopyAccessFrom(model);

        public bool TryLock(long position, LockMode mode) => file.TryLock(position, mode);

        public bool IsLockedByOthers(long position, long count) => file.IsLockedByOthers(position, count);

        public Mapping Map(int length, bool writable) => file.Map(length, writable);

        public void Dispose() => file.Dispose();
    }
}
