namespace BerkeleyAccess.Storage;

/// <summary>One commit, as the handles of a file know it.</summary>
/// <param name="Number">Counts the commits. One that wrote to the file and was rolled back counts too.</param>
/// <param name="Updates">Counts those that changed the file.</param>
/// <param name="Version">Names its contents.</param>
/// <param name="Length">The length of the file.</param>
/// <param name="JournalEnd">Where the records of later commits begin.</param>
internal readonly record struct CommitMark(long Number, long Updates, FileVersion Version, long Length, long JournalEnd);

/// <summary>What a writer is doing to the file, or was doing when it died.</summary>
internal enum WritePhase : long
{
    None,

    /// <summary>The file may hold uncommitted bytes, and the journal has the old ones.</summary>
    Journaled,

    /// <summary>The same, but no journal has all the old bytes, so readers must wait.</summary>
    Unjournaled,
}

/// <summary>
/// What a reader needs to know of a file. It is replaced under <see cref="LockSlot.Journal"/>, or by a writer in its
/// <see cref="WritePhase"/>, who has shut out all others that would.
/// </summary>
/// <remarks><code>
/// journal  | header | ... | kept for snapshots | the log, if any | the commit that is being written |
///                         ^ Start              ^ LogStart        ^ Last.JournalEnd                  ^ End
/// </code></remarks>
internal readonly record struct FileState
{
    /// <summary>For <see cref="Modified"/>, while a writer changes the time and not the contents.</summary>
    public const long UnknownTime = -1;

    public CommitMark Last { get; init; }

    /// <summary>The file's time after that commit. Another time, or another length, betrays another program.</summary>
    public long Modified { get; init; }

    /// <summary>
    /// Whether the file is known to have been synced since anybody else wrote it, so that a log can build on it.
    /// </summary>
    public bool IsDurable { get; init; }

    /// <summary>The era of the contents that the file had when the lock file was made.</summary>
    public long FirstEra { get; init; }

    public WritePhase Phase { get; init; }

    /// <summary>Advances before the journal's records are moved or dropped, which voids every position in it.</summary>
    public long Generation { get; init; }

    /// <summary>Counts the repairs.</summary>
    public long Repairs { get; init; }

    public long Start { get; init; }

    /// <summary>Every block that has been overwritten has its old bytes before here.</summary>
    public long End { get; init; }

    /// <summary>0 unless logged commits wait for a checkpoint.</summary>
    public long LogStart { get; init; }

    /// <summary>The oldest commit that the journal can still show.</summary>
    public long OldestReadable { get; init; }

    /// <summary>How much of the journal snapshots needed when that was last measured, and at which commit.</summary>
    public long NeededBytes { get; init; }

    /// <inheritdoc cref="NeededBytes"/>
    public long NeededAt { get; init; }

    /// <summary>Counts the times that logged commits were given up before they were durable.</summary>
    public long LogFailures { get; init; }

    /// <summary>The last commit that survived the latest of those failures.</summary>
    public long LastBeforeFailure { get; init; }

    public (long Length, long Modified) Stamp => (Last.Length, Modified);

    /// <summary>Whether the file holds exactly the last commit.</summary>
    public bool IsQuiet => Phase == WritePhase.None && End == Last.JournalEnd;

    public bool HasLog => LogStart != 0;

    public bool HasRecords => End != JournalHeader.Size;

    /// <summary>False for what only damage can leave in a lock file.</summary>
    public bool IsPlausible => AreInOrder(JournalHeader.Size, Start, HasLog ? LogStart : Start, Last.JournalEnd, End)
        && AreInOrder(0, OldestReadable, Last.Number) && AreInOrder(0, Last.Length) && AreInOrder(0, NeededBytes);

    /// <summary>For a handle without a lock file, which knows the contents only by their length and time.</summary>
    public static FileState Unshared => new()
    {
        Last = new CommitMark(0, 0, default, Length: -1, JournalHeader.Size),
        Start = JournalHeader.Size,
        End = JournalHeader.Size,
    };

    public static FileState Initial((long Length, long Modified) stamp)
    {
        FileState state = Unshared.WithOverwrite(stamp);
        return state with { FirstEra = state.Last.Version.Era };
    }

    /// <summary>The state once a writer has found that another program has given the file this length and time.</summary>
    public FileState WithOverwrite((long Length, long Modified) stamp) => this with
    {
        Last = Last with { Version = Last.Version.Overwritten(stamp), Length = stamp.Length },
        Modified = stamp.Modified,
        IsDurable = false,
    };

    /// <summary>The state once the records of all commits so far lie between two other positions.</summary>
    public FileState WithRecordsAt(long start, long end) =>
        this with { Generation = Generation + 1, Start = start, End = end, Last = Last with { JournalEnd = end } };

    /// <summary>The state once the file is durable, and recovery no longer needs the journal.</summary>
    public FileState WithLogClosed() =>
        this with { LogStart = 0, Phase = WritePhase.None, Last = Last with { JournalEnd = End } };

    public FileState WithLogFailure() => this with { LogFailures = LogFailures + 1, LastBeforeFailure = Last.Number };

    public FileState WithoutRecords() =>
        WithRecordsAt(JournalHeader.Size, JournalHeader.Size) with { OldestReadable = Last.Number, NeededBytes = 0 };

    private static bool AreInOrder(params ReadOnlySpan<long> values)
    {
        for (int index = 1; index < values.Length; index++)
        {
            if (values[index - 1] > values[index])
            {
                return false;
            }
        }

        return values[^1] < JournalHeader.MaxFileLength / 2;
    }
}

/// <summary>
/// The end of the log, which may be ahead of the file. Whoever holds <see cref="LockSlot.Contents"/> may replace it.
/// </summary>
/// <param name="Last">The last commit that is complete in the log.</param>
/// <param name="HeaderSalt">The salt that the log began with.</param>
/// <param name="Salt">Seeds the checksum of the next record.</param>
/// <param name="LogFailures">As in <see cref="FileState"/>. If that has advanced since, these commits are void.</param>
/// <param name="IsAppending">Whether a writer is adding a commit, or died while it was.</param>
internal readonly record struct LogTail(CommitMark Last, long HeaderSalt, long Salt, long LogFailures, bool IsAppending)
{
    public bool IsPlausible => Last.Number is >= 0 and < JournalHeader.MaxFileLength / 2 && Last.JournalEnd >= JournalHeader.Size;

    /// <summary>Whether there are commits that wait for a sync of the log, and so are not in the file yet.</summary>
    public bool IsAheadOf(in FileState state) =>
        state.HasLog && LogFailures == state.LogFailures && Last.Number > state.Last.Number;
}
