using System.Text.Json.Nodes;

namespace BerkeleyAccess.Documents.Tests;

/// <summary>Gives each test a document in a file, and ends it with the checks of integrity and of leaks.</summary>
public abstract class DocumentFixture
{
    // The header and the root's own record.
    private protected const int RecordsOfAnEmptyDocument = 2;

    private protected static readonly DocumentOptions Quick = new()
    {
        Database = new DbOptions { Durability = Durability.ProcessKill, BusyTimeout = Child.Timeout },
    };

    private protected Scratch Scratch { get; private set; }

    private protected string File => Scratch["test.db"];

    private protected Document Document { get; private set; }

    private protected DocumentNode Root => Document.Root;

    [SetUp]
    public void Create()
    {
        Scratch = new Scratch();
        Document = Document.Open(File, options: Quick);
    }

    [TearDown]
    public void CheckThatEverythingCanBeFreed()
    {
        using (Scratch)
        using (Document)
        {
            Root.Clear();
            Assert.That(Document.CollectCycles(), Is.Zero, "nodes that outlived their last reference");
            Assert.That(CountRecords(), Is.EqualTo(RecordsOfAnEmptyDocument));
        }
    }

    private protected static void AssertJson(DocumentNode node, string expected) =>
        Assert.That(node.ToJson()?.ToJsonString(), Is.EqualTo(Json(expected).ToJsonString()));

    private protected static JsonNode Json(string text) => JsonNode.Parse(text.Replace('\'', '"'));

    private protected static MemoryStream Stream(string text) => new(text.Replace('\'', '"').Bytes());

    private protected void Reopen(DocumentOptions options, OpenFlags flags = OpenFlags.ReadWrite)
    {
        Document.Dispose();
        Document = Document.Open(File, flags, options);
    }

    private protected void Recreate(DocumentOptions options) => Reopen(options, OpenFlags.ReadWrite | OpenFlags.Truncate);

    private protected long CountRecords()
    {
        Document.Sync();
        using Db db = Db.Open(File);
        db.AssertSound();
        return db.Count();
    }
}
