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

    /// <summary>The same, but readers can find no journal, and must wait.</summary>
    Unjournaled,
}

/// <summary>What a reader needs to know of a file. Whoever holds <see cref="LockSlot.Journal"/> may replace it.</summary>
/// <remarks><code>
/// journal  | header | ... | kept for snapshots | the log, if any | the commit that is being written |
///                         ^ Start              ^ LogStart        ^ Last.JournalEnd                  ^ End
/// </code></remarks>
internal readonly record struct FileState
{
    public CommitMark Last { get; init; }

    /// <summary>The file's time after that commit. Another time, or another length, betrays another program.</summary>
    public long Modified { get; init; }

    /// <summary>The era of the contents that the file had when the lock file was made.</summary>
    public long FirstEra { get; init; }

    public WritePhase Phase { get; init; }

    /// <summary>Advances before the journal's records are moved or dropped, which voids every position in it.</summary>
    public long Generation { get; init; }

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

    public static FileState Initial((long Length, long Modified) stamp) => new()
    {
        Last = new CommitMark(0, 0, default(FileVersion).Overwritten(stamp), stamp.Length, JournalHeader.Size),
        Modified = stamp.Modified,
        FirstEra = default(FileVersion).Overwritten(stamp).Era,
        Start = JournalHeader.Size,
        End = JournalHeader.Size,
    };

    /// <summary>The state once the records of all commits so far lie between two other positions.</summary>
    public FileState WithRecordsAt(long start, long end) =>
        this with { Generation = Generation + 1, Start = start, End = end, Last = Last with { JournalEnd = end } };

    /// <summary>The state once the file is durable, and recovery no longer needs the journal.</summary>
    public FileState WithLogClosed() => WithRecordsAt(Start, End) with { LogStart = 0, Phase = WritePhase.None };

    public FileState WithLogFailure() => this with { LogFailures = LogFailures + 1, LastBeforeFailure = Last.Number };

    public FileState WithoutRecords() =>
        WithRecordsAt(JournalHeader.Size, JournalHeader.Size) with { OldestReadable = Last.Number, NeededBytes = 0 };
}

/// <summary>The end of the log, which may be ahead of the file. Whoever holds <see cref="LockSlot.Contents"/> may replace it.</summary>
/// <param name="Last">The last commit that is complete in the log.</param>
/// <param name="Salt">Seeds the checksum of the next record.</param>
/// <param name="LogFailures">As in <see cref="FileState"/>. If that has advanced since, these commits are void.</param>
/// <param name="IsAppending">Whether a writer is adding a commit, or died while it was.</param>
internal readonly record struct LogTail(CommitMark Last, long Salt, long LogFailures, bool IsAppending)
{
    /// <summary>Whether there are commits that wait for a sync of the log, and so are not in the file yet.</summary>
    public bool IsAheadOf(in FileState state) =>
        state.HasLog && LogFailures == state.LogFailures && Last.Number > state.Last.Number;
}
