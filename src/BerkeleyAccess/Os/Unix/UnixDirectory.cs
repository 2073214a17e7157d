namespace BerkeleyAccess.Os;

/// <summary>
/// A directory that is held by its descriptor, so that neither a rename nor a chroot can take it away. All the databases in it
/// share that descriptor, since a process has few.
/// </summary>
internal sealed class UnixDirectory : IDirectory
{
    private static readonly Dictionary<string, UnixDirectory> ByPath = [];

    private readonly string _path;
    private readonly Descriptor _descriptor;
    private readonly UnixFile _itself;
    private readonly bool _isReadable;

    // Guarded by ByPath.
    private int _users = 1;

    private UnixDirectory(string path, Descriptor descriptor, bool isReadable) =>
        (_path, _descriptor, _itself, _isReadable) = (path, descriptor, new UnixFile(descriptor), isReadable);

    private static UnixKernel Kernel => UnixKernel.Current;

    private int ForLookUp => (int)_descriptor.ForLookUp.DangerousGetHandle();

    private int ForChange => (int)_descriptor.ForChange.DangerousGetHandle();

    /// <summary>Null if a sandbox lets the process use files in the directory, but not the directory itself.</summary>
    public static UnixDirectory? TryOpen(string path)
    {
        lock (ByPath)
        {
            if (ByPath.TryGetValue(path, out UnixDirectory? known) && known._descriptor.IsOurs && known._itself.IsAt(path))
            {
                known._users++;
                return known;
            }

            // A directory that may be searched but not read can be held too, though neither synced nor locked.
            Descriptor? readable = TryOpenItself(path, 0, out int errno);
            if ((readable ?? TryOpenItself(path, Kernel.OpenBits.SearchOnly, out errno)) is { } descriptor)
            {
                return ByPath[path] = new UnixDirectory(path, descriptor, readable is not null);
            }

            return errno is Errno.AccessDenied or Errno.NotPermitted
                ? null
                : throw Errno.Failure(path, "open the directory", errno);
        }
    }

    public IFile? TryOpen(string name, OpenFlags flags, UnixFileMode mode, out int errno)
    {
        errno = 0;
        if (!flags.HasFlag(OpenFlags.Exclusive) && ProcessLocks.AreInUse
            && UnixDisk.TryReopen(ForLookUp, name, flags.HasFlag(OpenFlags.ReadWrite)) is { } parked)
        {
            return parked;
        }

        int directory = flags.HasFlag(OpenFlags.Create) ? ForChange : ForLookUp;
        return UnixDisk.TryOpen(directory, name, flags | OpenFlags.NoFollow, mode, Path.Join(_path, name), out errno);
    }

    public FileStatus? TryExamine(string name) => UnixDisk.TryExamine(ForLookUp, name);

    public bool Holds(string name, IFile file) => ((UnixFile)file).IsAt(ForLookUp, name);

    public bool TryDelete(string name) => Libc.Unlink(ForChange, NativePath.Encode(name), 0) == 0;

    public bool TryLink(string name, string newName) =>
        Libc.Link(ForChange, NativePath.Encode(name), ForLookUp, NativePath.Encode(newName), 0) == 0;

    public IFile? TryOpenForLocks() => _isReadable ? UnixDisk.TryOpenDirectory(ForLookUp, ".", _path) : null;

    public void Sync()
    {
        if (_isReadable)
        {
            _itself.Sync();
        }
    }

    public void Dispose()
    {
        lock (ByPath)
        {
            if (--_users == 0)
            {
                _ = ByPath.GetValueOrDefault(_path) == this && ByPath.Remove(_path);
                _itself.Dispose();
            }
        }
    }

    private static Descriptor? TryOpenItself(string path, int flags, out int errno) =>
        UnixDisk.TryOpenDescriptor(Kernel.CurrentDirectory, path, Kernel.OpenBits.Directory | flags, 0, path, out errno);
}
