using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>One wait for other handles. It polls, because the system's blocking locks have no time limit.</summary>
internal struct Backoff(IDisk disk, string name, TimeSpan limit)
{
    public const string Reading = "another handle is reading", Writing = "another handle is writing";
    public const string Housekeeping = "another handle is at work on the journal";

    // A small commit holds its locks for less time than the shortest sleep takes.
    private const int Yields = 40, ShortestMicroseconds = 20, LongestMicroseconds = 1000, WaitedPerPause = 8;

    private static readonly TimeSpan ShortestForHousekeeping = TimeSpan.FromSeconds(10), Moment = TimeSpan.FromMilliseconds(2);

    private readonly TimeSpan _start = disk.Now;
    private int _pauses;

    /// <summary>A wait for another handle's housekeeping, which is brief. It is made even with a timeout of zero.</summary>
    public static Backoff ForHousekeeping(SideFiles sideFiles, TimeSpan timeout) => new(
        sideFiles.Disk,
        sideFiles.DatabasePath,
        timeout > ShortestForHousekeeping || timeout == Timeout.InfiniteTimeSpan ? timeout : ShortestForHousekeeping);

    /// <summary>A wait that is long enough for a writer that commits in a loop to notice it, and to give way.</summary>
    public static Backoff ForAMoment(SideFiles sideFiles) => new(sideFiles.Disk, sideFiles.DatabasePath, Moment);

    /// <summary>The part of the limit that was used up before this wait began.</summary>
    public TimeSpan Spent { get; init; }

    public readonly bool HasRunOut => !IsEndless && Spent + Waited >= limit;

    /// <summary>Whether there is still time to let earlier waiters go first.</summary>
    public readonly bool MayYield => Waited.TotalMilliseconds < 50 && (IsEndless || Waited < limit / 2);

    private readonly bool IsEndless => limit == Timeout.InfiniteTimeSpan;

    private readonly TimeSpan Waited => disk.Now - _start;

    /// <summary>Sleeps for a small part of the time waited so far, so that polling adds little to any wait.</summary>
    public void Pause() => disk.Pause(++_pauses <= Yields
        ? 0
        : (int)Math.Clamp(Waited.TotalMicroseconds / WaitedPerPause, ShortestMicroseconds, LongestMicroseconds));

    public void PauseOrGiveUp(string reason)
    {
        if (HasRunOut)
        {
            throw Busy(reason);
        }

        Pause();
    }

    public readonly DatabaseException Busy(string reason) => new(DbError.Busy, FormattableString.Invariant(
        $"{name}: busy: {reason} after {limit.TotalSeconds:0.###} s. Try again, or raise BusyTimeout."));
}
