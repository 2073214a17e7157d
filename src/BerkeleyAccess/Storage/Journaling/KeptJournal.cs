using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>
/// The journal, as the handles of a lock file have it open. It stays the same file while they live, since some of them may be
/// unable to open another. If it does lose its name, they move on to its successor.
/// </summary>
internal sealed class KeptJournal(SideFiles sideFiles) : IDisposable
{
    // Every file that was kept, since a snapshot on another thread may still be reading an earlier one. Guards all changes.
    private readonly List<IFile> _files = [];
    private volatile IFile? _file;
    private bool _isWritable, _isVetted;

    public IFile? File => _file;

    /// <summary>The file, if it is still the database's journal.</summary>
    public IFile? Current => _file is { } file && (Name.Is(file) || !sideFiles.BelongToDatabase) ? file : null;

    private SideFile Name => sideFiles.Journal;

    /// <summary>At a writer's open. False if there can be no journal here.</summary>
    /// <remarks>
    /// A journal that cannot be used as it is stays for now. Another handle may be at work on it, or it may need recovery.
    /// </remarks>
    public bool TryOpenForWriter()
    {
        IFile? created = Name.TryCreate(out int errno);
        if (created is not null)
        {
            Keep(created, isWritable: true, isVetted: true);
            return true;
        }

        if (errno != Errno.Exists)
        {
            return SideFile.CannotCreateHere(errno) ? false : throw Errno.Failure(Name.Path, "create the journal", errno);
        }

        IFile? found = Name.TryOpen(writable: true, out _);
        if (found?.Status is { Links: 1 } status && sideFiles.Trusts(status) && JournalHeader.IsJournal(found))
        {
            Keep(found, isWritable: true, isVetted: false);
        }
        else
        {
            found?.Dispose();
        }

        return true;
    }

    /// <summary>For a reader: the journal that has the name now, or else the one that it had.</summary>
    /// <remarks>Another database may have taken the names, so whether they are still ours is asked after the open.</remarks>
    public IFile? TryOpenForReader(Func<bool> isNameOurs, out int errno)
    {
        errno = 0;
        if (_file is { } kept && Name.Is(kept))
        {
            return kept;
        }

        IFile? found = Name.TryOpen(writable: false, out errno);
        if (found is not null && sideFiles.Trusts(found.Status) && isNameOurs())
        {
            return Keep(found, isWritable: false, isVetted: false);
        }

        found?.Dispose();
        return errno is 0 or Errno.NoEntry || !sideFiles.BelongToDatabase ? _file : null;
    }

    /// <summary>The file to write the next commit to. The caller keeps other writers out.</summary>
    /// <param name="isInUse">Whether other handles need what is in it.</param>
    public IFile OpenForCommit(bool isInUse)
    {
        lock (_files)
        {
            if (_isWritable && _file is { } kept && ((_isVetted && Name.Is(kept)) || !sideFiles.BelongToDatabase))
            {
                return kept;
            }

            IFile? found = _isWritable && Name.Is(_file!) ? _file : TryOpenAgain();
            IFile file = found is not null && !TryRemoveIfUnfit(found, isInUse)
                ? found
                : Name.TryCreate(out int errno) ?? throw Errno.Failure(Name.Path, "create the journal", errno);
            return Keep(file, isWritable: true, isVetted: true);
        }
    }

    /// <summary>After a repair: marks the journal as idle, and drops its records unless snapshots need them.</summary>
    /// <param name="keepsRecords">Whether they do.</param>
    /// <param name="isAlone">Whether no other handle has it open, unless that is one of a database that was replaced.</param>
    public void Retire(bool keepsRecords, bool isAlone)
    {
        IFile? kept = _isWritable ? Current : null;
        bool isNamed = sideFiles.BelongToDatabase;
        if (isNamed && !keepsRecords && (isAlone || kept is null) && Name.TryDelete())
        {
            if (kept is not null)
            {
                TryOpenForWriter();
            }

            return;
        }

        using IFile? opened = kept is null && isNamed ? Name.TryOpen(writable: true, out _) : null;
        if ((kept ?? opened) is { } journal)
        {
            // Synced, because a journal that came back with only some of its records would be taken for damaged.
            JournalHeader.Idle.WriteTo(journal);
            journal.Sync();
            if (!keepsRecords)
            {
                journal.SetLength(JournalHeader.Size);
            }
        }
    }

    /// <summary>Closes a file, unless it is kept.</summary>
    public void Return(IFile? file)
    {
        lock (_files)
        {
            if (file is not null && !_files.Contains(file))
            {
                file.Dispose();
            }
        }
    }

    public void Dispose() => _files.ForEach(file => file.Dispose());

    private IFile? TryOpenAgain()
    {
        if (!sideFiles.BelongToDatabase)
        {
            throw Errno.Failure(Name.Path, "open the journal", Errno.NoEntry);
        }

        using (IFile? found = Name.TryOpen(writable: false, out _))
        {
            if (found is not null && !(sideFiles.Trusts(found.Status) && JournalHeader.IsJournal(found)))
            {
                throw Name.InTheWay();
            }
        }

        IFile? file = Name.TryOpen(writable: true, out int errno);
        if (file is null && errno != Errno.NoEntry)
        {
            Name.TryDelete();
        }

        return file;
    }

    /// <summary>A journal is not written through a link, nor reused if the database has been made more private since.</summary>
    private bool TryRemoveIfUnfit(IFile file, bool isInUse)
    {
        (FileStatus status, FileStatus model) = (file.Status, sideFiles.Model);
        if (status.Links == 1 && (status.Mode & ~model.Mode) == 0)
        {
            return false;
        }

        if (!isInUse && (Name.TryDelete() || status.Links > 1))
        {
            Return(file);
            return true;
        }

        file.CopyAccessFrom(model);
        return false;
    }

    private IFile Keep(IFile file, bool isWritable, bool isVetted)
    {
        lock (_files)
        {
            if (file != _file)
            {
                _files.Add(file);
            }

            (_isWritable, _isVetted) = (isWritable, isVetted);
            return _file = file;
        }
    }
}
