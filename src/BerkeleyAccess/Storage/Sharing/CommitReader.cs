using System.IO.Hashing;
using System.Runtime.CompilerServices;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>What keeps a <see cref="CommitReader"/> at its commit.</summary>
internal enum Hold
{
    /// <summary>Nothing: it goes stale with the next commit.</summary>
    None,

    /// <summary>A pin: writers keep the old blocks.</summary>
    Pin,

    /// <summary>A lock: there are no writers.</summary>
    Lock,
}

/// <summary>Reads one commit of a file while others write to it, and notices when there is a later one. It never waits.</summary>
/// <remarks>
/// A writer puts a block's old bytes in the journal, and says so in the shared state, before it overwrites the block. So a reader
/// reads the file first and the state second, and finds in the journal whatever may have changed under it. A reader without a
/// lock file has only the file's length and time, its stamp, to go by, and looks for a lock file when that changes.
/// </remarks>
internal sealed class CommitReader(SideFiles sideFiles, LockManager locks) : IDisposable
{
    private const long Unknown = -1;
    private const int PollMilliseconds = 2, EndSampleLength = 256;
    private const string Overwritten = "another program has written to the file";

    private static readonly FileVersion NoVersion = new(Unknown, Unknown);

    private readonly IFile _file = sideFiles.Database;
    private readonly StrongBox<int> _processAlerts = sideFiles.Disk.Alerts;
    private readonly OldBlocks _oldBlocks = new(sideFiles, locks);

    // The shared state when it was last looked at, and its sequence then. Under a pin it runs ahead of the commit.
    private FileState _state;
    private long _sequence = Unknown;

    // What the shared state said of the commit. Commit and Stamp differ from that if another program had written since.
    private (FileVersion Version, (long, long) Stamp) _published;

    // While the shared sequence is this, and no poll is due, the reader is not stale.
    private long _currentAt = Unknown;
    private bool _isPolling;
    private (long Tick, int Alerts) _nextPoll;
    private Orphan? _orphan;

    // For a pinned flat file: a hash of its last bytes, and the stamp and the sequence when they were last found in place.
    private (ulong Hash, (long Length, long) Stamp, long Sequence)? _end;

    /// <summary>The commit that is read.</summary>
    public CommitMark Commit { get; private set; }

    /// <summary>The version that the handle has caught up with. It is stale whenever that is not the commit's.</summary>
    public FileVersion Version { get; private set; } = NoVersion;

    /// <summary>The file's length and time at that commit.</summary>
    public (long Length, long Modified) Stamp { get; private set; }

    /// <summary>Whether to poll the stamp even with a lock file, which other programs and other names ignore.</summary>
    public bool IsWatched { get; set; }

    /// <summary>
    /// The check that every call makes: one comparison with shared memory, and a look at the clock if it polls.
    /// </summary>
    public bool IsKnownCurrent => locks.Shared.Sequence == _currentAt && !(_isPolling && IsPollDue);

    public bool IsReadingOrphan => _orphan is not null;

    private bool Polls => IsWatched || !locks.HasLockFile;

    private bool IsPollDue =>
        sideFiles.Disk.TickCount >= _nextPoll.Tick || Volatile.Read(ref _processAlerts.Value) != _nextPoll.Alerts;

    public bool IsStale(bool isHeld)
    {
        if (!isHeld && Polls && IsPollDue)
        {
            Poll();
        }

        bool isStale = Version != Commit.Version || !(isHeld || TryFollow(Hold.None));
        (_currentAt, _isPolling) = (isStale ? Unknown : isHeld ? locks.Shared.Sequence : _sequence, Polls && !isHeld);
        return isStale;
    }

    /// <summary>A hold has ended, so the shared state must be looked at again.</summary>
    public void Recheck() => _currentAt = _sequence = Unknown;

    /// <summary>The handle has another lock file, which knows nothing of an orphan that the reader has found.</summary>
    public void OnLockFileChanged()
    {
        Version = _orphan is null ? Version : NoVersion;
        Use(null);
        Recheck();
    }

    /// <summary>Call before each look for a lock file.</summary>
    public void StartPoll() => _nextPoll = (sideFiles.Disk.TickCount + PollMilliseconds, Volatile.Read(ref _processAlerts.Value));

