using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>The journal that a dead writer has left, and what follows from it. The caller keeps live writers out.</summary>
internal sealed class Recovery : IDisposable
{
    private readonly SideFiles _sideFiles;
    private readonly IFile _database, _journal;
    private readonly JournalHeader _header;
    private readonly JournalVerdict _verdict;
    private readonly BlockOverlay _overlay;

    private Recovery(SideFiles sideFiles, IFile journal, JournalHeader header)
    {
        (_sideFiles, _database, _journal, _header) = (sideFiles, sideFiles.Database, journal, header);
        _verdict = JournalValidator.Validate(_database, journal, header);
        if (_verdict.State == JournalState.Damaged)
        {
            throw new DatabaseException(DbError.Damaged, FormattableString.Invariant(
                $"{sideFiles.Journal.Path}: damaged at byte {End}, so the commit that a crash cut short cannot be repaired. ")
                + "Move the journal away, and then restore a backup or run 'bdb salvage'.");
        }

        _overlay = FindBlocks();
    }

    /// <summary>Whether the file is the one that the journal was written for.</summary>
    public bool Applies => _verdict.State != JournalState.Unrelated;

    /// <summary>The length of the file at its last commit, if the journal applies.</summary>
    public long Length => _verdict.State == JournalState.Interrupted ? _header.OldLength : _verdict.NewLength;

    /// <summary>Where the records that count end.</summary>
    public long End => _verdict.End;

    private bool IsLog => _header.Kind == JournalKind.Log;

    /// <summary>Whether a journal is in use, and so either its writer is at work or it needs recovery.</summary>
    public static bool IsNeeded(SideFiles sideFiles, bool forWriter)
    {
        IFile? journal = OpenJournal(sideFiles, forWriter);
        try
        {
            return journal is not null && JournalHeader.Read(journal, sideFiles.Journal.Path) is not null;
        }
        finally
        {
            sideFiles.KeptJournal.Return(journal);
        }
    }

    /// <summary>Validates the journal against the file. Null if it is not in use.</summary>
    /// <exception cref="DatabaseException">The journal is <see cref="DbError.Damaged"/>.</exception>
    public static Recovery? TryOpen(SideFiles sideFiles, bool forWriter)
    {
        IFile? journal = OpenJournal(sideFiles, forWriter);
        Recovery? recovery = null;
        try
        {
            return recovery = journal is not null && JournalHeader.Read(journal, sideFiles.Journal.Path) is { } header
                ? new Recovery(sideFiles, journal, header)
                : null;
        }
        finally
        {
            sideFiles.KeptJournal.Return(recovery is null ? journal : null);
        }
    }

    /// <summary>Puts the old bytes and the old length back. Returns how far the journal could be read.</summary>
    public static long Undo(IFile database, IFile journal, JournalHeader header, Durability durability)
    {
        // First, because on a full disk the rest may need the room.
        database.SetLength(header.OldLength);
        JournalReader reader = new(journal, header);
        while (reader.TryRead(out JournalRecord record))
        {
            if (record.Kind == RecordKind.OldBytes)
            {
                Restore(database, record.Body, record.Offset);
            }
        }

        if (durability != Durability.ProcessKill)
        {
            database.Sync();
        }

        return reader.Position;
    }

    /// <summary>Makes the database what an overlay shows, at a given length, and syncs it.</summary>
    public static void Apply(SideFiles sideFiles, IFile journal, BlockOverlay overlay, long length)
    {
        IFile database = sideFiles.Database;
        database.SetLength(length);
        Span<byte> block = stackalloc byte[Blocks.Size];
        foreach (long offset in overlay.SavedBlocks.Order().Select(number => number * Blocks.Size).Where(start => start < length))
        {
            Span<byte> bytes = block[..Blocks.Clip(Blocks.Size, offset, length)];
            if (!overlay.TryLayOver(journal, bytes, offset))
            {
                throw sideFiles.JournalCutShort();
            }

            Restore(database, bytes, offset);
        }

        database.Sync();
    }

    /// <summary>Brings the file to its last commit. It can be interrupted and run again.</summary>
    public void Repair(Durability durability)
    {
        if (_verdict.State == JournalState.Interrupted)
        {
            Undo(_database, _journal, _header, durability);
        }
        else if (Applies && IsLog)
        {
            MakeLogDurable();
            Apply(_sideFiles, _journal, _overlay, Length);
        }
        else if (Applies && durability != Durability.ProcessKill)
        {
            MakeDurable();
        }
    }

    /// <summary>For a handle that cannot repair the file: corrects what it has read to what a repair would leave.</summary>
    public bool TryLayOver(Span<byte> buffer, long offset) => _overlay.TryLayOver(_journal, buffer, offset);

