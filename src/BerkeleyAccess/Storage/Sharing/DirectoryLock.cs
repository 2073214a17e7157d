using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>What a lock on the database's directory announces. The value chooses the byte, along with the inode number.</summary>
internal enum DirectorySlot : long
{
    /// <summary>A shared scope, which writers wait for. Earlier releases use this byte too.</summary>
    Shared = 0,

    /// <summary>A snapshot of the file as it was before it had a lock file: commit 0 of the next one.</summary>
    Pin = 1L << 62,

    /// <summary>A writer whose journal these readers cannot find, so that they wait for it.</summary>
    Unjournaled = 3L << 61,
}

/// <summary>
/// A lock for handles that have no lock file. A read-only handle creates none, and the database is left to callers' locks.
/// </summary>
/// <remarks>
/// A reader locks its byte, and then looks for a lock file. A writer creates the lock file, and then checks that byte. So at
/// least one of the two sees the other.
/// </remarks>
internal sealed class DirectoryLock(SideFiles sideFiles, IFile directory, DirectorySlot slot) : IDisposable
{
    private readonly int _process = sideFiles.Disk.ProcessId;

    /// <summary>Null where the directory cannot be locked.</summary>
    public static DirectoryLock? TryTake(SideFiles sideFiles, DirectorySlot slot)
    {
        IFile? directory = null;
        try
        {
            directory = TryOpen(sideFiles);
            if (directory?.TryLock(ByteOf(sideFiles, slot), LockMode.Shared) == true)
            {
                return new DirectoryLock(sideFiles, directory, slot);
            }
        }
        catch (DatabaseException)
        {
            // Reading goes on without the lock, and checks the file after each read instead.
        }

        directory?.Dispose();
        return null;
    }

    public static bool IsHeld(SideFiles sideFiles, DirectorySlot slot)
    {
        using IFile? directory = TryOpen(sideFiles);
        return directory?.IsLockedByOthers(ByteOf(sideFiles, slot)) == true;
    }

    public bool IsHeldByOthers(DirectorySlot other) => directory.IsLockedByOthers(ByteOf(sideFiles, other));

    public void Dispose()
    {
        using (directory)
        {
            if (_process == sideFiles.Disk.ProcessId)
            {
                directory.TryLock(ByteOf(sideFiles, slot), LockMode.None);
            }
        }
    }

    // Where directories have no locks, the database stands in. It is opened again, since a handle and its snapshots share theirs.
    private static IFile? TryOpen(SideFiles sideFiles) => sideFiles.Disk.LocksDirectories
        ? sideFiles.Directory.TryOpenForLocks()
        : sideFiles.Directory.TryOpen(Path.GetFileName(sideFiles.DatabasePath), OpenFlags.NonBlocking, default, out _);

    private static long ByteOf(SideFiles sideFiles, DirectorySlot slot) =>
        (long)slot + (long)(sideFiles.DatabaseId & (ulong.MaxValue >> (slot == DirectorySlot.Shared ? 2 : 3)));
}
