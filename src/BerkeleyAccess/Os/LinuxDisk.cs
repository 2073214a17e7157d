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

    public IFile? TryOpen(string path, OpenFlags flags, UnixFileMode mode, out int errno)
    {
        int native = When(OpenFlags.ReadWrite, Libc.ReadWrite)
            | When(OpenFlags.Create, Libc.Create)
            | When(OpenFlags.Create | OpenFlags.Exclusive, Libc.Exclusive)
            | When(OpenFlags.NonBlocking, Libc.NonBlocking)
            | When(OpenFlags.NoFollow, Libc.NoFollow);
        LinuxFile? file = Open(path, native, (int)mode, path, out errno);
        if (file is not null && (errno = file.Flock(flags)) != 0)
        {
            file.Dispose();
            return null;
        }

        return file;

        int When(OpenFlags wanted, int value) => (flags & wanted) == wanted ? value : 0;
    }

    public IFile? TryOpenDirectory(string path)
    {
        LinuxFile? directory = Open(path, Libc.DirectoryOnly, 0, path, out int errno);
        return directory is not null || errno is Errno.AccessDenied or Errno.NoEntry
            ? directory
            : throw Errno.Failure(path, "open the directory", errno);
    }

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

    public IFile Borrow(SafeFileHandle handle, string name) => new LinuxFile(handle, name, isBorrowed: true);

    public string? Resolve(string path)
    {
        const int PathMax = 4096;
        Span<byte> resolved = stackalloc byte[PathMax];
        bool isFound = Libc.RealPath(NativePath.Encode(path), resolved) != 0;
        return !isFound ? null : NativePath.Decode(resolved[..resolved.IndexOf((byte)0)]);
    }

    public FileStatus? TryExamine(string path) =>
        Libc.Stat(Libc.CurrentDirectory, NativePath.Encode(path), Libc.LinkItself, Libc.Statx.BasicFields, out var found) == 0
            ? found.ToStatus()
            : null;

    public bool CanCreateIn(string directory)
    {
        const int WriteAndSearch = 3;
        return Libc.Access(Libc.CurrentDirectory, NativePath.Encode(directory), WriteAndSearch, Libc.EffectiveIds) == 0;
    }

    public bool TryDelete(string path) => Libc.Unlink(NativePath.Encode(path)) == 0;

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

    private static LinuxFile? Open(string path, int flags, int mode, string name, out int errno)
    {
        byte[] bytes = NativePath.Encode(path);
        int descriptor;
        while (Libc.WasInterrupted(descriptor = Libc.Open(bytes, flags | Libc.CloseOnExec | Libc.NoTerminal, mode)))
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

        return descriptor < 0 ? null : new LinuxFile(new SafeFileHandle(descriptor, ownsHandle: true), name, isBorrowed: false);
    }

    private static int* MapWordThatForkWipes()
    {
        nint page = Libc.Map(0, sizeof(int), Libc.MayRead | Libc.MayWrite, Libc.MapPrivateMemory, -1, 0);
        return page != -1 && Libc.Advise(page, sizeof(int), Libc.AdviseWipeOnFork) == 0 ? (int*)page : null;
    }
}
