using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Coordinates writers with readers that have no lock file. A read-only handle never creates one.</summary>
/// <remarks>
/// Such a reader polls the database's length and modification time. For a shared scope it locks one byte of the directory, chosen
/// by the inode number; the database itself is left to callers' own locks. It then checks for a lock file. A writer creates the
/// lock file and then checks that byte. So at least one of the two sees the other.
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

    /// <summary>Waits for their shared scopes, and makes sure that they will notice a write. Needed once per writer.</summary>
    public static void PrepareForWriter(SideFiles sideFiles, TimeSpan timeout)
    {
        using (IFile? directory = sideFiles.Disk.TryOpenDirectory(sideFiles.Directory))
        {
            Backoff backoff = new(sideFiles.Disk, sideFiles.DatabasePath, timeout);
            while (directory?.IsLockedByOthers(ByteOf(sideFiles)) == true)
            {
                backoff.PauseOrGiveUp("another handle is reading");
            }
        }

        // File times advance in coarse ticks. Touch until the time changes, or a write in this tick would go unnoticed.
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
