using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>The blocks of one commit that later writers have overwritten, as a reader finds them in the journal.</summary>
/// <remarks>Writers may move the records meanwhile. The caller checks afterwards that the generation is still the same.</remarks>
internal sealed class OldBlocks(SideFiles sideFiles, LockManager locks)
{
    private IFile? _journal;
    private Index? _index;

    /// <summary>Whether anything has been written since a commit.</summary>
    public static bool ExistFor(long commit, in FileState state) =>
        commit != state.Last.Number || state.End != state.Last.JournalEnd;

    /// <summary>Corrects bytes that were read from the file before the state was. False if the journal lacks something.</summary>
    public bool TryLayOver(long commit, in FileState state, Span<byte> buffer, long offset)
    {
        if (commit < state.OldestReadable || !state.HasRecords)
        {
            return commit >= state.OldestReadable;
        }

        if (_index?.Commit != commit || _index.Generation != state.Generation)
        {
            _index = null;
            if (!TryOpenJournal())
            {
                return false;
            }

            _index = new Index(commit, state.Generation, new(commit == state.Last.Number ? state.Last.JournalEnd : state.Start));
        }

        OldBlockWalk walk = _index.Walk;
        while (walk.TryNext(_journal!, state.End, out OldRun run))
        {
            if (walk.Commit > commit)
            {
                _index.Overlay.TryShorten(walk.OldLength);
                _index.Overlay.AddOld(run);
            }
        }

        return walk.Position >= state.End && _index.Overlay.TryLayOver(_journal!, buffer, offset);
    }

    /// <summary>Frees the index, which is as large as the change since its commit.</summary>
    public void Forget() => _index = null;

    private bool TryOpenJournal()
    {
        _journal = sideFiles.KeptJournal.TryOpenForReader(() => locks.HasItsSideFiles, out int errno);
        return _journal is not null || errno is 0 or Errno.NoEntry || errno == Errno.NameTooLong
            ? _journal is not null
            : throw Errno.Failure(sideFiles.Journal.Path, "open the journal", errno);
    }

    private sealed record Index(long Commit, long Generation, OldBlockWalk Walk)
    {
        public BlockOverlay Overlay { get; } = new();
    }
}
