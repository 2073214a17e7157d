using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>
/// Where the handles of one file see each other although they share no lock file: they came by different names, or may not open
/// each other's. A notice is a shared lock on a byte of the directory, chosen by the file's inode and by the handle's home.
/// </summary>
/// <remarks>
/// The home stands for the lock file. A handle posts its notice and then looks for others, so of two at least one sees the other.
/// The database's own locks are the caller's, so it serves as the board only where directories have none.
/// </remarks>
internal sealed class Noticeboard(SideFiles sideFiles, Func<IFile?> open) : IDisposable
{
    private const int HomeBits = 20, IdBits = 39, Homes = 1 << HomeBits, FirstHomeless = Homes / 2, Clearer = 0;
    private const long Start = 1L << 61;

    private static int _homeless;

    private IFile? _board;
    private bool _isOpened;

    public Noticeboard(SideFiles sideFiles)
        : this(sideFiles, () => sideFiles.Disk.LocksDirectories ? sideFiles.Directory.TryOpenForLocks() : sideFiles.Database)
    {
    }

    private enum Notice : long
    {
        Presence = Start,
        Claim = Start + (1L << (IdBits + HomeBits)),
    }

    /// <summary>0 until the handle has entered.</summary>
    public int Home { get; private set; }

    /// <summary>Whether handles with another home had the file open when this one entered.</summary>
    public bool HasSeenOtherHomes { get; private set; }

    /// <summary>Whether any handle with a lock file has the file open. True if that cannot be known.</summary>
    public bool MayLockFileBeInUse => Board is null || IsPosted(Notice.Presence, Clearer + 1, FirstHomeless);

    public bool IsClaimedByOtherHome => HasSeenOtherHomes && IsPostedByOtherHomes(Notice.Claim, Home);

    private IFile? Board
    {
        get
        {
            (_board, _isOpened) = (_isOpened ? _board : open(), true);
            return _board;
        }
    }

    /// <summary>Says that the handle uses a lock file. False if another handle may be clearing that away.</summary>
    public bool TryEnter(ulong lockFileId) => TryEnterAs(Clearer + 1 + (int)(lockFileId % (FirstHomeless - 1)));

    /// <summary>Gives a writer without a lock file a home of its own.</summary>
    public void EnterWithoutLockFile()
    {
        uint handle = (uint)((sideFiles.Disk.ProcessId * 257) + Interlocked.Increment(ref _homeless));
        TryEnterAs(FirstHomeless + (int)(handle % FirstHomeless));
    }

    /// <summary>Takes the write lock of the inode, unless a handle with another home has it.</summary>
    public bool TryClaim(int home)
    {
        if (!Post(Notice.Claim, home, LockMode.Shared) || !IsPostedByOtherHomes(Notice.Claim, home))
        {
            return true;
        }

        ReleaseClaim(home);
        return false;
    }

    public void ReleaseClaim(int home) => Post(Notice.Claim, home, LockMode.None);

    /// <summary>Runs work that removes a lock file, unless another handle is doing that. Nobody enters meanwhile.</summary>
    public T? TryClear<T>(Func<T> work)
        where T : struct
    {
        Post(Notice.Presence, Clearer, LockMode.Shared);
        try
        {
            return IsPosted(Notice.Presence, Clearer, Clearer + 1) ? null : work();
        }
        finally
        {
            Post(Notice.Presence, Clearer, LockMode.None);
        }
    }

    /// <summary>Gives a forked child notices of its own, if it may still open the directory.</summary>
    public void Rejoin()
    {
        if (_board is { } inherited && inherited != sideFiles.Database && open() is { } own)
        {
            _board = own;
            _ = Home != 0 && Post(Notice.Presence, Home, LockMode.Shared);
            inherited.Dispose();
        }
    }

    /// <summary>The presence stays with any child that has been forked since.</summary>
    public void Dispose()
    {
        if (_board != sideFiles.Database)
        {
            _board?.Dispose();
        }
    }

    private bool TryEnterAs(int home)
    {
        if (Home != home && Home != 0)
        {
            Post(Notice.Presence, Home, LockMode.None);
        }

        Home = home;
        HasSeenOtherHomes = Post(Notice.Presence, home, LockMode.Shared) && IsPostedByOtherHomes(Notice.Presence, home);
        return !HasSeenOtherHomes || !IsPosted(Notice.Presence, Clearer, Clearer + 1);
    }

    private bool IsPostedByOtherHomes(Notice notice, int home) =>
        Board!.IsLockedByOthers(ByteOf(notice, 0), Homes) && (IsPosted(notice, 0, home) || IsPosted(notice, home + 1, Homes));

    // A lock that reaches beyond the notices is some program's lock on the whole file.
    private bool IsPosted(Notice notice, int first, int end) => first < end
        && Board?.IsLockedByOthers(ByteOf(notice, first), end - first) == true && !Board.IsLockedByOthers(Start - 1);

    private bool Post(Notice notice, int home, LockMode mode)
    {
        try
        {
            return Board?.TryLock(ByteOf(notice, home), mode) == true;
        }
        catch (DatabaseException failure) when (failure.Errno != Errno.BadDescriptor)
        {
            // Some file systems have no locks for directories.
            return false;
        }
    }

    private long ByteOf(Notice notice, int home) =>
        (long)notice + ((long)(sideFiles.DatabaseId % (1UL << IdBits)) << HomeBits) + home;
}
