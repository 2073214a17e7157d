using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

internal enum Clearance
{
    /// <summary>They are gone, or another handle is at work on them.</summary>
    TryAgain,

    /// <summary>They are idle, but the directory does not let this user remove them.</summary>
    Stuck,

    /// <summary>They may be in use, or are some other program's.</summary>
    Refused,
}

/// <summary>
/// Side files that nobody uses. A writer that exits without a close leaves them, and after a chmod or a chown the next one may
/// neither trust nor open them.
/// </summary>
internal static class Leftovers
{
    /// <summary>For a writer that cannot use the lock file. A journal that needs recovery always stays.</summary>
    public static Clearance Clear(SideFiles sideFiles, Noticeboard board) => board.TryClear(() =>
    {
        if (sideFiles.Lock.TryExamine() is not { } status)
        {
            return sideFiles.BelongToDatabase ? Clearance.TryAgain : Clearance.Stuck;
        }

        if (!IsLockFileIdle(sideFiles, status, board))
        {
            return Clearance.Refused;
        }

        RemoveIdleJournal(sideFiles);
        return sideFiles.Lock.TryDelete() || sideFiles.Lock.TryExamine() is null ? Clearance.TryAgain : Clearance.Stuck;
    }) ?? Clearance.TryAgain;

    /// <summary>The caller knows that no handle uses the journal, and that its name is not another database's.</summary>
    public static Clearance RemoveIdleJournal(SideFiles sideFiles) =>
        !IsJournalIdle(sideFiles) ? Clearance.Refused : sideFiles.Journal.TryDelete() ? Clearance.TryAgain : Clearance.Stuck;

    private static bool IsLockFileIdle(SideFiles sideFiles, FileStatus status, Noticeboard board)
    {
        using IFile? file = sideFiles.Lock.TryOpen(writable: false, out _);
        return file is not null
            ? LockLabel.IsLockFile(file) && !file.IsLockedByOthers((long)LockSlot.Presence)
            : LockLabel.LooksLikeLockFile(status) && !board.MayLockFileBeInUse;
    }

    private static bool IsJournalIdle(SideFiles sideFiles)
    {
        IFile? file = sideFiles.KeptJournal.File is { } kept && sideFiles.Journal.Is(kept)
            ? kept
            : sideFiles.Journal.TryOpen(writable: false, out _);
        try
        {
            return file is null
                ? sideFiles.Journal.TryExamine() is { Kind: FileKind.Regular } status && JournalHeader.LooksIdle(status.Length)
                : file.Status.Kind == FileKind.Regular && JournalHeader.IsJournal(file)
                    && JournalHeader.Read(file, sideFiles.Journal.Path) is null;
        }
        finally
        {
            sideFiles.KeptJournal.Return(file);
        }
    }
}
