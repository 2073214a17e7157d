using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>Linux, called directly: .NET's own files take a flock unasked, and cannot pass O_NOFOLLOW or O_NONBLOCK.</summary>
internal sealed unsafe class LinuxDisk : IDisk
{
    private const int OwnerOnly = 0b110_000_000, FirstPrivateDescriptor = 3;

    private readonly int* _processId = MapWordThatForkWipes();

    public int ProcessId =>
        _processId == null ? Libc.ProcessId() : *_processId != 0 ? *_processId : *_processId = Libc.ProcessId();

    public uint UserId => Libc.UserId();

    public IForkingHost? Host => LinuxHost.Current;

    /// <summary>As <see cref="IDisk.TryOpen"/>, from a directory's descriptor.</summary>
    public static LinuxFile? TryOpen(int directory, string path, OpenFlags flags, UnixFileMode mode, string name, out int errno)
    {
        int native = When(OpenFlags.ReadWrite, Libc.ReadWrite)
            | When(OpenFlags.Create, Libc.Create)
            | When(OpenFlags.Create | OpenFlags.Exclusive, Libc.Exclusive)
            | When(OpenFlags.NonBlocking, Libc.NonBlocking)
            | When(OpenFlags.NoFollow, Libc.NoFollow);
        LinuxFile? file = FileOf(TryOpenDescriptor(directory, path, native, (int)mode, name, out errno));
        if (file is not null && (errno = file.Flock(flags)) != 0)
        {
            file.Dispose();
            return null;
        }

        return file;

        int When(OpenFlags wanted, int value) => (flags & wanted) == wanted ? value : 0;
    }

    public static LinuxFile? TryOpenDirectory(int directory, string path, string name)
    {
        LinuxFile? found = FileOf(TryOpenDescriptor(directory, path, Libc.DirectoryOnly, 0, name, out int errno));
        return found is not null || errno is Errno.AccessDenied or Errno.NoEntry
            ? found
            : throw Errno.Failure(name, "open the directory", errno);
    }

    public static FileStatus? TryExamine(int directory, string path) =>
        Libc.Stat(directory, NativePath.Encode(path), Libc.LinkItself, Libc.Statx.BasicFields, out Libc.Statx found) == 0
            ? found.ToStatus()
            : null;

    public static Descriptor? TryOpenDescriptor(int directory, string path, int flags, int mode, string name, out int errno)
    {
        byte[] bytes = NativePath.Encode(path);
        int descriptor;
        while (Libc.WasInterrupted(descriptor = Libc.Open(directory, bytes, flags | Libc.CloseOnExec | Libc.NoTerminal, mode)))
        {
        }

        errno = descriptor < 0 ? Errno.Last : 0;
        if (descriptor is >= 0 and < FirstPrivateDescriptor)
        {
            // The process has closed a standard stream. Whatever it still prints there must not land in this file.
            using SafeFileHandle standard = new(descriptor, ownsHandle: true);
            descriptor = Libc.Control(standard, Libc.DuplicateCloseOnExec, (void*)FirstPrivateDescriptor);
            errno = descriptor < 0 ? Errno.Last : 0;
        }

        return descriptor < 0 ? null : new Descriptor(descriptor, name);
    }

    public IFile? TryOpen(string path, OpenFlags flags, UnixFileMode mode, out int errno) =>
        TryOpen(Libc.CurrentDirectory, path, flags, mode, path, out errno);

    public IFile? TryOpenDirectory(string path) => TryOpenDirectory(Libc.CurrentDirectory, path, path);

    public IDirectory Hold(string directory) => LinuxDirectory.Open(directory);

    public IFile OpenTemporary()
    {
        string folder = Path.GetTempPath();
        string name = $"a temporary file in {folder}";
        if (Open(folder, Libc.Unnamed | Libc.ReadWrite, OwnerOnly, name, out _) is { } unnamed)
        {
            return unnamed;
        }

        string path = Path.Combine(folder, Path.GetRandomFileName());
        LinuxFile file = Open(path, Libc.Create | Libc.Exclusive | Libc.ReadWrite, OwnerOnly, name, out int errno)
            ?? throw Errno.Failure(folder, "create a temporary file (TMPDIR says where)", errno);
        TryDelete(path);
        return file;
    }

    public IFile Borrow(SafeFileHandle handle, string name) => new LinuxFile(new Descriptor(handle, name));

    public string? Resolve(string path)
    {
        Span<byte> resolved = stackalloc byte[Libc.PathMax];
        bool isFound = Libc.RealPath(NativePath.Encode(path), resolved) != 0;
        return !isFound ? null : NativePath.Decode(resolved[..resolved.IndexOf((byte)0)]);
    }

    public FileStatus? TryExamine(string path) => TryExamine(Libc.CurrentDirectory, path);

    public bool TryDelete(string path) => Libc.Unlink(Libc.CurrentDirectory, NativePath.Encode(path), 0) == 0;

    public int Rename(string from, string to, bool replace)
    {
        byte[] source = NativePath.Encode(from), target = NativePath.Encode(to);
        if (!replace && Libc.Link(source, target) == 0)
        {
            TryDelete(from);
            return 0;
        }

        // On a file system without hard links, the failed link has at least shown that the name is free.
        return !replace && Errno.Last == Errno.Exists ? Errno.Exists : Libc.Rename(source, target) == 0 ? 0 : Errno.Last;
    }

    public void Pause(int microseconds) => _ = microseconds == 0 ? Thread.Yield() : Libc.Sleep(microseconds) == 0;

    private static LinuxFile? Open(string path, int flags, int mode, string name, out int errno) =>
        FileOf(TryOpenDescriptor(Libc.CurrentDirectory, path, flags, mode, name, out errno));

    private static LinuxFile? FileOf(Descriptor? descriptor) => descriptor is null ? null : new LinuxFile(descriptor);

    private static int* MapWordThatForkWipes()
    {
        nint page = Libc.Map(0, sizeof(int), Libc.MayRead | Libc.MayWrite, Libc.MapPrivate | Libc.MapMemory, -1, 0);
        return page != -1 && Libc.Advise(page, sizeof(int), Libc.AdviseWipeOnFork) == 0 ? (int*)page : null;
    }
}
