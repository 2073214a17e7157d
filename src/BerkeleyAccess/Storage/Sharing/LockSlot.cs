namespace BerkeleyAccess.Storage;

/// <summary>
/// The bytes on which a lock file's locks are taken. Waiters announce themselves on the following byte. Where a handle takes
/// several, the order is <see cref="Write"/>, <see cref="Contents"/>, <see cref="Journal"/>.
/// </summary>
/// <remarks>
/// Windows does not let others read a locked byte, so only the bytes before these are read; the rest is mapped.
/// </remarks>
internal enum LockSlot : long
{
    /// <summary>Shared by every handle that uses the file; exclusive to remove it.</summary>
    Presence = 64,

    /// <summary>Exclusive, to initialize the file.</summary>
    Setup = 66,

    /// <summary>The write lock: exclusive, from a writer's first change to its commit.</summary>
    Write = 68,

    /// <summary>Shared to keep the database as it is; exclusive to change it, or to add a commit to the log.</summary>
    Contents = 70,

    /// <summary>Exclusive, for housekeeping: to apply or end the log, to repair, or to drop old blocks.</summary>
    Journal = 72,

    /// <summary>Shared by writers whose commits are in the log, and not yet in the database.</summary>
    Pending = 74,

    /// <summary>
    /// Shared by every handle that has written. While it is held, the power has not been cut since the journal was examined, so
    /// the shared state can be believed.
    /// </summary>
    LiveWriter = 76,

    /// <summary>A snapshot shares the byte that lies as far beyond this one as the number of its commit.</summary>
    FirstPin = 1L << 32,
}