    public void Dispose() => _sideFiles.KeptJournal.Return(_journal);

    private BlockOverlay FindBlocks()
    {
        BlockOverlay overlay = new();
        JournalReader reader = new(_journal, _header);
        while (reader.Position < End && reader.TryRead(out JournalRecord record))
        {
            long position = reader.Position - record.BodyLength;
            if (record.Kind == RecordKind.OldBytes && _verdict.State == JournalState.Interrupted)
            {
                overlay.AddOld(new OldRun(record.Offset, record.BodyLength, position));
            }
            else if (record.Kind == RecordKind.NewBytes && IsLog)
            {
                overlay.AddNew(record.Offset, record.BodyLength, position);
            }
        }

        return overlay;
    }

    /// <summary>
    /// Writes the commit's sectors again: a sync that fails leaves them in the cache, marked as if they were on disk.
    /// </summary>
    private void MakeDurable()
    {
        JournalReader reader = new(_journal, _header);
        while (reader.TryRead(out JournalRecord record))
        {
            if (record.Kind == RecordKind.NewSectorHashes)
            {
                byte[] bytes = new byte[record.WordCount * Blocks.SectorSize];
                _database.Write(bytes.AsSpan(0, _database.Read(bytes, record.Offset)), record.Offset);
            }
        }

        _database.Sync();
    }

    /// <summary>The log's writer may have died before its sync, or after one that failed.</summary>
    private void MakeLogDurable()
    {
        byte[] buffer = new byte[JournalRecord.MaxBodyLength];
        try
        {
            _header.WriteTo(_journal);
            for (long position = _header.Start; position < End; position += buffer.Length)
            {
                Span<byte> piece = buffer.AsSpan(0, Blocks.Clip(buffer.Length, position, End));
                _journal.Write(piece[.._journal.Read(piece, position)], position);
            }
        }
        catch (DatabaseException)
        {
            // A journal that cannot be written can still be synced, and is whole unless a sync has failed too.
        }

        _journal.Sync();
    }

    private static void Restore(IFile database, ReadOnlySpan<byte> old, long offset)
    {
        Span<byte> found = stackalloc byte[Blocks.SectorSize];
        try
        {
            database.Write(old, offset);
        }
        catch (DatabaseException)
        {
            // What failed the commit, such as a hole on a full disk, can fail this write too. So write only what has changed.
            for (int at = 0; at < old.Length; at += found.Length)
            {
                database.ReadPadded(found, offset + at);
                int count = Math.Min(found.Length, old.Length - at);
                while (count > 0 && found[count - 1] == old[at + count - 1])
                {
                    count--;
                }

                database.Write(old.Slice(at, count), offset + at);
            }
        }
    }

    private static bool CanBeIgnoredUnread(SideFiles sideFiles, bool forWriter) => sideFiles.Journal.TryExamine() is { } status
        ? (status.Kind == FileKind.Regular && JournalHeader.LooksIdle(status.Length)) || !(forWriter || sideFiles.Trusts(status))
        : !sideFiles.BelongToDatabase;

    /// <summary>The journal, if there is one to trust. A reader ignores any other; a writer only if it is idle.</summary>
    private static IFile? OpenJournal(SideFiles sideFiles, bool forWriter)
    {
        if (sideFiles.KeptJournal.Current is { } kept)
        {
            return kept;
        }

        // A repair syncs a log, and Windows syncs only what is open for writing.
        SideFile name = sideFiles.Journal;
        int errno = 0;
        IFile? file = forWriter ? name.TryOpen(writable: true, out errno) : null;
        file ??= errno == Errno.NoEntry ? null : name.TryOpen(writable: false, out errno);
        if (file is null)
        {
            bool isAbsent = errno == Errno.NoEntry || errno == Errno.NameTooLong || errno == Errno.IsLink;
            return isAbsent || CanBeIgnoredUnread(sideFiles, forWriter)
                ? null
                : throw Errno.Failure(name.Path, "open the journal", errno);
        }

        bool isKept = false;
        try
        {
            if (!sideFiles.BelongToDatabase)
            {
                return null;
            }

            FileStatus status = file.Status;
            bool isJournal = status.Kind == FileKind.Regular && JournalHeader.IsJournal(file);
            isKept = isJournal && sideFiles.Trusts(status);
            bool isInTheWay = !isKept && forWriter && !(isJournal && JournalHeader.Read(file, name.Path) is null);
            return isKept ? file : isInTheWay ? throw name.InTheWay() : null;
        }
        finally
        {
            if (!isKept)
            {
                file.Dispose();
            }
        }
    }
}
