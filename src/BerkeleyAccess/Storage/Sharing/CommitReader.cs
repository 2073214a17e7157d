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
/// lock file has only the file's length and time to go by, and looks for a lock file when they change.
/// </remarks>
internal sealed class CommitReader(SideFiles sideFiles, LockManager locks) : IDisposable
{
    private const long Unknown = -1;
    private const int PollMilliseconds = 2;

    private static readonly FileVersion NoVersion = new(Unknown, Unknown);

    private readonly IFile _file = sideFiles.Database;
    private readonly StrongBox<int> _processAlerts = sideFiles.Disk.Alerts;
    private readonly OldBlocks _oldBlocks = new(sideFiles, locks);

    // The shared state when it was last looked at, and its sequence then.
    private FileState _state;
    private long _sequence = Unknown;

    // What the shared state said of the commit that is read. The reader knows better if another program has written since.
    private (FileVersion Version, (long, long) Stamp) _published;

    // While the shared sequence is this, the reader is known to be current.
    private long _currentAt = Unknown;
    private (long Tick, int Alerts) _nextPoll;
    private Orphan? _orphan;

    /// <summary>The commit that is read. Its version is the reader's own if no commit accounts for the contents.</summary>
    public CommitMark Commit { get; private set; }

    /// <summary>The version that the handle has caught up with.</summary>
    public FileVersion Version { get; private set; } = NoVersion;

    /// <summary>The file's length and time, as far as this reader knows.</summary>
    public (long Length, long Modified) Stamp { get; private set; }

    /// <summary>Whether to poll the file's length and time even with a lock file, which other programs ignore.</summary>
    public bool IsWatched { get; set; }

    /// <summary>Whether the file is flat, so that another program's append leaves the earlier bytes as they were.</summary>
    public bool IsAppendSafe { get; set; }

    /// <summary>The check that every call makes: one comparison with shared memory.</summary>
    public bool IsKnownCurrent => locks.Shared.Sequence == _currentAt;

    public bool IsReadingOrphan => _orphan is not null;

    private bool Polls => IsWatched || !locks.HasLockFile;

    public bool IsStale(Hold hold)
    {
        bool isStale = Version != Commit.Version || (hold == Hold.None && !(TryPoll() && TryFollow(hold)));
        _currentAt = isStale || (Polls && hold == Hold.None) ? Unknown : hold == Hold.None ? _sequence : locks.Shared.Sequence;
        return isStale;
    }

    /// <summary>The hold has ended, or the lock file is another, so nothing is known of the shared state.</summary>
    public void Recheck() => _currentAt = _sequence = Unknown;

    public void CatchUp() => Version = Commit.Version;

    /// <summary>Reads the file through its orphaned journal, if there is one, until that has been repaired.</summary>
    public void Use(Orphan? orphan)
    {
        _orphan?.Recovery?.Dispose();
        _orphan = orphan;
    }

    /// <summary>The number of the last commit, in a state.</summary>
    public long LastIn(in FileState state) => _orphan?.Generation == state.Generation ? _orphan.Commit : state.Last.Number;

    /// <summary>Moves to the last commit of a state. If the file was quiet, its length and time must date from that state.</summary>
    public void MoveTo(in FileState state, (long Length, long Modified) stamp)
    {
        DropOrphanIfRepaired(state);
        CommitMark last = state.Last with { Number = LastIn(state) };
        if (last.Number != state.Last.Number || (state.IsQuiet && stamp != state.Stamp))
        {
            last = last with { Version = last.Version.Overwritten(stamp), Length = stamp.Length };
        }

        MoveTo(state, _orphan?.Recovery is { Applies: true } recovery ? last with { Length = recovery.Length } : last);
        Stamp = state.IsQuiet || _orphan is not null ? stamp : state.Stamp;
    }

    /// <summary>Moves to a commit that this handle has made, or is going to build on.</summary>
    public void MoveTo(in FileState state, CommitMark commit)
    {
        DropOrphanIfRepaired(state);
        (_state, _published, Commit, Stamp) = (state, (state.Last.Version, state.Stamp), commit, state.Stamp);
        Recheck();
        _oldBlocks.Forget();
    }

