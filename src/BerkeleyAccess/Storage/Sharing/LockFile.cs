using System.Buffers.Binary;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>
/// <c>NAME-lock</c>, from its creation to its removal. It carries the <see cref="LockSlot"/>s and holds the
/// <see cref="SharedState"/>, whose label is <c>BALOCK02</c> and the database's inode. It is mapped, so it is never shortened.
/// </summary>
internal sealed unsafe class LockFile : IDisposable
{
    private const int InodeAt = SharedState.LabelAt + 8, LabelEnd = InodeAt + 8, MaxRefusals = 20;

    private readonly SideFiles _sideFiles;
    private Mapping _mapping;
    private int _process;

    private LockFile(SideFiles sideFiles, IFile file, bool isWritable) =>
        (_sideFiles, File, IsWritable, _process) = (sideFiles, file, isWritable, sideFiles.Disk.ProcessId);

    private enum Label
    {
        Missing,
        Ours,
        OfVersion1,
        OfReplacedDatabase,
        Foreign,
    }

    private enum Entry
    {
        Joined,
        Unusable,
        TryAgain,
        InUseByVersion1,
    }

    public IFile File { get; private set; }

    public bool IsWritable { get; }

    public SharedState Shared => new((byte*)_mapping.Address);

    /// <summary>True in a forked child, where the locks are still the parent's.</summary>
    public bool IsInherited => _process != _sideFiles.Disk.ProcessId;

    /// <summary>False once a database that has taken this one's name has taken the names of the side files too.</summary>
    public bool HasItsName => File.IsAt(_sideFiles.LockPath);

    private static ReadOnlySpan<byte> Magic => "BALOCK02"u8;

    private static ReadOnlySpan<byte> MagicOfVersion1 => "BALOCK01"u8;

    /// <summary>Opens a database's lock file. A writer creates it if it can. Null if there is none to use.</summary>
    public static LockFile? TryJoin(SideFiles sideFiles, bool forWriter, TimeSpan timeout)
    {
        Backoff housekeeping = Backoff.ForHousekeeping(sideFiles, timeout);
        Backoff turn = new(sideFiles.Disk, sideFiles.DatabasePath, timeout);
        for (int refusals = 0; ;)
        {
            Entry entry = Entry.TryAgain;
            if (Open(sideFiles, forWriter, out bool isWritable, out int errno) is { } file)
            {
                LockFile candidate = new(sideFiles, file, isWritable);
                if ((entry = candidate.EnterOrClose(forWriter)) is Entry.Joined or Entry.Unusable)
                {
                    return entry == Entry.Joined ? candidate : null;
                }
            }
            else if (errno == 0 || !forWriter)
            {
                return null;
            }
            else if (errno != Errno.Exists && (errno != Errno.AccessDenied || ++refusals > MaxRefusals))
            {
                // Access is tried again, because a new file is private until its maker has set its permissions.
                throw errno == Errno.IsLink
                    ? sideFiles.UntrustedSideFile(sideFiles.LockPath)
                    : Errno.Failure(sideFiles.LockPath, "open", errno);
            }

            if (entry == Entry.InUseByVersion1)
            {
                turn.PauseOrGiveUp("an earlier release of this library has the file open");
                housekeeping = Backoff.ForHousekeeping(sideFiles, timeout);
            }
            else
            {
                housekeeping.PauseOrGiveUp("another handle is making or removing the lock file");
            }
        }
    }

    /// <summary>
    /// For a handle that cannot join: whether the side files belong to a live writer of a database that was replaced.
    /// </summary>
    public static bool IsOfReplacedWriter(SideFiles sideFiles)
    {
        using IFile? file = sideFiles.TryOpen(sideFiles.LockPath, writable: false, out _);
        return file is not null && ReadLabel(sideFiles, file) == Label.OfReplacedDatabase
            && file.IsLockedByOthers((long)LockSlot.LiveWriter);
    }

