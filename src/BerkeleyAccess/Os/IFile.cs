namespace BerkeleyAccess.Os;

internal enum FileKind
{
    Regular,
    Directory,
    Stream,
}

internal enum LockMode
{
    None,
    Shared,
    Exclusive,
}

/// <summary>What stat(2) tells. <c>Id</c> is the inode number, or 0 where there is none.</summary>
internal readonly record struct FileStatus(
    FileKind Kind, long Length, long Modified, ulong Id, uint Links, uint Owner, uint Group, UnixFileMode Mode)
{
    /// <summary>The file system, within which <c>Id</c> is unique.</summary>
    public ulong Device { get; init; }

    /// <summary>Changes when the file is written.</summary>
    public (long Length, long Modified) Stamp => (Length, Modified);
}

/// <summary>An open file. Its locks belong to this object, not to the process, and die with it.</summary>
internal interface IFile : IDisposable
{
    int Descriptor { get; }

    FileStatus Status { get; }

    /// <summary>Where the file is now, after any renames. Null if the system cannot tell.</summary>
    string? CurrentPath => null;

    /// <summary>Whether the path names this very file, which has been neither removed nor replaced.</summary>
    bool IsAt(string path);

    /// <summary>Fills the buffer, unless the file ends first.</summary>
    int Read(Span<byte> buffer, long offset);

    /// <summary>Reads what a pipe has. Returns 0 at its end, and -1 if it is non-blocking and has nothing yet.</summary>
    int ReadStream(Span<byte> buffer);

    void Write(ReadOnlySpan<byte> bytes, long offset);

    void SetLength(long length);

    /// <summary>Returns once the contents and the length, or a directory's names, would survive a power cut.</summary>
    void Sync();

    void StartWriteBack(long offset, long length);

    /// <summary>Sets the time of the last write to now, if it may.</summary>
    void Touch();

    /// <summary>Takes another file's owner, group and permissions as far as it may, and never gives wider access.</summary>
    void CopyAccessFrom(FileStatus model);

    /// <summary>Sets or drops the lock on one byte, without waiting.</summary>
    bool TryLock(long position, LockMode mode);

    /// <summary>Whether another open file has a lock on any of some bytes.</summary>
    bool IsLockedByOthers(long position, long count = 1);

    /// <summary>
    /// For a forked child that may not open the file again: from now on this object's locks are apart from its parent's.
    /// </summary>
    void SeparateLocks() => throw new NotSupportedException();

    /// <summary>Drops the locks that an ended parent has left with the descriptor.</summary>
    void DropInheritedLocks() => throw new NotSupportedException();

    /// <summary>Maps the start of the file, shared with other processes.</summary>
    Mapping Map(int length, bool writable);
}

/// <summary>Memory that stays at one address until its owner is disposed.</summary>
internal readonly record struct Mapping(nint Address, IDisposable Owner);
