namespace BerkeleyAccess.Storage;

/// <summary>What a <see cref="Store"/> holds, and so what it may do.</summary>
/// <remarks><code>
///            Pin                                         Write, SetLength
///  Pinned &lt;-------+              AcquireWriteLock       ------------------>
///                 +--- Unlocked ----------------> Reserved                 Changed
///  Shared &lt;-------+                                 ^   &lt;------------------   |
///         LockShared                                |     Commit, Rollback    | a write or a sync fails
///                                                   +-------- Failed &lt;--------+
///  Unlock leads from Pinned, Shared and Reserved      Rollback
///  back to Unlocked.
/// </code></remarks>
internal enum StoreState
{
    /// <summary>No lock. A read fails as stale once another handle has committed.</summary>
    Unlocked,

    /// <summary>Reads stay at one commit. Writers go on, and keep the old blocks for it.</summary>
    Pinned,

    /// <summary>The file itself stays as it is. Writers wait before they write to it.</summary>
    Shared,

    /// <summary>The write lock is held, and nothing has been written since the last commit.</summary>
    Reserved,

    /// <summary>The write lock is held, and there are writes to commit.</summary>
    Changed,

    /// <summary>A write or a sync has failed, so only a rollback can follow.</summary>
    Failed,
}