    /// <summary>Gives a forked child locks of its own. False if the file has been removed meanwhile.</summary>
    public bool TryRejoin()
    {
        IFile? own = _sideFiles.TryOpen(_sideFiles.LockPath, IsWritable, out _);
        if (own is null || !own.TryLock((long)LockSlot.Presence, LockMode.Shared) || !HasItsName)
        {
            own?.Dispose();
            return false;
        }

        // A mapping keeps its open file alive, and with it the locks of a parent that has died.
        Mapping inherited = _mapping;
        _mapping = own.Map(SharedState.Size, IsWritable);
        inherited.Owner.Dispose();
        File.Dispose();
        (File, _process) = (own, _sideFiles.Disk.ProcessId);
        return true;
    }

    /// <summary>Leaves. The last handle to leave removes the side files.</summary>
    public void Dispose()
    {
        try
        {
            if (!IsInherited && IsLastToLeave() && !IsAwaited())
            {
                // A forked child may still have the state mapped. This makes it stale, so that it finds the next lock file.
                FileState state = Shared.State;
                Shared.Publish(state with { Last = state.Last with { Version = state.Last.Version.NextEra() } });
                Recovery.RemoveUnused(_sideFiles);
                _sideFiles.Disk.TryDelete(_sideFiles.LockPath);
            }
        }
        catch (DatabaseException)
        {
            // Side files that stay do no harm, and the next handle removes them.
        }

        _mapping.Owner.Dispose();
        Close();
    }

    /// <summary>Gives null and no error where there is no file and none can be made.</summary>
    private static IFile? Open(SideFiles sideFiles, bool forWriter, out bool isWritable, out int errno)
    {
        IFile? file = sideFiles.TryOpen(sideFiles.LockPath, isWritable = true, out errno);
        if (errno == Errno.NoEntry || errno == Errno.NameTooLong)
        {
            file = forWriter && sideFiles.BelongToDatabase ? sideFiles.TryCreate(sideFiles.LockPath, out errno) : null;
            errno = SideFiles.CannotCreateHere(errno) ? 0 : errno;
        }
        else if (file is null && !forWriter)
        {
            file = sideFiles.TryOpen(sideFiles.LockPath, isWritable = false, out errno);
        }

        return file;
    }

    private static Label ReadLabel(SideFiles sideFiles, IFile file)
    {
        FileStatus status = file.Status;
        if (!sideFiles.Trusts(status) || status.Length > SharedState.Size)
        {
            return Label.Foreign;
        }

        Span<byte> bytes = stackalloc byte[LabelEnd];
        file.ReadPadded(bytes, 0, status.Length);
        ReadOnlySpan<byte> magic = bytes[SharedState.LabelAt..InodeAt];
        bool isVersion1 = magic.SequenceEqual(MagicOfVersion1), isCurrent = magic.SequenceEqual(Magic);
        return !bytes.ContainsAnyExcept((byte)0) || (isCurrent && status.Length < SharedState.Size) ? Label.Missing
            : !isCurrent && !isVersion1 ? Label.Foreign
            : BinaryPrimitives.ReadUInt64LittleEndian(bytes[InodeAt..]) != sideFiles.DatabaseId ? Label.OfReplacedDatabase
            : isVersion1 ? Label.OfVersion1
            : Label.Ours;
    }

    private bool IsLastToLeave()
    {
        // Release first, so that if two handles leave at once, one of them gets the exclusive lock.
        File.TryLock((long)LockSlot.Presence, LockMode.None);
        return IsWritable && File.TryLock((long)LockSlot.Presence, LockMode.Exclusive) && HasItsName;
    }

    /// <summary>Whether a snapshot that is older than this file has yet to find it, and the old blocks in the journal.</summary>
    private bool IsAwaited() => Shared.Sequence > 1 && DirectoryLock.IsHeld(_sideFiles, DirectorySlot.Pin);

