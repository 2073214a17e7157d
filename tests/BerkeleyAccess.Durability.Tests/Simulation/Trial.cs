namespace BerkeleyAccess.Tests.Crashes;

/// <summary>A crash left a state that no sync had made, or one that could not be read.</summary>
internal sealed class LostWriteException(string message, Exception? cause = null) : Exception(message, cause);

/// <summary>The syncs that the library makes, told apart by what they protect.</summary>
public enum SyncPoint
{
    JournalBeforeWriting,
    DirectoryOfJournal,
    DatabaseAtCommit,
    JournalRevoked,
    DatabaseAtRollback,
    DatabaseAtRecovery,
    DatabaseFoundCommitted,
}

/// <summary>One life of a database on the simulated disk, with the states that a crash may leave at each moment.</summary>
internal sealed class Trial(Subject subject, int seed, Durability durability = Durability.PowerCut)
{
    private const OpenFlags Writable = OpenFlags.ReadWrite | OpenFlags.Create;

    private readonly Random _changes = new(seed);
    private readonly Random _crashes = new(-seed - 1000);
    private readonly Queue<(Store Store, byte[] Bytes)> _snapshots = new();
    private bool _isChanging, _isRollingBack, _hasLostChanges;

    public SimulatedDisk Disk { get; } = new();

    /// <summary>The handle, while there is one.</summary>
    public ISubject? Handle { get; private set; }

    public ulong Synced { get; private set; }

    public ulong InProgress { get; private set; }

    /// <summary>A sync that the disk pretends to make.</summary>
    public SyncPoint? Omitted { get; init; }

    /// <summary>Whether snapshots of the last few commits are open, so that the journal holds their blocks too.</summary>
    public bool KeepsSnapshots { get; init; }

    public int CrashesInRecovery { get; private set; }

    /// <summary>Creation, small and large commits, rollbacks, reopening and truncation.</summary>
    public void Live()
    {
        Open(Writable);
        Commit(1, 40, 1, 1);
        RollBack(30);
        Commit(1, 20);
        Close();
        Open(Writable);
        Commit(1, 1);
        Close();
        InProgress = 0;
        Open(Writable | OpenFlags.Truncate);
        Commit(1, 1, 1);
        Close();
        InspectCrashes();
        CheckSnapshots(keep: 0);
    }

    public void Commit(params int[] sizes)
    {
        foreach (int size in sizes)
        {
            _isChanging = true;
            Handle!.Change(_changes, size);
            _isChanging = false;
            InProgress = Handle.Expected;
            Handle.Sync();
            Synced = InProgress;
            CheckSnapshots(keep: KeepsSnapshots ? 3 : 0);
        }
    }

    /// <summary>After an error: takes the state that the handle shows as the synced one.</summary>
    public void Resume(bool mayHaveCommitted)
    {
        Handle ??= subject.Open(Writable, Disk.Options with { Durability = durability });

        // A change that fails before it has touched anything keeps the changes before it.
        ulong other = _isChanging ? Handle.Expected : mayHaveCommitted ? InProgress : Synced;
        ulong found = Handle.Load();
        Assert.That(found, Is.AnyOf(Synced, other));
        Synced = found;
        _hasLostChanges |= _isChanging && found != other && subject != Subject.RawBytes;
    }

    /// <summary>After an error and <see cref="Resume"/>: the sync must fail if changes that had succeeded are gone.</summary>
    public void SyncAfterError(int errno)
    {
        try
        {
            Handle!.Sync();
            Assert.That(_hasLostChanges, Is.False, "A sync has passed over lost changes.");
        }
        catch (DatabaseException failure) when (_isChanging)
        {
            Assert.That(failure.Errno, Is.EqualTo(errno));
        }
    }

    public void Close()
    {
        ISubject handle = Handle!;
        Handle = null;
        handle.Dispose();
    }

    /// <summary>
    /// Checks that the snapshots are unchanged, and unless none is to be kept, replaces the oldest by a new one.
    /// </summary>
    public void CheckSnapshots(int keep)
    {
        (Action<Step>? hook, Disk.BeforeStep) = (Disk.BeforeStep, null);
        Assert.That(
            _snapshots.All(snapshot => snapshot.Store.ReadAll().SequenceEqual(snapshot.Bytes)), "A snapshot has changed.");
        if (keep > 0)
        {
            Store store = Store.Open(SimulatedDisk.Database, OpenFlags.ReadOnly, Disk.Options);
            store.Pin();
            _snapshots.Enqueue((store, Disk.Find(SimulatedDisk.Database)!.Bytes.ToArray()));
        }

        while (_snapshots.Count > keep)
        {
            _snapshots.Dequeue().Store.Dispose();
        }

        Disk.BeforeStep = hook;
    }

    /// <summary>A hook for <see cref="SimulatedDisk.BeforeStep"/>.</summary>
    public void CrashAt(Step step)
    {
        if (step.Operation != Operation.Read && step.Path.StartsWith('/'))
        {
            InspectCrashes();
            step.IsSkipped = Omitted is not null && Omitted == Classify(step, SyncPoint.DatabaseAtCommit);
        }
    }

