namespace BerkeleyAccess;

/// <summary>How a database is opened: the open(2) flags of dbopen(3).</summary>
[Flags]
public enum OpenFlags
{
    /// <summary><c>O_RDONLY</c>.</summary>
    ReadOnly = 0,

    /// <summary><c>O_RDWR</c>.</summary>
    ReadWrite = 1,

    /// <summary><c>O_CREAT</c>: create the file if it is missing.</summary>
    Create = 2,

    /// <summary><c>O_EXCL</c>: with <see cref="Create"/>, fail if the file exists.</summary>
    Exclusive = 4,

    /// <summary><c>O_TRUNC</c>: start empty. The old contents go atomically.</summary>
    Truncate = 8,

    /// <summary><c>O_SHLOCK</c>: hold a shared flock(2) on the file until it is closed.</summary>
    SharedLock = 16,

    /// <summary><c>O_EXLOCK</c>: hold an exclusive flock(2) on the file until it is closed.</summary>
    ExclusiveLock = 32,

    /// <summary><c>O_NONBLOCK</c>: wait neither for that lock nor for a pipe.</summary>
    NonBlocking = 64,

    /// <summary><c>O_NOFOLLOW</c>: fail if the path names a symbolic link.</summary>
    NoFollow = 128,
}