    private Entry EnterOrClose(bool forWriter)
    {
        try
        {
            return Enter(forWriter);
        }
        finally
        {
            if (_mapping.Owner is null)
            {
                Close();
            }
        }
    }

    private Entry Enter(bool forWriter)
    {
        Label label = ReadLabel(_sideFiles, File);
        if (label == Label.Foreign)
        {
            return forWriter ? throw _sideFiles.UntrustedSideFile(_sideFiles.LockPath) : Entry.Unusable;
        }

        if (label == Label.OfVersion1)
        {
            return MeetVersion1(forWriter);
        }

        // The last handle may be removing the file, or may have since it was opened.
        if (!File.TryLock((long)LockSlot.Presence, LockMode.Shared) || !HasItsName)
        {
            return Entry.TryAgain;
        }

        if (label != Label.Ours && !(forWriter && _sideFiles.BelongToDatabase))
        {
            return Entry.Unusable;
        }

        if (label != Label.Ours && !TrySetUp())
        {
            return Entry.TryAgain;
        }

        _mapping = File.Map(SharedState.Size, IsWritable);
        if (Shared.State is { IsPlausible: true } state && (!state.HasLog || Shared.Tail.IsPlausible))
        {
            return Entry.Joined;
        }

        _mapping.Owner.Dispose();
        _mapping = default;
        return !forWriter ? Entry.Unusable : IsLastToLeave() ? Unlink() : Entry.TryAgain;
    }

    /// <summary>
    /// Handles of that release keep no old blocks for readers, so the two releases take turns with the whole file.
    /// </summary>
    private Entry MeetVersion1(bool forWriter)
    {
        if (File.IsLockedByOthers((long)LockSlot.Presence))
        {
            return Entry.InUseByVersion1;
        }

        if (!forWriter || !_sideFiles.BelongToDatabase)
        {
            return Entry.Unusable;
        }

        return IsLastToLeave() ? Unlink() : Entry.TryAgain;
    }

    private Entry Unlink()
    {
        // Snapshots of a replaced database may still read its journal, and its writers use it. It is not for the new file.
        if (File.IsLockedByOthers((long)LockSlot.LiveWriter))
        {
            _sideFiles.Disk.TryDelete(_sideFiles.JournalPath);
        }

        Recovery.RemoveUnused(_sideFiles);
        return _sideFiles.Disk.TryDelete(_sideFiles.LockPath)
            ? Entry.TryAgain
            : throw _sideFiles.UntrustedSideFile(_sideFiles.LockPath);
    }

    private bool TrySetUp()
    {
        if (!File.TryLock((long)LockSlot.Setup, LockMode.Exclusive))
        {
            return false;
        }

        try
        {
            Label label = ReadLabel(_sideFiles, File);
            if (label == Label.Missing)
            {
                WriteContents();
            }
            else if (label == Label.OfReplacedDatabase && HasItsName)
            {
                // The handles of the replaced database keep it to themselves.
                Unlink();
            }

            return label is Label.Missing or Label.Ours;
        }
        finally
        {
            File.TryLock((long)LockSlot.Setup, LockMode.None);
        }
    }

    private void WriteContents()
    {
        byte* start = stackalloc byte[SharedState.Size];
        Span<byte> bytes = new(start, SharedState.Size);
        bytes.Clear();
        Magic.CopyTo(bytes[SharedState.LabelAt..]);
        BinaryPrimitives.WriteUInt64LittleEndian(bytes[InodeAt..], _sideFiles.DatabaseId);
        new SharedState(start).Publish(FileState.Initial(_sideFiles.Database.Status.Stamp));
        File.Write(bytes, 0);
    }

    private void Close()
    {
        // Closing alone would leave the lock with any child that has been forked since.
        if (!IsInherited)
        {
            File.TryLock((long)LockSlot.Presence, LockMode.None);
        }

        File.Dispose();
    }
}
