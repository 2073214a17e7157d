namespace BerkeleyAccess.Tests.Crashes;

/// <summary>Runs a class of tests once for each kind of database, each on a new file that holds generation 1.</summary>
[TestFixture(Kind.BTree)]
[TestFixture(Kind.ClassicHash)]
[TestFixture(Kind.LargeHash)]
[TestFixture(Kind.Recno)]
internal abstract class RecordsFixture(Kind kind)
{
    private Scratch _scratch;

    protected static DbOptions Impatient { get; } = new() { BusyTimeout = TimeSpan.Zero, Durability = Durability.ProcessKill };

    protected static DbOptions Patient { get; } = Impatient with { BusyTimeout = Child.Timeout };

    protected Kind Kind => kind;

    protected string Folder => _scratch.Folder;

    protected string Data => _scratch["data"];

    [SetUp]
    public void WriteFirstGeneration()
    {
        _scratch = new Scratch();

        // A large table would otherwise draw its seed, and with it the order of its pairs, at random.
        using Db db = kind == Kind.LargeHash
            ? Db.Open(Data, OpenFlags.ReadWrite | OpenFlags.Create, new HashInfo { Format = HashFormat.Large, Seed = 1 }, Patient)
            : Open();
        Records.Write(db, 1);
    }

    [TearDown]
    public void CheckAndRemove()
    {
        using (_scratch)
        {
            using (Db db = Open(Patient))
            {
                db.AssertSound();
            }

            Assert.That(Directory.GetFiles(Folder), Is.EqualTo(new[] { Data }));
        }
    }

    protected Db Open(DbOptions? options = null) => Records.Open(kind, Data, options ?? Impatient);

    protected Db OpenToRead(DbOptions? options = null) => Records.Open(kind, Data, options ?? Impatient, OpenFlags.ReadOnly);

    protected int SyncedGeneration()
    {
        using Db db = OpenToRead(Patient);
        return Records.Generation(db);
    }
}