    public void CatchUp() => Version = Commit.Version;

    /// <summary>Reads the file through its orphaned journal, if there is one, until that has been repaired.</summary>
    public void Use(Orphan? orphan)
    {
        _orphan?.Recovery?.Dispose();
        _orphan = orphan;
    }

    /// <summary>The number of the last commit, in a state.</summary>
    public long LastIn(in FileState state) => _orphan?.Repairs == state.Repairs ? _orphan.Commit : state.Last.Number;

    /// <summary>Moves to the last commit of a state. If the file was quiet, the stamp must date from that state.</summary>
    public void MoveToLast(in FileState state, (long Length, long Modified) stamp)
    {
        DropOrphanIfRepaired(state);
        bool isAsPublished = LastIn(state) == state.Last.Number
            && (!state.IsQuiet || stamp == state.Stamp || state.Stamp == (stamp.Length, FileState.UnknownTime));
        CommitMark last = (isAsPublished ? state : state.WithOverwrite(stamp)).Last with { Number = LastIn(state) };
        Commit = _orphan?.Recovery is { Applies: true } recovery ? last with { Length = recovery.Length } : last;
        StartAt(state.Last.Version, state.Stamp, state.IsQuiet || _orphan is not null ? stamp : state.Stamp);
    }

    /// <summary>For a writer: moves to the commit that it builds on, or has made. That may still be only in the log.</summary>
    public void MoveTo(CommitMark commit)
    {
        Use(null);
        Commit = commit;
        (long, long) stamp = (commit.Length, locks.Shared.State.Modified);
        StartAt(commit.Version, stamp, stamp);
    }

    /// <summary>Lets a pinned flat file be read while another program appends to it.</summary>
    public void AllowAppends()
    {
        _end = (HashOfEnd(), Stamp, _sequence);

        // Without a lock file, a writer may have come before those bytes were read.
        if (!locks.HasLockFile && _file.Status.Stamp != Stamp && TryJoinPinned())
        {
            _end = (HashOfEnd(), Stamp, _sequence);
        }
    }

    /// <exception cref="StaleReadException">There is no hold, and the commit cannot be read any more.</exception>
    public int Read(Span<byte> buffer, long offset, Hold hold)
    {
        buffer = buffer[..Blocks.Clip(buffer.Length, offset, Commit.Length)];
        while (true)
        {
            int? count = ReadCommit(buffer, offset, hold);
            if (hold == Hold.Lock || (hold == Hold.Pin ? TryConfirmPinned() : TryConfirmUnheld()))
            {
                return count ?? throw Lost("the journal no longer has its old blocks");
            }
        }
    }

    public void Dispose() => Use(null);

    private void StartAt(FileVersion published, (long, long) publishedStamp, (long, long) stamp)
    {
        (_published, Stamp, _end) = ((published, publishedStamp), stamp, null);
        Recheck();
        _oldBlocks.Forget();
    }

    /// <summary>Reads as far as the shared state can vouch for. Null if the journal lacks something.</summary>
    private int? ReadCommit(Span<byte> buffer, long offset, Hold hold)
    {
        while (true)
        {
            (long, long, long) before = Follow(hold);
            int count = _file.Read(buffer, offset);
            Interlocked.MemoryBarrier();
            if (Follow(hold) != before)
            {
                continue;
            }

            if (_orphan is null ? !OldBlocks.ExistFor(Commit.Number, _state) : _orphan.Recovery is not { Applies: true })
            {
                return count;
            }

            buffer[count..].Clear();
            bool isWhole = _orphan?.Recovery!.TryLayOver(buffer, offset)
                ?? _oldBlocks.TryLayOver(Commit.Number, _state, buffer, offset);
            Interlocked.MemoryBarrier();
            if (Follow(hold) == before)
            {
                return isWhole ? buffer.Length : null;
            }
        }
    }

    /// <summary>Looks at the shared state. A read is valid if the result is the same before and after it.</summary>
    private (long Generation, long Repairs, long Commit) Follow(Hold hold) =>
        TryFollow(hold) && (hold != Hold.None || (Version == Commit.Version && _state.Phase != WritePhase.Unjournaled))
            ? (_state.Generation, _state.Repairs, Commit.Number)
            : throw new StaleReadException();

