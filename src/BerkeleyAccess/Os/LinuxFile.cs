using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>An open file on Linux.</summary>
internal sealed class LinuxFile(Descriptor descriptor) : IFile
{
    private int _flockHolder;
    private bool _isDisposed;
    private Identity? _identity;
    private EncodedPath? _lastPath;
    private ProcessLocks? _processLocks;

    public int Descriptor => _isDisposed ? -1 : (int)descriptor.ForChange.DangerousGetHandle();

    public FileStatus Status
    {
        get
        {
            int number = (int)descriptor.ForReading.DangerousGetHandle();
            Check(Libc.Stat(number, "\0"u8, Libc.EmptyPath, Libc.Statx.BasicFields, out Libc.Statx found), "examine it");
            if (!(_identity ??= new Identity(found.Device, found.Inode)).Is(found))
            {
                descriptor.RequireOurs();
            }

            return found.ToStatus();
        }
    }

    public string? CurrentPath
    {
        get
        {
            Span<byte> target = stackalloc byte[Libc.PathMax];
            nint length = Libc.ReadLink(NativePath.Encode($"/proc/self/fd/{Descriptor}"), target, target.Length);
            return length > 0 && NativePath.Decode(target[..(int)length]) is var path && IsAt(path) ? path : null;
        }
    }

    // Null while the locks are the open file's.
    private ProcessLocks? OwnProcessLocks =>
        _processLocks is { IsOfThisProcess: false } ? _processLocks = ProcessLocks.Join(Status) : _processLocks;

    public bool IsAt(string path) => IsAt(Libc.CurrentDirectory, path);

    public bool IsAt(int directory, string path)
    {
        // A handle and its snapshots share the database's file, so this may run on two threads.
        EncodedPath encoded = _lastPath is { } last && last.Text == path ? last : _lastPath = new(path, NativePath.Encode(path));
        _ = _identity is null ? Status : default;
        return Libc.Stat(directory, encoded.Bytes, Libc.LinkItself, Libc.Statx.InodeOnly, out Libc.Statx found) == 0
            && _identity!.Is(found);
    }

    public int Read(Span<byte> buffer, long offset)
    {
        int total = 0;
        while (total < buffer.Length)
        {
            nint count = Libc.ReadAt(descriptor.ForReading, buffer[total..], buffer.Length - total, offset + total);
            if (count == 0)
            {
                descriptor.RequireOurs();
                break;
            }

            total += Libc.WasInterrupted(count) ? 0 : Check(count, "read");
        }

        return total;
    }

    public int ReadStream(Span<byte> buffer)
    {
        nint count;
        while (Libc.WasInterrupted(count = Libc.Read(descriptor.ForChange, buffer, buffer.Length)))
        {
        }

        return count < 0 && Errno.Last == Errno.WouldBlock ? -1 : Check(count, "read");
    }

    public void Write(ReadOnlySpan<byte> bytes, long offset)
    {
        for (int total = 0; total < bytes.Length;)
        {
            nint count = Libc.WriteAt(descriptor.ForChange, bytes[total..], bytes.Length - total, offset + total);
            if (count == 0)
            {
                throw Errno.Failure(descriptor.Name, "write", Errno.NoSpace);
            }

            total += Libc.WasInterrupted(count) ? 0 : Check(count, "write");
        }
    }

    public void SetLength(long length)
    {
        int result;
        while (Libc.WasInterrupted(result = Libc.Truncate(descriptor.ForChange, length)))
        {
        }

        Check(result, "set its length");
    }

    public void Sync()
    {
        int result;
        while (Libc.WasInterrupted(result = Libc.SyncData(descriptor.ForChange)))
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
        _ = Libc.SyncRange(descriptor.ForChange, offset, length, StartOnly);
    }

    public void Touch() => _ = Libc.SetTimes(descriptor.ForChange, 0);

    public void CopyAccessFrom(FileStatus model)
    {
        const uint Unchanged = uint.MaxValue;
        bool hasGroup = Libc.SetOwner(descriptor.ForChange, model.Owner, model.Group) == 0
            || Libc.SetOwner(descriptor.ForChange, Unchanged, model.Group) == 0;
        int mode = (int)model.Mode & 0b110_110_110;

        // Members of another group get only what the model gives to everyone.
        _ = Libc.SetMode(descriptor.ForChange, hasGroup ? mode : mode & (0b110_000_110 | ((mode & 0b110) << 3)));
    }

    public bool TryLock(long position, LockMode mode)
    {
        // Whoever has closed the descriptor has released its locks too.
        if (mode == LockMode.None && !descriptor.IsOurs)
        {
            return false;
        }

        SafeFileHandle handle = mode == LockMode.None ? descriptor.ForReading : descriptor.ForChange;
        return OwnProcessLocks?.TrySet(this, handle, position, mode, descriptor.Name)
            ?? ByteLocks.TrySet(handle, position, mode, descriptor.Name);
    }

    public bool IsLockedByOthers(long position, long count = 1) =>
        OwnProcessLocks?.IsHeldByOthers(this, descriptor.ForReading, position, count)
        ?? ByteLocks.IsHeldByOthers(descriptor.ForReading, position, count);

    public void SeparateLocks() => _processLocks = OwnProcessLocks ?? ProcessLocks.Join(Status);

    public void DropInheritedLocks() => ByteLocks.DropAll(descriptor.ForChange);

    public Mapping Map(int length, bool writable) => MappedPages.Map((int)descriptor.ForChange.DangerousGetHandle(), length, writable, descriptor.Name);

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
        while (Libc.WasInterrupted(result = Libc.Flock(descriptor.ForChange, operation)))
        {
        }

        int errno = result < 0 ? Errno.Last : 0;
        _flockHolder = Libc.ProcessId();
        return errno;
    }

    public void Dispose()
    {
        if (descriptor.IsBorrowed || Interlocked.Exchange(ref _isDisposed, true))
        {
            return;
        }

        // Closing alone would leave the lock with any child that has been forked since.
        if (_flockHolder != 0 && _flockHolder == Libc.ProcessId() && descriptor.IsOurs)
        {
            _ = Libc.Flock(descriptor.ForChange, Libc.FlockRelease);
        }

        if (_processLocks is { IsOfThisProcess: true })
        {
            _processLocks.Leave(this, descriptor);
        }
        else if (ProcessLocks.AreInUse && descriptor.IsOurs)
        {
            ProcessLocks.CloseOrPark(descriptor, Status);
        }
        else
        {
            descriptor.Dispose();
        }
    }

    private int Check(nint result, string action)
    {
        if (result >= 0)
        {
            return (int)result;
        }

        int errno = Errno.Last;
        descriptor.RequireOurs();
        throw Errno.Failure(descriptor.Name, action, errno);
    }

    private sealed record EncodedPath(string Text, byte[] Bytes);

    private sealed record Identity(ulong Device, ulong Inode)
    {
        public bool Is(in Libc.Statx found) => (found.Device, found.Inode) == (Device, Inode);
    }
}
