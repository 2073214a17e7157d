using BerkeleyAccess.Memory;
using BerkeleyAccess.Os;

namespace BerkeleyAccess;

/// <summary>The settings of a handle that do not depend on its access method.</summary>
public sealed record DbOptions
{
    /// <summary>The permissions of a new file, before the umask: dbopen's <c>mode</c>. By default 0666.</summary>
    public UnixFileMode Mode { get; init; } = (UnixFileMode)0b110_110_110;

    /// <summary>How long a call waits for a lock before it fails as <see cref="DbError.Busy"/>. By default 10 s.</summary>
    public TimeSpan BusyTimeout { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>What a sync survives. By default, a power cut.</summary>
    public Durability Durability { get; init; }

    /// <summary>Whether each change outside a transaction or an exclusive scope is synced before it returns.</summary>
    public bool AutoCommit { get; init; }

    /// <summary>The sub-database to open or create, in a Sleepycat or Oracle file that holds several.</summary>
    public string? SubDatabase { get; init; }

    /// <summary>
    /// Insists on writing a file that belongs to a logged Berkeley DB environment. Its log will know nothing of the changes, so
    /// that environment must be shut down cleanly, and never recovered from its old logs.
    /// </summary>
    public bool IgnoreLog { get; init; }

    /// <summary>Stands in for the operating system in tests.</summary>
    internal IDisk? Disk { get; init; }

    /// <summary>The memory shared by handles that have no cache size. Tests make it small.</summary>
    internal CacheBudget Budget { get; init; } = CacheBudget.Shared;
}
