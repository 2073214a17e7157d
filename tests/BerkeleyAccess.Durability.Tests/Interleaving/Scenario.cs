namespace BerkeleyAccess.Tests.Crashes;

/// <summary>What a scenario came across, so that a test can tell that its seeds reach the cases that matter.</summary>
internal enum Sighting
{
    Commit,
    RollbackOfSpill,
    ReadDuringSpill,
    ReadWithoutLockFile,
    Busy,
    OldSnapshot,
}

/// <summary>Five clients of one database on a simulated disk. All that happens follows from the seed.</summary>
internal sealed class Scenario
{
    public const int KeyCount = 48;

    private readonly Random _random;
    private readonly DbInfo _info;

    public Scenario(DbInfo info, int seed)
    {
        (_info, _random) = (info with { CacheSize = 1 }, new Random(seed));
        Scheduler = new Scheduler(_random.Next(), preemptionChance: 0.2 / (1 << _random.Next(5)));
        IsOneProcess = _random.Next(3) == 0;
        IsCrowded = _random.Next(2) == 0;
        History = new History([.. Enumerable.Range(0, KeyCount).Select(_ => NewValue(_random))]);
    }

    public Scheduler Scheduler { get; }

    public History History { get; }

    public SimulatedDisk Disk { get; } = new() { BatchSize = 3 * Blocks.Size };

    public bool IsOneProcess { get; }

    /// <summary>Whether all are at work at once. Otherwise writers stay away long, and the lock file comes and goes.</summary>
    public bool IsCrowded { get; }

    public bool CanDelete => _info is not RecnoInfo;

    public HashSet<Sighting> Sightings { get; } = [];

    /// <summary>Whether a writer is between its first write to the database and the end of its commit or rollback.</summary>
    public bool IsFileBeingWritten =>
        Disk.Find(SimulatedDisk.Lock) is { Length: SharedState.Size } && !Disk.SharedState.IsQuiet;

    /// <summary>To recno, a key is the record's number.</summary>
    public static byte[] Key(int key) => BitConverter.GetBytes(key + 1);

    /// <summary>No two are alike, so a value tells which commits it belongs to. Some need overflow pages.</summary>
    public static string NewValue(Random random) =>
        $"{random.NextInt64()}".PadRight(random.Next(4) == 0 ? random.Next(2500) : 100, (char)random.Next('a', 'z'));

    public ScheduledDisk NewDisk() => new(Disk, Scheduler) { Alerts = IsOneProcess ? Disk.Alerts : new() };

    public Db Open(OpenFlags flags, DbOptions options) => Db.Open(SimulatedDisk.Database, flags, _info, options);

    public void Run()
    {
        using (Db db = Open(OpenFlags.ReadWrite | OpenFlags.Create, Disk.Options))
        {
            for (int key = 0; key < KeyCount; key++)
            {
                db.Put(Key(key), History[0][key].Bytes());
            }
        }

        Scheduler.Run(
            NewClient(isWriter: true, isPatient: true),
            NewClient(isWriter: true, isPatient: true),
            NewClient(isWriter: true, isPatient: false),
            NewClient(isWriter: false, isPatient: true),
            NewClient(isWriter: false, isPatient: _random.Next(2) == 0));

        Assert.That(Disk.Files, Is.EqualTo(new[] { SimulatedDisk.Database }), "The last to close removes the side files.");
        using Db last = Open(OpenFlags.ReadOnly, Disk.Options);
        History.Explain(Client.Scan(last), History.Latest);
        last.AssertSound();
    }

    private Action NewClient(bool isWriter, bool isPatient) =>
        new Client(this, new Random(_random.Next()), isWriter, isPatient).Run;
}
