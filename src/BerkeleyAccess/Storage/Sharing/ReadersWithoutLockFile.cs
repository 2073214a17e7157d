using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>A writer's duty to readers that have no lock file, and so poll the database's length and time.</summary>
internal static class ReadersWithoutLockFile
{
    private const int MaxTouches = 20;

    /// <summary>Makes sure that they will notice a write, and waits for their shared scopes. Needed once per writer.</summary>
    public static void Warn(SideFiles sideFiles, LockManager locks)
    {
        using (locks.Take(LockSlot.Journal, LockMode.Exclusive))
        {
            FileState state = locks.Shared.State;
            (long Length, long Modified) before = sideFiles.Database.Status.Stamp;

            // The new time must neither look like another program's write nor hide one.
            locks.Publish(state with { Modified = FileState.UnknownTime });
            long modified = before.Length > 0 ? Touch(sideFiles, before.Modified) : before.Modified;
            locks.Publish(state with { Modified = before == state.Stamp ? modified : state.Modified });
        }

        Backoff backoff = locks.StartWait();
        while (DirectoryLock.IsHeld(sideFiles, DirectorySlot.Shared))
        {
            backoff.PauseOrGiveUp(Backoff.Reading);
        }
    }

    /// <summary>File times advance in coarse ticks, so a write in this tick would go unnoticed. This ends the tick.</summary>
    private static long Touch(SideFiles sideFiles, long before)
    {
        IFile file = sideFiles.Database;
        for (int touches = 0; touches < MaxTouches; touches++)
        {
            file.Touch();
            if (file.Status.Modified is long modified && modified != before)
            {
                return modified;
            }

            sideFiles.Disk.Pause(1000);
        }

        return before;
    }
}
