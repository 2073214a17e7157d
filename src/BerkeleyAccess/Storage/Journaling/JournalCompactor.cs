using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Storage;

/// <summary>Finds the old blocks in a journal that snapshots still need, and copies them.</summary>
/// <remarks>
/// A snapshot reads the first old bytes of a block that are newer than it. So the commits between two snapshots merge into one,
/// which has each block once, and those before the oldest snapshot go.
/// </remarks>
internal sealed class JournalCompactor(SideFiles sideFiles, JournalWriter journal)
{
    // A run without bytes begins a commit, or says that it found the file shorter. Its offset is then that length.
    private readonly List<(long Commit, OldRun Run)> _kept = [];

    /// <summary>The bytes that the needed records take.</summary>
    public long Size { get; private set; }

    /// <param name="start">Where the records begin.</param>
    /// <param name="end">Where they end.</param>
    /// <param name="hasSnapshotIn">
    /// Whether a snapshot is at a commit from the first number up to, but without, the second.
    /// </param>
    public void FindNeeded(long start, long end, Func<long, long, bool> hasSnapshotIn)
    {
        OldBlockWalk walk = new(start);
        BlockOverlay? merged = null;
        long commit = 0, checkedUpTo = 0;
        while (walk.TryNext(journal.File, end, out OldRun run))
        {
            if (walk.Commit > checkedUpTo)
            {
                (merged, commit) = hasSnapshotIn(checkedUpTo, walk.Commit) ? (new BlockOverlay(), walk.Commit) : (merged, commit);
                checkedUpTo = walk.Commit;
            }

            for (int at = 0; merged is not null && at < run.Length; at += Blocks.Size)
            {
                if (merged.TryAddOld(run.BlockAt(at)))
                {
                    Keep(commit, run.BlockAt(at));
                }
            }

            if (run.Length == 0 && merged?.TryShorten(walk.OldLength) == true)
            {
                Keep(commit, new OldRun(Blocks.RoundUp(walk.OldLength), 0, 0));
            }
        }

        if (walk.Position != end)
        {
            throw sideFiles.JournalCutShort();
        }
    }

    /// <summary>Writes the needed records at a position, which must lie clear of those that they come from.</summary>
    public void CopyTo(long position)
    {
        journal.MoveTo(position, salt: 0);
        foreach ((long commit, OldRun run) in _kept)
        {
            if (run.Length == 0)
            {
                journal.AddCommit(commit, oldLength: run.Offset);
                continue;
            }

            JournalRecord record = journal.Start(RecordKind.OldBytes, run.Offset, Blocks.Size);
            record.Body[run.Length..].Clear();
            ReadWhole(record.Body[..run.Length], run.Position);
            journal.Add(record);
        }

        journal.WriteBuffer();
    }

    /// <summary>Copies the result of <see cref="CopyTo"/> to the front of the journal, where there must be room for it.</summary>
    public void CopyToFront(long position)
    {
        using SpanOwner<byte> buffer = SpanOwner<byte>.Allocate(JournalRecord.MaxBodyLength);
        for (long done = 0; done < Size; done += buffer.Length)
        {
            Span<byte> piece = buffer.Span[..Blocks.Clip(buffer.Length, done, Size)];
            ReadWhole(piece, position + done);
            journal.File.Write(piece, JournalHeader.Size + done);
        }
    }

    private void Keep(long commit, OldRun run)
    {
        _kept.Add((commit, run));
        Size += run.Length == 0 ? JournalRecord.TwoWordSize : JournalRecord.HeaderSize + Blocks.Size;
    }

    private void ReadWhole(Span<byte> bytes, long position)
    {
        if (journal.File.Read(bytes, position) < bytes.Length)
        {
            throw sideFiles.JournalCutShort();
        }
    }
}
