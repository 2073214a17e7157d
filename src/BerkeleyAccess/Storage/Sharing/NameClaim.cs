using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>
/// Keeps out the writers that have reached the same file by another name, after a rename or through a hard link. They have
/// another lock file, so the claim is made on a <see cref="Noticeboard"/>, for as long as the write lock is held.
/// </summary>
internal sealed class NameClaim(SideFiles sideFiles, LockManager locks) : IDisposable
{
    private const string Taken = "a handle that has the file open under another name has changes that it has not synced";

    // The board of the names in other directories, once the file is known to have some.
    private (string Directory, Noticeboard Board)? _elsewhere;
    private int? _home;

    public void Take()
    {
        int home = locks.Board.Home;
        for (Backoff backoff = locks.StartWait(); ; backoff.PauseOrGiveUp(Taken))
        {
            if (locks.Board.TryClaim(home))
            {
                _home = home;
                if (_elsewhere?.Board.TryClaim(home) != false)
                {
                    return;
                }

                Release();
            }
        }
    }

    /// <summary>
    /// Before the first write to a file that has other names. Returns whether the claim has reached them all along. If not, their
    /// writers are kept out from now on, where they can be found.
    /// </summary>
    public bool Extend(FileStatus database)
    {
        // Nothing tells where a file's hard links are, so their writers meet at the root.
        string? directory = database.Links > 1 ? Path.GetPathRoot(sideFiles.DatabasePath)
            : Path.GetDirectoryName(sideFiles.Database.CurrentPath);
        if (!sideFiles.Disk.LocksDirectories || directory == Path.GetDirectoryName(sideFiles.DatabasePath))
        {
            return true;
        }

        if (directory is null || directory == _elsewhere?.Directory)
        {
            return directory is not null;
        }

        Noticeboard board = new(sideFiles, () => sideFiles.Disk.TryOpenDirectory(directory));
        try
        {
            for (Backoff backoff = locks.StartWait(); !board.TryClaim(locks.Board.Home);)
            {
                backoff.PauseOrGiveUp(Taken);
            }
        }
        catch
        {
            board.Dispose();
            throw;
        }

        Forget();
        _elsewhere = (directory, board);
        return false;
    }

    public void Release()
    {
        if (_home is int home)
        {
            locks.Board.ReleaseClaim(home);
            _elsewhere?.Board.ReleaseClaim(home);
            _home = null;
        }
    }

    /// <summary>In a forked child: lets go of what is the parent's.</summary>
    public void Dispose()
    {
        Forget();
        _home = null;
    }

    private void Forget()
    {
        _elsewhere?.Board.Dispose();
        _elsewhere = null;
    }
}
