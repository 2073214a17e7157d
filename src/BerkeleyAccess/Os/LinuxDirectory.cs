namespace BerkeleyAccess.Os;

/// <summary>
/// A directory that is held by its descriptor, so that neither a rename nor a chroot can take it away. All the databases in it
/// share that descriptor, since a process has few.
/// </summary>
internal sealed class LinuxDirectory : IDirectory
{
    private static readonly Dictionary<string, LinuxDirectory> ByPath = [];

    private readonly string _path;
    private readonly Descriptor _descriptor;
    private readonly LinuxFile _itself;
    private readonly bool _isReadable;

    // Guarded by ByPath.
    private int _users = 1;

    private LinuxDirectory(string path, Descriptor descriptor, bool isReadable) =>
        (_path, _descriptor, _itself, _isReadable) = (path, descriptor, new LinuxFile(descriptor), isReadable);

    private int ForLookUp => (int)_descriptor.ForReading.DangerousGetHandle();

    private int ForChange => (int)_descriptor.ForChange.DangerousGetHandle();

    public static LinuxDirectory Open(string path)
    {
        lock (ByPath)
        {
            if (ByPath.TryGetValue(path, out LinuxDirectory? known) && known._descriptor.IsOurs && known._itself.IsAt(path))
            {
                known._users++;
                return known;
            }

            // A directory that may be searched but not read can be held too, though neither synced nor locked.
            Descriptor? readable = TryOpenItself(path, 0, out int errno);
            Descriptor descriptor = readable ?? TryOpenItself(path, Libc.PathOnly, out errno)
                ?? throw Errno.Failure(path, "open the directory", errno);
            return ByPath[path] = new LinuxDirectory(path, descriptor, readable is not null);
        }
    }

    public IFile? TryOpen(string name, OpenFlags flags, UnixFileMode mode, out int errno)
    {
        errno = 0;
        if (ProcessLocks.AreInUse && !flags.HasFlag(OpenFlags.Exclusive) && TryExamine(name) is { } status
            && ProcessLocks.TryUnpark(status, flags.HasFlag(OpenFlags.ReadWrite)) is { } parked)
        {
            // The open file behind it may be shared with another process.
            LinuxFile file = new(parked);
            file.SeparateLocks();
            return file;
        }

        int directory = flags.HasFlag(OpenFlags.Create) ? ForChange : ForLookUp;
        return LinuxDisk.TryOpen(directory, name, flags | OpenFlags.NoFollow, mode, Path.Join(_path, name), out errno);
    }

    public FileStatus? TryExamine(string name) => LinuxDisk.TryExamine(ForLookUp, name);

    public bool Holds(string name, IFile file) => ((LinuxFile)file).IsAt(ForLookUp, name);

    public bool TryDelete(string name) => Libc.Unlink(ForChange, NativePath.Encode(name), 0) == 0;

    public IFile? TryOpenForLocks() => _isReadable ? LinuxDisk.TryOpenDirectory(ForLookUp, ".", _path) : null;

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
        LinuxDisk.TryOpenDescriptor(Libc.CurrentDirectory, path, Libc.DirectoryOnly | flags, 0, path, out errno);
}