    /// <exception cref="StaleReadException">There is no hold, and the commit cannot be read any more.</exception>
    public int Read(Span<byte> buffer, long offset, Hold hold)
    {
        buffer = buffer[..Blocks.Clip(buffer.Length, offset, Commit.Length)];
        while (true)
        {
            (long, long) before = Follow(hold);
            int count = _file.Read(buffer, offset);
            Interlocked.MemoryBarrier();
            if (Follow(hold) != before)
            {
                continue;
            }

            bool isWhole = TryCorrect(buffer, offset, ref count);
            Interlocked.MemoryBarrier();
            if (IsFileAsKnown(hold) && Follow(hold) == before)
            {
                return isWhole ? count : throw Lost("the journal no longer has its old blocks");
            }
        }
    }

    public void Dispose()
    {
        Use(null);
        _oldBlocks.Dispose();
    }

    /// <summary>Looks at the shared state. A read is valid if the result is the same before and after it.</summary>
    private (long Generation, long Commit) Follow(Hold hold) =>
        TryFollow(hold) && (hold != Hold.None || (Version == Commit.Version && _state.Phase != WritePhase.Unjournaled))
            ? (_state.Generation, Commit.Number)
            : throw new StaleReadException();

    /// <summary>Takes in the latest shared state. False if that has other contents, and nothing holds the present ones.</summary>
    private bool TryFollow(Hold hold)
    {
        if (locks.Shared.Sequence == _sequence)
        {
            return true;
        }

        FileState state = locks.Shared.Load(out long sequence);
        if (hold == Hold.None && _orphan?.Generation != state.Generation)
        {
            // A rollback, or the first lock file, gives the same contents another number.
            if (state.Last.Version != Commit.Version && (state.Last.Version != _published.Version || _orphan is not null))
            {
                return false;
            }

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
        if (_orphan?.Generation != state.Generation)
        {
            Use(null);
        }
    }

    private bool TryCorrect(Span<byte> buffer, long offset, ref int count)
    {
        if (_orphan is null ? !OldBlocks.ExistFor(Commit.Number, _state) : _orphan.Recovery is not { Applies: true })
        {
            return true;
        }

        buffer[count..].Clear();
        count = buffer.Length;
        return _orphan?.Recovery!.TryLayOver(buffer, offset) ?? _oldBlocks.TryLayOver(Commit.Number, _state, buffer, offset);
    }

    /// <summary>Checks for writers that the shared state does not show. False if the read must be repeated.</summary>
    private bool IsFileAsKnown(Hold hold)
    {
        if (hold == Hold.Lock || (hold == Hold.Pin ? locks.HasLockFile : !Polls) || !_state.IsQuiet)
        {
            return true;
        }

        (long Length, long) stamp = _file.Status.Stamp;
        if (stamp == Stamp || locks.Shared.Sequence != _sequence || TryJoin(hold))
        {
            return stamp == Stamp;
        }

        if (hold == Hold.None)
        {
            Version = NoVersion;
            throw new StaleReadException();
        }

        return IsAppendSafe && stamp.Length > Stamp.Length ? true : throw Lost("another program has written to the file");
    }

    private bool TryJoin(Hold hold)
    {
        if (locks.HasLockFile || !locks.TryJoin())
        {
            return false;
        }

        Recheck();
        if (hold == Hold.Pin)
        {
            // The pin on the directory stood for commit 0 of the next lock file, if that found the file as this reader did.
            locks.Pin(0);
            Commit = Commit with { Number = locks.Shared.State.FirstEra == Commit.Version.Era ? 0 : Unknown };
        }

        return true;
    }

    /// <summary>Every few milliseconds: false if the file has changed, and no lock file says why.</summary>
    private bool TryPoll()
    {
        if (!Polls || (sideFiles.Disk.TickCount < _nextPoll.Tick && Volatile.Read(ref _processAlerts.Value) == _nextPoll.Alerts))
        {
            return true;
        }

        _nextPoll = (sideFiles.Disk.TickCount + PollMilliseconds, Volatile.Read(ref _processAlerts.Value));
        TryJoin(Hold.None);
        if (TryFollow(Hold.None) && _state.IsQuiet && _file.Status.Stamp != Stamp && locks.Shared.Sequence == _sequence
            && !TryJoin(Hold.None))
        {
            Version = NoVersion;
        }

        return Version == Commit.Version;
    }

    private DatabaseException Lost(string why) =>
        new(DbError.Conflict, $"{sideFiles.DatabasePath}: the commit that was being read is gone: {why}. Read it again.");
}
