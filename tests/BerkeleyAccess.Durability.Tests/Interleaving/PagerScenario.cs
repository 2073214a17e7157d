namespace BerkeleyAccess.Tests.Crashes;

/// <summary>What befalls the processes of a <see cref="PagerScenario"/>.</summary>
public enum Hazard
{
    None,
    Kills,
    DiskErrors,
    PowerCuts,
}

/// <summary>
/// What a <see cref="PagerScenario"/> came across, so that a test can tell that its seeds reach the cases that matter.
/// </summary>
internal enum PagerSighting
{
    SnapshotOfOldCommit,
    SnapshotWithoutLockFile,
    ReadDuringWrites,
    ChangesListed,
    Compaction,
    SharedSync,
    Mishap,
}

/// <summary>
/// Writers of all durabilities, snapshots and readers of one simulated file. All that happens follows from the seed.
/// </summary>
internal sealed class PagerScenario
{
    private const int StepsBetweenErrors = 400;

    private readonly Random _random;
    private readonly Hazard _hazard;
    private readonly Durability[] _durabilities;
    private int _stepsToNextError = StepsBetweenErrors;

    public PagerScenario(Hazard hazard, int seed)
    {
        (_hazard, _random) = (hazard, new Random(seed));
        Scheduler = new Scheduler(_random.Next(), preemptionChance: 0.2 / (1 << _random.Next(5)));
        IsCrowded = _random.Next(3) > 0;
        _durabilities = _random.Next(3) switch
        {
            0 => [Durability.PowerCut],
            1 => [Durability.Logged],
            _ when hazard == Hazard.PowerCuts => [Durability.Logged, Durability.PowerCut],
            _ => [Durability.Logged, Durability.PowerCut, Durability.ProcessKill],
        };
        Disk.Put(SimulatedDisk.Database, Noise.Of(_random.Next(100, 60_000), seed));
        Lineage = new Lineage(RawBytes);
    }

    public SimulatedDisk Disk { get; } = new() { BatchSize = 16 * Blocks.Size };

    public Scheduler Scheduler { get; }

    public Lineage Lineage { get; }

    /// <summary>Whether all are at work at once. Otherwise writers stay away long, and the lock file comes and goes.</summary>
    public bool IsCrowded { get; }

    public HashSet<PagerSighting> Sightings { get; } = [];

    /// <summary>Whether each writer lives to roll back a commit that fails, and so the file is whole between commits.</summary>
    public bool WritersSurvive => _hazard != Hazard.Kills;

    public byte[] RawBytes => Disk.Find(SimulatedDisk.Database)!.Bytes.ToArray();

    public FileState? Shared => Disk.Find(SimulatedDisk.Lock) is { Length: SharedState.Size } ? Disk.SharedState : null;

    public void Run()
    {
        Disk.BeforeStep = BeforeStep;
        Scheduler.Run(
            Lives(client => client.Write()),
            Lives(client => client.Write()),
            Lives(client => client.Write()),
            Lives(client => client.Write()),
            Lives(client => client.KeepSnapshot()),
            Lives(client => client.KeepSnapshot()),
            Lives(client => client.Follow()));
        Disk.BeforeStep = null;

        using (Store store = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, Disk.Options))
        {
            Lineage.AssertEndsIn(Lineage.Identify(store.ReadAll(), Lineage.Acknowledged, "The last handle"));
        }

        Assert.That(Disk.Files, Is.EqualTo(new[] { SimulatedDisk.Database }), "The last to close removes the side files.");
    }

    public void Note(PagerSighting sighting, bool isSeen)
    {
        if (isSeen)
        {
            Sightings.Add(sighting);
        }
    }

    /// <summary>One process after another, each of which does the same kind of work.</summary>
    private Action Lives(Action<PagerClient> work)
    {
        Random random = new(_random.Next());
        return () =>
        {
            for (int life = 0; life < 4; life++)
            {
                ScheduledDisk disk = new(Disk, Scheduler);
                DbOptions options = new() { Disk = disk, Durability = random.GetItems(_durabilities, 1)[0] };
                int callsToLive = _hazard == Hazard.Kills ? random.Next(1500) : int.MaxValue;
                Live(disk, () => work(new PagerClient(this, options, random)), callsToLive);
            }
        };
    }

    private void Live(ScheduledDisk disk, Action work, int calls)
    {
        (Node? Node, byte[]? Bytes) lockFile = default;
        disk.BeforeSwitch = () =>
        {
            if (--calls == -1 && Disk.Find(SimulatedDisk.Lock) is { } node)
            {
                lockFile = (node, node.Bytes.ToArray());
            }

            ObjectDisposedException.ThrowIf(calls < 0, disk);
        };
        try
        {
            work();
        }
        catch (ObjectDisposedException) when (calls < 0)
        {
            // No other actor has run while the stack unwound, so this takes back all that its handlers did to shared memory.
            lockFile.Bytes?.CopyTo(lockFile.Node!.Map(), 0);
            Sightings.Add(PagerSighting.Mishap);
        }
        catch (DatabaseException failure) when (failure.Errno == Errno.InputOutput && _hazard == Hazard.DiskErrors)
        {
            Sightings.Add(PagerSighting.Mishap);
        }

        disk.CloseAll();
    }

    private void BeforeStep(Step step)
    {
        if (step.Operation == Operation.Read || step.Path == SimulatedDisk.Lock)
        {
            return;
        }

        Note(PagerSighting.Compaction, Shared?.Start > JournalHeader.Size);
        Note(PagerSighting.SharedSync, step.Operation == Operation.Sync && Shared is { HasLog: true } state
            && Disk.LogTail.Last.Number > state.Last.Number + 1);
        if (_hazard == Hazard.DiskErrors && (_stepsToNextError -= _random.Next(4)) < 0
            && (step.Operation == Operation.Sync || _random.Next(4) == 0))
        {
            (step.Errno, _stepsToNextError) = (Errno.InputOutput, StepsBetweenErrors);
        }

        if (_hazard == Hazard.PowerCuts && _random.Next(6) == 0)
        {
            Inspect(Disk.AfterPowerCut(_random));
            Sightings.Add(PagerSighting.Mishap);
        }
    }

    /// <summary>A snapshot of a crashed file shows what the repair then finds, and still does after the next commit.</summary>
    private void Inspect(SimulatedDisk image)
    {
        using Store snapshot = Store.Open(SimulatedDisk.Database, OpenFlags.ReadOnly, image.Options);
        snapshot.Pin();
        snapshot.Refresh();
        Lineage.State found = Lineage.Identify(snapshot.ReadAll(), Lineage.Acknowledged, "After a power cut, a reader");
        DbOptions options = image.Options with { Durability = _random.GetItems(_durabilities, 1)[0] };
        using Store writer = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, options);
        Assert.That(image.Find(SimulatedDisk.Database)!.Bytes.SequenceEqual(found.Bytes), "The repair made another state.");
        byte[] next = Noise.Of(20_000, 1);
        writer.Save(next);
        Assert.That(snapshot.ReadAll().SequenceEqual(found.Bytes), "The snapshot of a crashed file has changed.");
        using Store again = Store.Open(SimulatedDisk.Database, OpenFlags.ReadOnly, image.AfterPowerCut(_random).Options);
        Assert.That(again.ReadAll().SequenceEqual(next), "The first commit after a power cut is not durable.");
    }
}
