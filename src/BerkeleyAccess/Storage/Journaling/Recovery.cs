using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Recovers a file from the journal that a dead writer has left. The caller keeps live writers out.</summary>
internal static class Recovery
{
    /// <summary>Whether a journal is in use, and so either its writer is at work or it needs recovery.</summary>
    public static bool IsNeeded(SideFiles sideFiles, bool forWriter)
    {
        using IFile? journal = OpenJournal(sideFiles, forWriter);
        return journal is not null && JournalHeader.Read(journal, sideFiles.JournalPath) is not null;
    }

    /// <summary>Brings the file to its last commit, and removes the journal. It can be interrupted and run again.</summary>
    public static void Repair(SideFiles sideFiles, Durability durability)
    {
        using (IFile? journal = OpenJournal(sideFiles, forWriter: true))
        {
            if (journal is null)
            {
                return;
            }

            if (JournalHeader.Read(journal, sideFiles.JournalPath) is { } header)
            {
                JournalState state = JournalValidator.Validate(sideFiles.Database, journal, header);
                if (state == JournalState.Interrupted)
                {
                    Undo(sideFiles.Database, journal, header, durability);
                }
                else if (state == JournalState.Committed && durability != Durability.ProcessKill)
                {
                    MakeDurable(sideFiles.Database, journal, header);
                }
            }
        }

        if (!sideFiles.Disk.TryDelete(sideFiles.JournalPath))
        {
            using IFile? journal = sideFiles.TryOpen(sideFiles.JournalPath, writable: true, out _);
            journal?.SetLength(0);
        }
    }

    /// <summary>The last commit, for a handle that cannot repair the file. Null if the file needs no repair.</summary>
    public static JournalView? TryView(SideFiles sideFiles)
    {
        IFile? journal = OpenJournal(sideFiles, forWriter: false);
        JournalView? view = null;
        try
        {
            if (journal is not null
                && JournalHeader.Read(journal, sideFiles.JournalPath) is { } header
                && JournalValidator.Validate(sideFiles.Database, journal, header) == JournalState.Interrupted)
            {
                view = new JournalView(sideFiles.Database, journal, header);
            }

            return view;
        }
        finally
        {
            if (view is null)
            {
                journal?.Dispose();
            }
        }
    }

    /// <summary>Removes the journal, unless it is needed or is not ours.</summary>
    public static void RemoveUnused(SideFiles sideFiles)
    {
        using IFile? journal = OpenJournal(sideFiles, forWriter: false);
        if (journal is not null && JournalHeader.Read(journal, sideFiles.JournalPath) is null)
        {
            sideFiles.Disk.TryDelete(sideFiles.JournalPath);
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

    /// <summary>
    /// Writes the commit's sectors again: a sync that fails leaves them in the cache, marked as if they were on disk.
    /// </summary>
    private static void MakeDurable(IFile database, IFile journal, JournalHeader header)
    {
        JournalReader reader = new(journal, header);
        while (reader.TryRead(out JournalRecord record))
        {
            if (record.Kind == RecordKind.NewSectorHashes)
            {
                byte[] bytes = new byte[record.WordCount * Blocks.SectorSize];
                database.Write(bytes.AsSpan(0, database.Read(bytes, record.Offset)), record.Offset);
            }
        }

        database.Sync();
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

    /// <summary>The journal, if there is one to trust. A reader ignores an untrusted one; a writer fails.</summary>
    private static IFile? OpenJournal(SideFiles sideFiles, bool forWriter)
    {
        string path = sideFiles.JournalPath;
        IFile? file = sideFiles.TryOpen(path, writable: false, out int errno);
        if (file is null)
        {
            bool isAbsent = errno == Errno.NoEntry || errno == Errno.NameTooLong || errno == Errno.IsLink;
            bool isIrrelevant = !isAbsent && !forWriter
                && sideFiles.Disk.TryExamine(path) is { } status && (status.Length == 0 || !sideFiles.Trusts(status));
            return isAbsent || isIrrelevant ? null : throw Errno.Failure(path, "open the journal", errno);
        }

        bool isKept = false;
        try
        {
            if (!sideFiles.BelongToDatabase)
            {
                return null;
            }

            isKept = sideFiles.Trusts(file.Status) && JournalHeader.IsJournal(file);
            return isKept ? file : forWriter ? throw sideFiles.UntrustedSideFile(path) : null;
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
