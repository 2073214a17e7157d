using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>
/// Linux and macOS, called directly: .NET's own files take a flock unasked, hide a failed fsync, and cannot pass O_NOFOLLOW.
/// </summary>
internal sealed unsafe class UnixDisk : IDisk
{
    private const int OwnerOnly = 0b110_000_000, FirstPrivateDescriptor = 3;

    private readonly int* _processId = Kernel.MapWordThatForkWipes();

    public int ProcessId =>
        _processId == null ? Libc.ProcessId() : *_processId != 0 ? *_processId : *_processId = Libc.ProcessId();

    public uint UserId => Libc.UserId();

    public IForkingHost? Host => LinuxHost.Current;

    private static UnixKernel Kernel => UnixKernel.Current;

    private static OpenBits Bits => Kernel.OpenBits;

    /// <summary>As <see cref="IDisk.TryOpen"/>, from a directory's descriptor.</summary>
    public static UnixFile? TryOpen(int directory, string path, OpenFlags flags, UnixFileMode mode, string name, out int errno)
    {
        int native = When(OpenFlags.ReadWrite, Libc.ReadWrite)
            | When(OpenFlags.Create, Bits.Create)
            | When(OpenFlags.Create | OpenFlags.Exclusive, Bits.Exclusive)
            | When(OpenFlags.NonBlocking, Bits.NonBlocking)
            | When(OpenFlags.NoFollow, Bits.NoFollow);
        UnixFile? file = FileOf(TryOpenDescriptor(directory, path, native, (int)mode, name, out errno));
        if (file is not null && (errno = file.Flock(flags)) != 0)
        {
            file.Dispose();
            return null;
        }

        return file;

        int When(OpenFlags wanted, int value) => (flags & wanted) == wanted ? value : 0;
    }

    public static UnixFile? TryOpenDirectory(int directory, string path, string name)
    {
        if (TryReopen(directory, path, writable: false) is { } parked)
        {
            return parked;
        }

        UnixFile? found = FileOf(TryOpenDescriptor(directory, path, Bits.Directory, 0, name, out int errno));
        return found is not null || errno is Errno.AccessDenied or Errno.NotPermitted or Errno.NoEntry
            ? found
            : throw Errno.Failure(name, "open the directory", errno);
    }

    /// <summary>A descriptor that <see cref="ProcessLocks"/> has had to keep open, if it has one for this file.</summary>
    public static UnixFile? TryReopen(int directory, string path, bool writable)
    {
        UnixFile? file = ProcessLocks.AreInUse && TryExamine(directory, path) is { } status
            ? FileOf(ProcessLocks.TryUnpark(status, writable))
            : null;

        // The open file behind it may be shared with another process.
        file?.SeparateLocks();
        return file;
    }

    public static FileStatus? TryExamine(int directory, string path) =>
        Kernel.Stat(directory, NativePath.Encode(path), onlyIdentity: false, out UnixStatus found) == 0 ? StatusOf(found) : null;

    public static FileStatus StatusOf(in UnixStatus found)
    {
        FileKind kind = found.IsRegular ? FileKind.Regular : found.IsDirectory ? FileKind.Directory : FileKind.Stream;
        long modified = (found.Modified.Seconds * 1_000_000_000) + found.Modified.Nanoseconds;
        UnixFileMode mode = (UnixFileMode)(found.Mode & 0b111_111_111);
        return new(kind, found.Length, modified, found.Inode, found.Links, found.Owner, found.Group, mode) { Device = found.Device };
    }

    /// <summary>The path that a call has left in a buffer.</summary>
    public static string TextOf(ReadOnlySpan<byte> path) => NativePath.Decode(path[..path.IndexOf((byte)0)]);

