namespace BerkeleyAccess.Tests.Collections;

public class ExitTests
{
    [TestCase("db")]
    [TestCase("return")]
    [TestCase("exit")]
    [TestCase("transaction")]
    [TestCase("later-handler")]
    [TestCase("busy-threads")]
    public void A_program_that_ends_without_Dispose_keeps_all_but_its_open_transaction(string how)
    {
        using Scratch scratch = new();
        RunToEnd(how, scratch["pairs.db"]);
        using DbDictionary<string, string> pairs = DbDictionary.Open<string, string>(scratch["pairs.db"]);
        Assert.That(pairs.Keys, Is.EqualTo(new[] { "kept" }));
        Assert.That(pairs.Verify(), Is.Empty);
    }

    [Test]
    public void A_text_file_is_synced_at_exit()
    {
        using Scratch scratch = new();
        RunToEnd("lines", scratch["notes.txt"]);
        Assert.That(File.ReadAllLines(scratch["notes.txt"]), Is.EqualTo(new[] { "kept" }));
    }

    [Test]
    public void A_document_is_synced_at_exit()
    {
        using Scratch scratch = new();
        RunToEnd("document", scratch["document.db"]);
        using Db db = Db.Open(scratch["document.db"]);
        Assert.That(db.Pairs().Select(pair => pair.Key.AsSpan().IndexOf("kept"u8)), Has.Some.GreaterThanOrEqualTo(0));
        db.AssertSound();
    }

    [Test]
    public void A_sync_that_fails_at_exit_fails_the_program()
    {
        using Scratch scratch = new();
        using Db db = Db.Open(scratch["pairs.db"], OpenFlags.ReadWrite | OpenFlags.Create);
        using (db.LockShared())
        {
            using WorkerProcess worker = new("forget", "return", scratch["pairs.db"]);
            worker.AssertExitsWith(1);
        }

        Assert.That(db.Count(), Is.Zero);
        db.AssertSound();
    }

    private static void RunToEnd(string how, string file)
    {
        using WorkerProcess worker = new("forget", how, file);
        worker.AssertSucceeds();
    }
}
