using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>An open file on Linux or macOS.</summary>
internal sealed class UnixFile(Descriptor descriptor) : IFile
{
    private int _flockHolder;
    private bool _isDisposed;
    private Identity? _identity;
    private EncodedPath? _lastPath;

    // Null while the locks are the open file's.
    private ProcessLocks? _processLocks;

    public int Descriptor => _isDisposed ? -1 : (int)descriptor.ForChange.DangerousGetHandle();

    public FileStatus Status
    {
        get
        {
            int number = (int)descriptor.ForLookUp.DangerousGetHandle();
            Check(Kernel.Stat(number, out UnixStatus found), "examine it");
            if (!(_identity ??= new Identity(found.Device, found.Inode)).Is(found))
            {
                descriptor.RequireOurs();
            }

            return UnixDisk.StatusOf(found);
        }
    }

    public string? CurrentPath
    {
        get
        {
            Span<byte> target = stackalloc byte[Libc.PathMax];
            bool isKnown = Kernel.TryGetPath(descriptor.ForLookUp, target);
            return isKnown && UnixDisk.TextOf(target) is var path && IsAt(path) ? path : null;
        }
    }

    private static UnixKernel Kernel => UnixKernel.Current;

    public bool IsAt(string path) => IsAt(Kernel.CurrentDirectory, path);

    public bool IsAt(int directory, string path)
    {
        // A handle and its snapshots share the database's file, so this may run on two threads.
        EncodedPath encoded = _lastPath is { } last && last.Text == path ? last : _lastPath = new(path, NativePath.Encode(path));
        _ = _identity is null ? Status : default;
        return Kernel.Stat(directory, encoded.Bytes, onlyIdentity: true, out UnixStatus found) == 0 && _identity!.Is(found);
    }

    public int Read(Span<byte> buffer, long offset)
    {
        int total = 0;
        while (total < buffer.Length)
        {
            nint count = Libc.ReadAt(descriptor.ForChange, buffer[total..], buffer.Length - total, offset + total);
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
        while (Libc.WasInterrupted(result = Kernel.Sync(descriptor.ForChange)))
        {
        }

        if (result < 0 && Errno.Last is int errno && !HasNoSync(errno))
        {
            throw Failure("sync", errno);
        }
    }

    public void StartWriteBack(long offset, long length) => Kernel.StartWriteBack(descriptor.ForChange, offset, length);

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
        // The locks of a lost descriptor go with its last mapping.
        if (mode == LockMode.None && !descriptor.IsOurs)
        {
            return false;
        }

        SafeFileHandle handle = mode == LockMode.None ? descriptor.ForLookUp : descriptor.ForChange;
        return (_processLocks is null ? ByteLocks.TrySet(handle, position, mode, descriptor.Name, LockOwner.OpenFile) : null)
            ?? JoinProcessLocks().TrySet(this, handle, position, mode, descriptor.Name);
    }

    public bool IsLockedByOthers(long position, long count = 1) =>
        (_processLocks is null ? ByteLocks.IsHeldByOthers(descriptor.ForLookUp, position, count, LockOwner.OpenFile) : null)
        ?? JoinProcessLocks().IsHeldByOthers(this, descriptor.ForLookUp, position, count);

    public void SeparateLocks() => JoinProcessLocks();

    public void DropInheritedLocks() => ByteLocks.DropAll(descriptor.ForChange);

    public Mapping Map(int length, bool writable) =>
        MappedPages.Map((int)descriptor.ForChange.DangerousGetHandle(), length, writable, descriptor.Name);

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

        // Closing alone would leave the lock with a process that is just being started. A forked daemon needs it.
        if (_flockHolder != 0 && LinuxHost.Current?.HasForked != true && _flockHolder == Libc.ProcessId() && descriptor.IsOurs)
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

    private ProcessLocks JoinProcessLocks() =>
        _processLocks is { IsOfThisProcess: true } ? _processLocks : _processLocks = ProcessLocks.Join(Status);

    // A file that cannot be synced says EINVAL. For directories, file systems and sandboxes have many ways to say it.
    private bool HasNoSync(int errno)
    {
        bool isRefusal = Errno.IsUnsupported(errno)
            || errno is Errno.BadDescriptor or Errno.AccessDenied or Errno.NotPermitted or Errno.IsDirectory;
        return errno == Errno.Invalid
            || (isRefusal && Kernel.Stat(Descriptor, out UnixStatus found) == 0 && found.IsDirectory);
    }

    private int Check(nint result, string action) => result >= 0 ? (int)result : throw Failure(action, Errno.Last);

    private DatabaseException Failure(string action, int errno)
    {
        descriptor.RequireOurs();
        return Errno.Failure(descriptor.Name, action, errno);
    }

    private sealed record EncodedPath(string Text, byte[] Bytes);

    private sealed record Identity(ulong Device, ulong Inode)
    {
        public bool Is(in UnixStatus found) => (found.Device, found.Inode) == (Device, Inode);
    }
}
