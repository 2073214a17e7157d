using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>What writers and handles without a lock file do for each other. A read-only handle never makes one.</summary>
/// <remarks>
/// Such a handle watches the database's length and time of last write. For a shared scope it locks one byte of the directory,
/// chosen by the inode number, since callers' own locks rule out the database itself. It looks for the lock file after that,
/// and a writer looks for that byte after making the lock file, so one of the two always sees the other.
/// </remarks>
internal static class ReadersWithoutLockFile
{
    private const int MaxTouches = 20;

    public static void Alert(SideFiles sideFiles) => Interlocked.Increment(ref sideFiles.Disk.Alerts.Value);

    /// <summary>Keeps new writers from the file until <see cref="Leave"/>. Null where the directory cannot be locked.</summary>
    public static IFile? TryEnter(SideFiles sideFiles)
    {
        IFile? directory = null;
        try
        {
            directory = sideFiles.Disk.TryOpenDirectory(sideFiles.Directory);
            if (directory?.TryLock(ByteOf(sideFiles), LockMode.Shared) == true)
            {
                return directory;
            }
        }
        catch (DatabaseException)
        {
            // Reading goes on without the lock, and checks the file after each read instead.
        }

        directory?.Dispose();
        return null;
    }

    public static void Leave(SideFiles sideFiles, IFile directory)
    {
        using (directory)
        {
            directory.TryLock(ByteOf(sideFiles), LockMode.None);
        }
    }

    /// <summary>
    /// Waits for their shared scopes, and makes sure that they will notice the write. Once for each writer is enough.
    /// </summary>
    public static void MakeWayForWriter(SideFiles sideFiles, TimeSpan timeout)
    {
        using (IFile? directory = sideFiles.Disk.TryOpenDirectory(sideFiles.Directory))
        {
            Backoff backoff = new(sideFiles.Disk, sideFiles.DatabasePath, timeout);
            while (directory?.IsLockedByOthers(ByteOf(sideFiles)) == true)
            {
                backoff.PauseOrGiveUp("another handle is reading");
            }
        }

        // File times move in ticks, and the last writer may have finished within this one.
        FileStatus before = sideFiles.Database.Status;
        for (int touches = 0; before.Length > 0 && touches < MaxTouches; touches++)
        {
            sideFiles.Database.Touch();
            if (sideFiles.Database.Status.Modified != before.Modified)
            {
                break;
            }

            sideFiles.Disk.Pause(1000);
        }
    }

    private static long ByteOf(SideFiles sideFiles) => (long)(sideFiles.DatabaseId & (ulong.MaxValue >> 2));
}
