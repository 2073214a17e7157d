using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Makes readers wait for a writer whose old blocks they could not find. The writer holds the contents lock.</summary>
internal sealed class ReaderBarrier(SideFiles sideFiles, LockManager locks)
{
    private const string NoJournal = "a snapshot is open, and there is no journal to keep its old blocks in";

    private DirectoryLock? _announcement;

    /// <summary>Whether the shared state says <see cref="WritePhase.Unjournaled"/>.</summary>
    public bool KeepsAllOut { get; private set; }

    /// <summary>Waits for all who are reading, and keeps new readers out.</summary>
    public void KeepAllOut()
    {
        for (Backoff backoff = locks.StartWait(); !TryKeepAllOut(otherwise: WritePhase.None);)
        {
            backoff.PauseOrGiveUp(NoJournal);
        }
    }

    /// <summary>Keeps new readers out, unless some are reading already. The file is then left in another phase.</summary>
    public bool TryKeepAllOut(WritePhase otherwise)
    {
        bool wasAnnounced = _announcement is not null;
        if (TryAnnounce() && !locks.HasPinIn(0, SetPhase(WritePhase.Unjournaled).Last.Number + 1))
        {
            return true;
        }

        SetPhase(otherwise);
        if (!wasAnnounced)
        {
            EndAnnouncement();
        }

        return false;
    }

    /// <summary>Keeps out new readers that find no lock file under the name that they know.</summary>
    /// <param name="waits">Whether to wait for those that are reading.</param>
    public void KeepOutOtherNames(bool waits)
    {
        for (Backoff backoff = locks.StartWait(); !TryAnnounce() && waits; backoff.PauseOrGiveUp(NoJournal))
        {
            EndAnnouncement();
        }
    }

    public FileState SetPhase(WritePhase phase)
    {
        using HeldLock held = locks.Take(LockSlot.Journal, LockMode.Exclusive);
        KeepsAllOut = phase == WritePhase.Unjournaled;
        return locks.Publish(locks.Shared.State with { Phase = phase });
    }

    /// <summary>The writer has published its end, or is leaving the file as a crash would.</summary>
    public void Lift()
    {
        EndAnnouncement();
        KeepsAllOut = false;
    }

    private bool TryAnnounce()
    {
        _announcement ??= DirectoryLock.TryTake(sideFiles, DirectorySlot.Unjournaled);
        return _announcement is null
            || !(_announcement.IsHeldByOthers(DirectorySlot.Pin) || _announcement.IsHeldByOthers(DirectorySlot.Shared));
    }

    private void EndAnnouncement()
    {
        _announcement?.Dispose();
        _announcement = null;
    }
}
