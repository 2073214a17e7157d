using System.Diagnostics;
using BerkeleyAccess.Os;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Storage;

/// <summary>Changes a file in place, all or nothing, through a rollback journal.</summary>
/// <remarks>
/// <list type="number">
/// <item>No byte of the file changes before the journal, with the file's old length, and the journal's name are durable.</item>
/// <item>No old block changes before its old contents are durable in the journal.</item>
/// <item>No sector below <see cref="JournalHeader.HashedEnd"/> changes before the hash of its new contents is durable there.
/// So recovery can tell a half-written file from one that another program has replaced or rewritten since.</item>
/// <item>The file is durable before the journal is retired, after a commit and after a rollback.</item>
/// <item>A commit of one batch is done once the file is durable, because its sector hashes prove that it is complete. A commit
/// of several is done once the journal is durably invalidated.</item>
/// <item>Between batches the file is truncated and written in whole blocks, so only its old and new end split a sector.</item>
/// <item>One changed block is held back until the last batch. Until then the file cannot equal a finished copy of the same
/// work, so recovery never rolls back such a copy that was put in its place.</item>
/// </list>
/// </remarks>
internal sealed class AtomicWriter(
    SideFiles sideFiles, JournalWriter journal, LoggedBlocks logged, Durability durability, IWriteGuard guard) : IWriter
{
    private const long NoTruncation = long.MaxValue, NoBlock = -1;

    // Spilled blocks are often rewritten, and Linux makes that slower if they were first written as part of a long run.
    private const int LongestEarlyRun = 32 << 10;

    // Above this, writing each block a third time costs more than a second sync.
    private const int MaxLoggedBlocks = 64;

    private const int MaxSavedWhenEmptied = 64 << 10;

    private readonly IFile _file = sideFiles.Database;
    private readonly WriteBatch _batch = new(sideFiles.Disk.BatchSize);
    private readonly SparseBitSet _saved = new();
    private Stage _stage;
    private long _length, _oldLength, _fileLength, _shortest, _longestSoFar;

    // A pending truncation, which is applied before the batch is written.
    private long _truncateAt = NoTruncation;

    // Whether writes past the journal's HashedEnd go straight to the file. The batch then holds no block from there.
    private bool _writesTailDirectly;

    // Whether the old contents are to be cut off before the commit, and not saved.
    private bool _isEmptied;

    private enum Stage
    {
        Batching,
        Journaling,
        Writing,
        Invalidating,
    }

    public long Length
    {
        get => _length;
        set => _length = _oldLength = _fileLength = _shortest = _longestSoFar = value;
    }

    public bool HasChanges { get; private set; }

    /// <summary>Whether all changes are still in memory, and few enough for <see cref="AppendToLog"/>.</summary>
    /// <remarks>A log never has an empty file among its states, or recovery could take any new file for its own.</remarks>
    public bool IsSmall => _stage == Stage.Batching && !_isEmptied && _length > 0 && _oldLength > 0
        && _batch.Count + Blocks.Count(Math.Max(_length, _oldLength)) - FirstMovedBlock <= MaxLoggedBlocks;

    // From here on, blocks have been cut off or added.
    private long FirstMovedBlock => _length == _oldLength && _truncateAt == NoTruncation
        ? Blocks.Count(_length)
        : Math.Min(_truncateAt, Math.Min(_length, _oldLength)) / Blocks.Size;

    public int Read(Span<byte> buffer, long offset)
    {
        buffer = buffer[..Blocks.Clip(buffer.Length, offset, _length)];
        logged.ReadPadded(buffer, offset, Math.Min(_truncateAt, _fileLength));
        _batch.LayOver(buffer, offset);
        return buffer.Length;
    }

    public void Write(ReadOnlySpan<byte> bytes, long offset)
    {
        while (!bytes.IsEmpty)
        {
            MakeRoom();
            int count = bytes.Length;
            if (_writesTailDirectly && offset >= journal.Header.HashedEnd)
            {
                WriteToFile(bytes, offset);
            }
            else
            {
                int start = (int)(offset % Blocks.Size);
                count = Math.Min(count, Blocks.Size - start);
                bytes[..count].CopyTo(BlockInBatch(offset / Blocks.Size, isOverwritten: count == Blocks.Size)[start..]);
            }

            bytes = bytes[count..];
            offset += count;
            _length = Math.Max(_length, offset);
        }
    }

    public void SetLength(long length)
    {
        if (length == _length)
        {
            return;
        }

        MakeRoom();
        if (length < _length)
        {
            _writesTailDirectly = false;
            _truncateAt = Math.Min(_truncateAt, Blocks.RoundUp(length));
            _batch.RemoveFrom(Blocks.Count(length));
            if (length % Blocks.Size != 0)
            {
                BlockInBatch(length / Blocks.Size, isOverwritten: false)[(int)(length % Blocks.Size)..].Clear();
            }
        }

        _length = length;
    }

    public void Empty()
    {
        SetLength(0);
        _isEmptied = _oldLength > MaxSavedWhenEmptied;
    }

    public void Commit()
    {
        if (!HasChanges)
        {
            return;
        }

        // Sync the earlier batches first, so that the held-back block is missing for as long as that slow sync takes.
        if (_stage == Stage.Writing)
        {
            SyncFile();
        }

        FlushBatch(isLast: true);
        SyncFile();
        if (!journal.Header.IsSingleBatch)
        {
            _stage = Stage.Invalidating;
            journal.Invalidate();
        }

        Reset(_length);
    }

    /// <summary>
    /// In place of a commit: adds the old and the new blocks to the journal, and leaves the file to the caller.
    /// </summary>
    public void AppendToLog(long commit, long syncedEnd, long headerSalt)
    {
        // With every moved block in the log, a redo needs no more than each block's last bytes and the last length.
        for (long block = FirstMovedBlock; block < Blocks.Count(_length); block++)
        {
            BlockInBatch(block, isOverwritten: false);
        }

        ReadOnlySpan<long> blocks = _batch.SortedBlocks();
        journal.AddLoggedCommit(commit, _oldLength);
        SaveOldRuns(blocks);
        SaveOldBlocks(FirstMovedBlock, long.MaxValue);
        while (!blocks.IsEmpty)
        {
            ReadOnlySpan<byte> run = _batch.TakeRun(ref blocks, JournalRecord.MaxBodyLength, out long offset);
            JournalRecord record = journal.Start(RecordKind.NewBytes, offset, run.Length);
            run.CopyTo(record.Body);
            journal.Add(record);
        }

        journal.AddSyncedEnd(syncedEnd, headerSalt);
        journal.AddLengths(_length, shortest: _length, longest: _length);
        journal.WriteBuffer();
        Reset(_length);
    }

    public void Rollback()
    {
        try
        {
            if (_stage == Stage.Invalidating)
            {
                journal.Revalidate();
            }

            if (_stage >= Stage.Writing)
            {
                journal.Undo();
            }
        }
        finally
        {
            // If that failed, the journal is left as a crash would leave it.
            Reset(_oldLength);
        }
    }

    public void Forget() => Reset(_oldLength);

    private void Reset(long length)
    {
        _isEmptied = false;
        _batch.Clear();
        _saved.Clear();
        (Length, HasChanges, _stage, _truncateAt, _writesTailDirectly) = (length, false, Stage.Batching, NoTruncation, false);
    }

    private void MakeRoom()
    {
        HasChanges = true;
        if (_batch.IsFull)
        {
            FlushBatch(isLast: false);
        }
    }

    private Span<byte> BlockInBatch(long number, bool isOverwritten)
    {
        Span<byte> block = _batch.Find(number);
        if (block.IsEmpty)
        {
            block = _batch.Add(number);
            if (!isOverwritten)
            {
                logged.ReadPadded(block, number * Blocks.Size, Math.Min(_truncateAt, _fileLength));
            }
        }

        return block;
    }

    private void FlushBatch(bool isLast)
    {
        if (_stage == Stage.Batching)
        {
            BeginJournal(isLast);
        }

        ReadOnlySpan<long> blocks = _batch.SortedBlocks();
        Span<byte> heldBytes = isLast ? [] : stackalloc byte[Blocks.Size];
        bool startsDirectTail = !isLast && _length > journal.Header.HashedEnd;
        if (journal.Header.IsSingleBatch)
        {
            // Twice, and far apart: they alone tell a damaged journal from one that was being wiped.
            RecordSectorHashes(blocks);
        }

        SaveOldBlocks(blocks);
        long held = isLast ? NoBlock : HoldBack(blocks, heldBytes);
        blocks = held == NoBlock ? blocks : _batch.SortedBlocks();
        RecordSectorHashes(blocks);
        RecordEdges(isLast);
        RecordLengths(isLast, startsDirectTail);
        journal.Flush();
        guard.OnOldBlocksSaved(journal.Position);

        _stage = Stage.Writing;
        Apply(blocks, isLast);
        _batch.Clear();
        (_truncateAt, _writesTailDirectly) = (NoTruncation, startsDirectTail);
        if (held != NoBlock)
        {
            heldBytes.CopyTo(_batch.Add(held));
        }
    }

    private void BeginJournal(bool isLast)
    {
        (long commit, long position) = guard.BeginWrites();
        bool cutsOff = _isEmptied && guard.TryGiveUpOldContents();
        long oldLength = cutsOff ? 0 : _oldLength;
        bool isSingleBatch = isLast && _truncateAt >= _length && !cutsOff;
        journal.Begin(isSingleBatch ? JournalKind.SingleBatch : JournalKind.Batches, oldLength, position);
        journal.AddCommit(commit, oldLength);
        _stage = Stage.Journaling;
        if (cutsOff)
        {
            CutOffOldContents();
        }
    }

    /// <summary>
    /// A batch of its own, which passes the old contents off as this commit's work on an empty file. So a rollback empties it.
    /// </summary>
    private void CutOffOldContents()
    {
        using SpanOwner<byte> start = SpanOwner<byte>.Allocate((int)journal.Header.HashedEnd);
        _file.ReadPadded(start.Span, 0);
        RecordSectorHashes(start.Span, offset: 0);
        journal.AddLengths(0, shortest: 0, longest: _oldLength);
        journal.Flush();
        (_stage, _oldLength, _shortest, _longestSoFar, _truncateAt) = (Stage.Writing, 0, 0, 0, NoTruncation);
        SetFileLength(0);
        SyncFile();
    }

    /// <summary>Removes from the batch the first hashed block that recovery could see to be missing from the file.</summary>
    private long HoldBack(ReadOnlySpan<long> blocks, Span<byte> bytes)
    {
        for (int index = 0; index < blocks.Length && blocks[index] * Blocks.Size < journal.Header.HashedEnd; index++)
        {
            Span<byte> changed = _batch.Find(blocks[index]);
            _file.ReadPadded(bytes, blocks[index] * Blocks.Size);
            if (!changed.SequenceEqual(bytes) && changed.ContainsAnyExcept((byte)0))
            {
                changed.CopyTo(bytes);
                _batch.Remove(blocks[index]);
                return blocks[index];
            }
        }

        return NoBlock;
    }

    private void SaveOldBlocks(ReadOnlySpan<long> blocks)
    {
        // Most of a long tail has no hashes. Also save block 0, so that recovery can tell this file from a replacement.
        if (_length > journal.Header.HashedEnd)
        {
            SaveOldBlocks(0, 1);
        }

        SaveOldRuns(blocks);
        SaveOldBlocks(_truncateAt / Blocks.Size, long.MaxValue, skipsHoles: true);
    }

    private void SaveOldRuns(ReadOnlySpan<long> blocks)
    {
        for (int first = 0, end = 1; first < blocks.Length; end++)
        {
            if (end == blocks.Length || blocks[end] != blocks[end - 1] + 1)
            {
                SaveOldBlocks(blocks[first], blocks[end - 1] + 1);
                first = end;
            }
        }
    }

    /// <summary>Truncated holes need not be saved: restoring the length brings them back.</summary>
    private void SaveOldBlocks(long first, long end, bool skipsHoles = false)
    {
        end = Math.Min(end, Blocks.Count(_oldLength));
        for (int count; first < end; first += Math.Max(count, 1))
        {
            count = 0;
            while (first + count < end && count < JournalRecord.MaxBodyLength / Blocks.Size && !_saved.Contains(first + count))
            {
                count++;
            }

            long offset = first * Blocks.Size;
            int length = Blocks.Clip(count * Blocks.Size, offset, _oldLength);
            JournalRecord record = journal.Start(RecordKind.OldBytes, offset, length);
            logged.ReadPadded(record.Body, offset, _oldLength);
            if (count > 0 && (!skipsHoles || record.Body.ContainsAnyExcept((byte)0)))
            {
                journal.Add(record);
                _saved.AddRange(first, count);
            }
        }
    }

    private void RecordSectorHashes(ReadOnlySpan<long> blocks)
    {
        long end = journal.Header.IsSingleBatch ? long.MaxValue : journal.Header.HashedEnd;
        while (!blocks.IsEmpty && blocks[0] * Blocks.Size < end)
        {
            ReadOnlySpan<byte> run = _batch.TakeRun(ref blocks, JournalRecord.MaxBodyLength, out long offset);
            RecordSectorHashes(run[..Blocks.Clip(run.Length, offset, end)], offset);
        }
    }

    private void RecordSectorHashes(ReadOnlySpan<byte> bytes, long offset)
    {
        int sectors = bytes.Length / Blocks.SectorSize;
        JournalRecord record = journal.Start(RecordKind.NewSectorHashes, offset, sectors * JournalRecord.SectorHashSize);
        for (int index = 0; index < sectors; index++)
        {
            record.SetWord(index, JournalRecord.SectorHash(bytes.Slice(index * Blocks.SectorSize, Blocks.SectorSize)));
        }

        journal.Add(record);
    }

    /// <summary>
    /// Hashes the sectors at the file's old and new end once more, cut off there: a crash can keep a sector's new contents with
    /// the old length, or the reverse.
    /// </summary>
    private void RecordEdges(bool isLast)
    {
        Span<byte> sector = stackalloc byte[Blocks.SectorSize];
        int kept = (int)(_oldLength % Blocks.SectorSize);
        if (kept != 0 && _batch.Find(_oldLength / Blocks.Size) is { IsEmpty: false } block)
        {
            block.Slice((int)(_oldLength % Blocks.Size) - kept, kept).CopyTo(sector);
            RecordEdge(_oldLength - kept, JournalRecord.SectorHash(sector));
        }

        kept = (int)(_length % Blocks.SectorSize);
        if (kept != 0 && isLast && (journal.Header.IsSingleBatch || _length < journal.Header.HashedEnd))
        {
            // After earlier batches, the disk may hold any of the sector's earlier versions.
            _file.ReadPadded(sector, _length - kept, _length);
            RecordEdge(_length - kept, _stage == Stage.Writing ? JournalRecord.AnySectorHash : JournalRecord.SectorHash(sector));
        }
    }

    private void RecordEdge(long offset, ulong hash)
    {
        JournalRecord record = journal.Start(RecordKind.EdgeSectorHash, offset, JournalRecord.SectorHashSize);
        record.SetWord(0, hash);
        journal.Add(record);
    }

    private void RecordLengths(bool isLast, bool startsDirectTail)
    {
        _shortest = Math.Min(_shortest, Math.Min(_truncateAt, isLast ? _length : NoTruncation));
        long longest = startsDirectTail ? long.MaxValue : Math.Max(_longestSoFar, isLast ? _length : Blocks.RoundUp(_length));
        journal.AddLengths(_length, _shortest, longest);
    }

    private void Apply(ReadOnlySpan<long> blocks, bool isLast)
    {
        if (_truncateAt < _fileLength && (_truncateAt < _length || !isLast))
        {
            SetFileLength(_truncateAt);
        }

        long end = isLast ? Math.Max(_fileLength, _length) : long.MaxValue;
        while (!blocks.IsEmpty)
        {
            ReadOnlySpan<byte> run = _batch.TakeRun(ref blocks, isLast ? int.MaxValue : LongestEarlyRun, out long offset);
            WriteToFile(run[..Blocks.Clip(run.Length, offset, end)], offset);
        }

        if (isLast && _fileLength != _length)
        {
            SetFileLength(_length);
        }
    }

    private void WriteToFile(ReadOnlySpan<byte> bytes, long offset)
    {
        Debug.Assert(_stage == Stage.Writing && journal.IsFlushed, "The journal goes first.");
        Debug.Assert(offset >= _oldLength || _saved.Contains(offset / Blocks.Size), "The old block is not in the journal.");
        _file.Write(bytes, offset);
        _fileLength = Math.Max(_fileLength, offset + bytes.Length);
        _longestSoFar = Math.Max(_longestSoFar, _fileLength);
    }

    private void SyncFile()
    {
        if (durability != Durability.ProcessKill)
        {
            _file.Sync();
        }
    }

    private void SetFileLength(long length)
    {
        Debug.Assert(_stage == Stage.Writing && journal.IsFlushed && length >= _shortest);
        _file.SetLength(length);
        _fileLength = length;
    }
}
