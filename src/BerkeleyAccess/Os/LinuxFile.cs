using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>A descriptor on Linux.</summary>
internal sealed class LinuxFile(SafeFileHandle handle, string name, bool isBorrowed) : IFile
{
    private int _flockHolder;
    private ulong? _inode;
    private EncodedPath? _lastPath;

    public int Descriptor => handle.IsClosed ? -1 : (int)handle.DangerousGetHandle();

    public FileStatus Status
    {
        get
        {
            Check(Libc.Stat(Descriptor, "\0"u8, Libc.EmptyPath, Libc.Statx.BasicFields, out Libc.Statx found), "examine it");
            _inode = found.Inode;
            return found.ToStatus();
        }
    }

    public bool IsAt(string path)
    {
        // A handle and its snapshots share the database's file, so this may run on two threads.
        EncodedPath encoded = _lastPath is { } last && last.Text == path ? last : _lastPath = new(path, NativePath.Encode(path));
        return Libc.Stat(Libc.CurrentDirectory, encoded.Bytes, Libc.LinkItself, Libc.Statx.InodeOnly, out Libc.Statx found) == 0
            && found.Inode == (_inode ?? Status.Id);
    }

    public int Read(Span<byte> buffer, long offset)
    {
        int total = 0;
        while (total < buffer.Length)
        {
            nint count = Libc.ReadAt(handle, buffer[total..], buffer.Length - total, offset + total);
            if (count == 0)
            {
                break;
            }

            total += Libc.WasInterrupted(count) ? 0 : Check(count, "read");
        }

        return total;
    }

    public int ReadStream(Span<byte> buffer)
    {
        nint count;
        while (Libc.WasInterrupted(count = Libc.Read(handle, buffer, buffer.Length)))
        {
        }

        return count < 0 && Errno.Last == Errno.WouldBlock ? -1 : Check(count, "read");
    }

    public void Write(ReadOnlySpan<byte> bytes, long offset)
    {
        for (int total = 0; total < bytes.Length;)
        {
            nint count = Libc.WriteAt(handle, bytes[total..], bytes.Length - total, offset + total);
            if (count == 0)
            {
                throw Errno.Failure(name, "write", Errno.NoSpace);
            }

            total += Libc.WasInterrupted(count) ? 0 : Check(count, "write");
        }
    }

    public void SetLength(long length)
    {
        int result;
        while (Libc.WasInterrupted(result = Libc.Truncate(handle, length)))
        {
        }

        Check(result, "set its length");
    }

    public void Sync()
    {
        int result;
        while (Libc.WasInterrupted(result = Libc.SyncData(handle)))
        {
        }

        // Some file systems have no sync, above all for directories, and say so with EINVAL.
        if (result < 0 && Errno.Last != Errno.Invalid)
        {
            Check(result, "sync");
        }
    }

    public void StartWriteBack(long offset, long length)
    {
        const uint StartOnly = 2;
        _ = Libc.SyncRange(handle, offset, length, StartOnly);
    }

    public void Touch() => _ = Libc.SetTimes(handle, 0);

    public void CopyAccessFrom(FileStatus model)
    {
        const uint Unchanged = uint.MaxValue;
        bool hasGroup = Libc.SetOwner(handle, model.Owner, model.Group) == 0
            || Libc.SetOwner(handle, Unchanged, model.Group) == 0;
        int mode = (int)model.Mode & 0b110_110_110;

        // Members of another group get only what the model gives to everyone.
        _ = Libc.SetMode(handle, hasGroup ? mode : mode & (0b110_000_110 | ((mode & 0b110) << 3)));
    }

    public bool TryLock(long position, LockMode mode) => ByteLocks.TrySet(handle, position, mode, name);

    public bool IsLockedByOthers(long position, long count = 1) => ByteLocks.IsHeldByOthers(handle, position, count);

    public Mapping Map(int length, bool writable)
    {
        nint address = Libc.Map(0, length, Libc.MayRead | (writable ? Libc.MayWrite : 0), Libc.MapShared, Descriptor, 0);
        return address == -1
            ? throw Errno.Failure(name, "map it", Errno.Last)
            : new Mapping(address, new MappedPages(address, length));
    }

    /// <summary>Takes the flock(2) that the flags ask for, if any. Returns the errno.</summary>
    public int Flock(OpenFlags flags)
    {
        if ((flags & (OpenFlags.SharedLock | OpenFlags.ExclusiveLock)) == 0)
        {
            return 0;
        }

        int operation = (flags.HasFlag(OpenFlags.ExclusiveLock) ? Libc.FlockExclusive : Libc.FlockShared)
            | (flags.HasFlag(OpenFlags.NonBlocking) ? Libc.FlockNoWait : 0);
        int result;
        while (Libc.WasInterrupted(result = Libc.Flock(handle, operation)))
        {
        }

        int errno = result < 0 ? Errno.Last : 0;
        _flockHolder = Libc.ProcessId();
        return errno;
    }

    public void Dispose()
    {
        if (isBorrowed || handle.IsClosed)
        {
            return;
        }

        // Closing alone would leave the lock with any child that has been forked since.
        if (_flockHolder != 0 && _flockHolder == Libc.ProcessId())
        {
            _ = Libc.Flock(handle, Libc.FlockRelease);
        }

        handle.Dispose();
    }

    private int Check(nint result, string action) => result < 0 ? throw Errno.Failure(name, action, Errno.Last) : (int)result;

    private sealed record EncodedPath(string Text, byte[] Bytes);

    private sealed class MappedPages : SafeHandle
    {
        private readonly int _length;

        public MappedPages(nint address, int length)
            : base(0, ownsHandle: true)
        {
            handle = address;
            _length = length;
        }

        public override bool IsInvalid => handle == 0;

        protected override bool ReleaseHandle() => Libc.Unmap(handle, _length) == 0;
    }
}