    /// <summary>Takes in the latest shared state. False if that has other contents, and nothing holds the present ones.</summary>
    private bool TryFollow(Hold hold)
    {
        if (locks.Shared.Sequence == _sequence)
        {
            return true;
        }

        FileState state = locks.Shared.Load(out long sequence);
        if (hold == Hold.None && _orphan?.Repairs != state.Repairs)
        {
            if (state.Last.Version != Commit.Version && (state.Last.Version != _published.Version || _orphan is not null))
            {
                return false;
            }

            // A rollback, or the first lock file, gives the same contents another number and another time.
            Commit = Commit with { Number = state.Last.Number };
            Stamp = state.Stamp == _published.Stamp ? Stamp : state.Stamp;
            _published = (state.Last.Version, state.Stamp);
        }

        DropOrphanIfRepaired(state);
        (_state, _sequence) = (state, sequence);
        return true;
    }

    private void DropOrphanIfRepaired(in FileState state)
    {
        if (_orphan?.Repairs != state.Repairs)
        {
            Use(null);
        }
    }

    /// <summary>Every few milliseconds, looks for writers that the shared state does not show.</summary>
    private void Poll()
    {
        StartPoll();
        TryJoinUnheld();
        if (TryFollow(Hold.None))
        {
            TryConfirmUnheld();
        }
    }

    /// <summary>False if a read must be repeated. If another program has written, the reader is stale then.</summary>
    private bool TryConfirmUnheld()
    {
        if (!Polls || !IsStampMeaningful() || _file.Status.Stamp == Stamp)
        {
            return true;
        }

        Version = locks.Shared.Sequence == _sequence && !TryJoinUnheld() ? NoVersion : Version;
        return false;
    }

    /// <summary>False if a read must be repeated, because a writer has brought a lock file.</summary>
    private bool TryConfirmPinned()
    {
        if (locks.HasLockFile && _end is null)
        {
            return true;
        }

        (long Length, long) stamp = _file.Status.Stamp;
        if (stamp == (_end?.Stamp ?? Stamp))
        {
            return true;
        }

        if (TryJoinPinned())
        {
            return false;
        }

        bool isForeign = !locks.HasLockFile
            || (IsStampMeaningful() && _orphan is null && locks.Shared.Sequence == _sequence && stamp != _state.Stamp);
        if (_end is not { } end || (isForeign && stamp.Length <= (end.Sequence == _sequence ? end.Stamp : _state.Stamp).Length))
        {
            throw Lost(Overwritten);
        }

        // An insertion makes the file grow too, but moves its end. So may a writer that has come this moment.
        if (HashOfEnd() != end.Hash)
        {
            return TryJoinPinned() ? false : throw Lost(Overwritten);
        }

        _end = (end.Hash, stamp, _sequence);
        return true;
    }

    private bool IsStampMeaningful() => _state.IsQuiet && _state.Modified != FileState.UnknownTime;

    private bool TryJoinPinned()
    {
        if (locks.HasLockFile || !locks.TryJoin())
        {
            return false;
        }

        // The pin on the directory stood for commit 0 of the next lock file, if that found the file as this reader did.
        locks.Pin(0);
        Commit = Commit with { Number = locks.Shared.State.FirstEra == Commit.Version.Era ? 0 : Unknown };
        Recheck();
        return true;
    }

    private bool TryJoinUnheld()
    {
        bool hasJoined = !locks.HasLockFile && locks.TryJoin();
        if (hasJoined)
        {
            OnLockFileChanged();
        }

        return hasJoined;
    }

    private ulong HashOfEnd()
    {
        Span<byte> bytes = stackalloc byte[(int)Math.Clamp(Commit.Length, 0, EndSampleLength)];
        return XxHash3.HashToUInt64(bytes[..(ReadCommit(bytes, Commit.Length - bytes.Length, Hold.Pin) ?? 0)]);
    }

    private DatabaseException Lost(string why) =>
        new(DbError.Conflict, $"{sideFiles.DatabasePath}: the commit that was being read is gone: {why}. Read it again.");
}
