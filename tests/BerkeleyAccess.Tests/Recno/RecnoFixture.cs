namespace BerkeleyAccess.Tests.Recno;

/// <summary>A folder with a source file and a tree file in it.</summary>
internal abstract class RecnoFixture
{
    protected const OpenFlags Writable = OpenFlags.ReadWrite | OpenFlags.Create;

    protected static readonly DbOptions Quick = new() { Durability = Durability.ProcessKill };

    protected Scratch Folder { get; private set; }

    protected string Source => Folder["source"];

    protected string Tree => Folder["tree"];

    protected string SourceText => File.ReadAllText(Source);

    [SetUp]
    public void MakeFolder() => Folder = new Scratch();

    [TearDown]
    public void RemoveFolder() => Folder.Dispose();

    /// <summary>All records, from a database that passes its check.</summary>
    protected static List<string> Records(Db db)
    {
        db.AssertSound();
        return [.. db.Pairs().Select(pair => pair.Value.Text())];
    }

    protected static string Get(Db db, uint number) => db.TryGet(number, out ReadOnlySpan<byte> value) ? value.Text() : null;

    /// <summary>The number and text of the record that seq gives, or else its answer.</summary>
    protected static string Seq(Db db, DbFlag flag, uint number = 1) =>
        db.Seq(flag, number, out DbPair pair) is var status and not DbStatus.Success
            ? status.ToString()
            : $"{pair.RecordNumber}:{pair.Value.Text()}";

    protected static string Numbered(int count) => string.Concat(Enumerable.Range(1, count).Select(n => $"line {n}\n"));

    /// <summary>A handle looks for other programs' writes every few milliseconds, and whenever it pins a commit.</summary>
    protected static void NoticeWrites(Db db) => db.PinCommit().Dispose();

    protected Db Open(string contents, OpenFlags flags = Writable, RecnoInfo info = null)
    {
        File.WriteAllText(Source, contents);
        return Reopen(flags, info);
    }

    protected Db Reopen(OpenFlags flags = Writable, RecnoInfo info = null) =>
        Db.Open(Source, flags, info ?? new RecnoInfo(), Quick);
}
