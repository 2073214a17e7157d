namespace BerkeleyAccess.Os;

/// <summary>A directory, and the names in it. Links are never followed.</summary>
internal interface IDirectory : IDisposable
{
    /// <inheritdoc cref="IDisk.TryOpen"/>
    IFile? TryOpen(string name, OpenFlags flags, UnixFileMode mode, out int errno);

    /// <inheritdoc cref="IDisk.TryExamine"/>
    FileStatus? TryExamine(string name);

    /// <summary>Whether a name stands for this very file. False too if the directory may not be searched.</summary>
    bool Holds(string name, IFile file);

    bool TryDelete(string name);

    /// <summary>Gives a file a second name, unless that is taken or the system cannot.</summary>
    bool TryLink(string name, string newName) => false;

    /// <summary>Opens the directory once more, to take locks on it. Null where that cannot be done.</summary>
    IFile? TryOpenForLocks();

    /// <summary>Returns once the names would survive a power cut, as far as the system can be asked for that.</summary>
    void Sync();
}

/// <summary>A directory that is looked up by its path each time.</summary>
internal sealed class NamedDirectory(IDisk disk, string path) : IDirectory
{
    public IFile? TryOpen(string name, OpenFlags flags, UnixFileMode mode, out int errno) =>
        disk.TryOpen(PathOf(name), flags | OpenFlags.NoFollow, mode, out errno);

    public FileStatus? TryExamine(string name) => disk.TryExamine(PathOf(name));

    public bool Holds(string name, IFile file) => file.IsAt(PathOf(name));

    public bool TryDelete(string name) => disk.TryDelete(PathOf(name));

    public IFile? TryOpenForLocks() => disk.LocksDirectories ? disk.TryOpenDirectory(path) : null;

    public void Sync()
    {
        using IFile? directory = disk.TryOpenDirectory(path);
        directory?.Sync();
    }

    public void Dispose()
    {
    }

    private string PathOf(string name) => Path.Join(path, name);
}