    public static Descriptor? TryOpenDescriptor(int directory, string path, int flags, int mode, string name, out int errno)
    {
        byte[] bytes = NativePath.Encode(path);
        int descriptor;
        while (Libc.WasInterrupted(descriptor = Kernel.Open(directory, bytes, flags | Bits.Always, mode)))
        {
        }

        errno = (descriptor = AboveStandardStreams(descriptor)) < 0 ? Errno.Last : 0;
        return descriptor < 0 ? null : new Descriptor(descriptor, name);
    }

    public IFile? TryOpen(string path, OpenFlags flags, UnixFileMode mode, out int errno) =>
        TryOpen(Kernel.CurrentDirectory, path, flags, mode, path, out errno);

    public IFile? TryOpenDirectory(string path) => TryOpenDirectory(Kernel.CurrentDirectory, path, path);

    public IDirectory Hold(string directory) => UnixDirectory.TryOpen(directory) ?? (IDirectory)new NamedDirectory(this, directory);

    public IFile OpenTemporary()
    {
        string folder = Path.GetTempPath();
        string name = $"a temporary file in {folder}";
        if (Bits.Unnamed != 0 && Open(folder, Bits.Directory | Bits.Unnamed | Libc.ReadWrite, OwnerOnly, name, out _) is { } unnamed)
        {
            return unnamed;
        }

        string path = Path.Combine(folder, Path.GetRandomFileName());
        if (Open(path, Bits.Create | Bits.Exclusive | Libc.ReadWrite, OwnerOnly, name, out int errno) is { } file)
        {
            TryDelete(path);
            return file;
        }

        // A daemon's chroot has no temporary folder.
        bool hasNoFolder = errno is Errno.NoEntry or Errno.AccessDenied && Environment.GetEnvironmentVariable("TMPDIR") is null;
        return hasNoFolder && AboveStandardStreams(Kernel.OpenMemory()) is >= 0 and int memory
            ? new UnixFile(new Descriptor(memory, "a temporary file in memory"))
            : throw Errno.Failure(folder, "create a temporary file (TMPDIR says where)", errno);
    }

    public IFile Borrow(SafeFileHandle handle, string name) => new UnixFile(new Descriptor(handle, name));

    public string? Resolve(string path)
    {
        Span<byte> resolved = stackalloc byte[Libc.PathMax];
        return Kernel.TryResolve(NativePath.Encode(path), resolved) ? TextOf(resolved) : null;
    }

    public FileStatus? TryExamine(string path) => TryExamine(Kernel.CurrentDirectory, path);

    public bool TryDelete(string path) => Libc.Unlink(Kernel.CurrentDirectory, NativePath.Encode(path), 0) == 0;

    public int Rename(string from, string to, bool replace)
    {
        byte[] source = NativePath.Encode(from), target = NativePath.Encode(to);
        if (!replace && Libc.Link(Kernel.CurrentDirectory, source, Kernel.CurrentDirectory, target, 0) == 0)
        {
            TryDelete(from);
            return 0;
        }

        // On a file system without hard links, the failed link has at least shown that the name is free.
        return !replace && Errno.Last == Errno.Exists ? Errno.Exists : Libc.Rename(source, target) == 0 ? 0 : Errno.Last;
    }

    public void Pause(int microseconds) => _ = microseconds == 0 ? Thread.Yield() : Libc.Sleep(microseconds) == 0;

    /// <summary>If the process has closed a standard stream, whatever it still prints there must not land in this file.</summary>
    private static int AboveStandardStreams(int descriptor)
    {
        if (descriptor is < 0 or >= FirstPrivateDescriptor)
        {
            return descriptor;
        }

        using SafeFileHandle standard = new(descriptor, ownsHandle: true);
        return Kernel.Control(standard, Kernel.DuplicateCloseOnExec, (void*)FirstPrivateDescriptor);
    }

    private static UnixFile? Open(string path, int flags, int mode, string name, out int errno) =>
        FileOf(TryOpenDescriptor(Kernel.CurrentDirectory, path, flags, mode, name, out errno));

    private static UnixFile? FileOf(Descriptor? descriptor) => descriptor is null ? null : new UnixFile(descriptor);
}