    public void InspectCrashes()
    {
        Inspect(Disk.AfterKill(), "a kill");
        if (durability != Durability.ProcessKill)
        {
            Inspect(Disk.AfterPowerCut(_crashes), "a power cut");
        }
    }

    private void Open(OpenFlags flags)
    {
        Handle = subject.Open(flags, Disk.Options with { Durability = durability });
        Synced = InProgress;
        Assert.That(Handle.Load(), Is.EqualTo(Synced));
    }

    private void RollBack(int size)
    {
        _isRollingBack = true;
        Handle!.ChangeAndRollBack(_changes, size);
        _isRollingBack = false;
        Assert.That(Handle.Load(), Is.EqualTo(Synced));
    }

    private SyncPoint? Classify(Step step, SyncPoint ofDatabase) => step switch
    {
        { Operation: Operation.SyncDirectory } => SyncPoint.DirectoryOfJournal,
        { Operation: Operation.Sync, Path: SimulatedDisk.Journal } =>
            step.Node!.Bytes[12] == (byte)JournalKind.Idle ? SyncPoint.JournalRevoked : SyncPoint.JournalBeforeWriting,
        { Operation: Operation.Sync } when _isRollingBack && ofDatabase == SyncPoint.DatabaseAtCommit =>
            SyncPoint.DatabaseAtRollback,
        { Operation: Operation.Sync } => ofDatabase,
        _ => null,
    };

    /// <summary>Reads a crashed disk without repairing it, then repairs it, with a second crash during or after that.</summary>
    private void Inspect(SimulatedDisk image, string crash)
    {
        if (image.Find(SimulatedDisk.Journal) is { } journal && JournalHeader.LooksIdle(journal.Length)
            && image.Find(SimulatedDisk.Database) is not null)
        {
            // A user who may not read the journal goes by its length.
            SimulatedDisk cleared = image.AfterKill();
            cleared.TryDelete(SimulatedDisk.Journal);
            Read(cleared, OpenFlags.ReadOnly, $"{crash} and the removal of a journal that looks idle");
        }

        SimulatedDisk untouched = image.AfterKill();
        untouched.BeforeStep = step =>
        {
            if (step.Operation is not (Operation.Read or Operation.Delete) && step.Path.StartsWith('/'))
            {
                Assert.Fail($"A read-only handle made a {step}.");
            }
        };
        ulong seen = Read(untouched, OpenFlags.ReadOnly, crash);

        // Each step is as likely as any other to be the one that is kept.
        SimulatedDisk? second = null;
        int steps = 0;
        SyncPoint ofDatabase = SyncPoint.DatabaseFoundCommitted;
        image.BeforeStep = step =>
        {
            if (step.Operation != Operation.Read && step.Path != SimulatedDisk.Lock && _crashes.Next(++steps) == 0)
            {
                bool cutsPower = durability != Durability.ProcessKill && _crashes.Next(3) > 0;
                second = cutsPower ? image.AfterPowerCut(_crashes) : image.AfterKill();
            }

            bool isUndoing = step is { Operation: Operation.SetLength, Path: SimulatedDisk.Database };
            ofDatabase = isUndoing ? SyncPoint.DatabaseAtRecovery : ofDatabase;
            step.IsSkipped = Omitted == ofDatabase && Omitted == Classify(step, ofDatabase);
        };
        if (Read(image, Writable, crash) != seen)
        {
            throw new LostWriteException($"After {crash}, a reader saw another state than recovery made.");
        }

        Assert.That(image.Files.SequenceEqual([SimulatedDisk.Database]), "Nothing is left beside the database.");
        if (durability != Durability.ProcessKill && _crashes.Next(4) == 0)
        {
            second = image.AfterPowerCut(_crashes);
        }

        if (second is not null)
        {
            CrashesInRecovery++;
            Read(second, Writable, $"{crash} and a second crash in recovery");
        }
    }

    private ulong Read(SimulatedDisk image, OpenFlags flags, string crash)
    {
        ulong state = 0;
        try
        {
            // A file that has no bytes yet is not a hash table to a reader.
            if (flags != OpenFlags.ReadOnly || (image.Find(SimulatedDisk.Database) is not null && HasBytes(image)))
            {
                using ISubject handle = subject.Open(flags, image.Options with { Durability = durability });
                state = handle.Load();
            }
        }
        catch (DatabaseException failure)
        {
            throw new LostWriteException($"After {crash}, the database cannot be read.", failure);
        }

        return state == Synced || state == InProgress
            ? state
            : throw new LostWriteException($"After {crash}, an open as {flags} finds a state that no sync made.");
    }

    private static bool HasBytes(SimulatedDisk image)
    {
        using Store store = Store.Open(SimulatedDisk.Database, OpenFlags.ReadOnly, image.Options);
        return store.Length > 0;
    }
}
