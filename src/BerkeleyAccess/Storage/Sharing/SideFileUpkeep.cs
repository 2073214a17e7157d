using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Lets the side files follow what other programs do to an open database: unlink, rename, chmod and chown.</summary>
/// <remarks>The caller holds the write lock.</remarks>
internal sealed class SideFileUpkeep(SideFiles sideFiles, LockManager locks, JournalWriter journal, FileStatus atOpen)
{
    private (uint Owner, uint Group, UnixFileMode Mode) _access = AccessOf(atOpen);

    /// <summary>Nobody can open the database any more, and its side files would keep the directory from being removed.</summary>
    public void FollowUnlink(FileStatus database)
    {
        if (database.Links == 0)
        {
            ChangeNames(static file => file.TryUnlink(keepsJournalInUse: false));
        }
    }

    /// <summary>So that recovery and new handles find them. The journal must be idle.</summary>
    public void FollowRename()
    {
        if (locks.LockFile is { } lockFile && !sideFiles.TryFollowRename(lockFile.File))
        {
            ClearLeftoversAtNewName();
            ChangeNames(_ => sideFiles.TryMoveToDatabase());
        }
    }

    /// <summary>So that the database's new users can join. The journal must be open.</summary>
    public void FollowAccess(FileStatus database)
    {
        if (_access == AccessOf(database))
        {
            return;
        }

        _access = AccessOf(database);
        journal.CopyAccessFrom(SideFiles.ModelOf(database));
        if (locks.LockFile?.File is { Status.Links: 1 } file)
        {
            file.CopyAccessFrom(SideFiles.ModelOf(database));
        }
    }

    private static (uint, uint, UnixFileMode) AccessOf(FileStatus file) => (file.Owner, file.Group, file.Mode);

    // They are those of the database that this one has replaced.
    private void ClearLeftoversAtNewName()
    {
        if (sideFiles.Database.CurrentPath is { } path
            && Path.GetDirectoryName(path) == Path.GetDirectoryName(sideFiles.DatabasePath))
        {
            using SideFiles atNewName = new(sideFiles.Disk, sideFiles.Database, sideFiles.DatabaseId, path);
            Leftovers.Clear(atNewName, locks.Board);
        }
    }

    // A database that has taken the old name takes those of the side files too, under the same lock.
    private void ChangeNames(Func<LockFile, bool> change)
    {
        if (locks.LockFile is { } file && locks.TryAcquire(LockSlot.Setup, LockMode.Exclusive))
        {
            using HeldLock setup = new(locks, LockSlot.Setup);
            _ = file.HasItsName && change(file);
        }
    }
}
