namespace BerkeleyAccess.Search.Tests;

public class SharingTests
{
    private static readonly DbOptions LongTimeout = new() { Durability = Durability.ProcessKill, BusyTimeout = Child.Timeout };

    [Test]
    public void Processes_that_race_lose_nothing_and_a_reader_sees_only_whole_documents()
    {
        using Scratch scratch = new();
        using SearchIndex index = SearchIndex.Open(scratch["index"], options: LongTimeout);
        WorkerProcess.Race("search", scratch["index"], rounds: 30, () => AssertPostingsAgreeWithDocuments(index));
        Assert.That(
            index.Documents().Select(document => document.Words[1].Normal),
            Is.EquivalentTo(Enumerable.Range(20, 10).SelectMany(round => new[] { $"ax{round}", $"bx{round}" })));
        Assert.That(index.Verify(), Is.Empty);
    }

    [Test]
    public void A_killed_process_leaves_every_synced_document_and_no_half_of_one()
    {
        using Scratch scratch = new();
        foreach (int life in Enumerable.Range(1, 4))
        {
            int synced = WorkerProcess.KillMidway("search", scratch["index"], $"life{life}", afterRounds: 10 + (7 * life));
            OpenFlags flags = life % 2 == 0 ? OpenFlags.ReadWrite : OpenFlags.ReadOnly;
            using SearchIndex index = SearchIndex.Open(scratch["index"], flags);
            Assert.That((index.Search($"life{life}x{synced - 1}").Total, index.Count), Is.EqualTo((1, 10 * life)));
            AssertPostingsAgreeWithDocuments(index);
            Assert.That(index.Verify(), Is.Empty);
        }
    }

    [Test]
    public void A_read_only_index_can_be_merged_and_then_follows_its_file()
    {
        using Scratch scratch = new();
        using SearchIndex writer = SearchIndex.Open(scratch["source"], options: new() { BusyTimeout = TimeSpan.Zero });
        writer.AddRange([new("a", writer.Analyzer.Analyze("one")), new("b", writer.Analyzer.Analyze("two"))]);
        using SearchIndex source = SearchIndex.Open(scratch["source"], OpenFlags.ReadOnly);
        using SearchIndex target = SearchIndex.Open(null);
        target.Merge(source);
        writer.Remove("a");
        writer.Sync();
        Assert.That((source.Count, target.Count), Is.EqualTo((1, 2)));
        Assert.That(target.Verify().Concat(writer.Verify()), Is.Empty);
    }

    private static void AssertPostingsAgreeWithDocuments(SearchIndex index)
    {
        using DbLock readLock = index.LockShared();
        ILookup<string, long> ids = index.Documents()
            .SelectMany(document => document.Words.Select(word => (word.Normal, document.Id)))
            .ToLookup(posting => posting.Normal, posting => posting.Id);
        Assert.That((index.CountWords(), index.Count), Is.EqualTo((ids.Count, ids["all"].Count())));
        Assert.That(
            ids.Where(word => !index.SearchWord(word.Key, limit: 100).Hits.Select(hit => hit.Id).Order().SequenceEqual(word)),
            Is.Empty);
    }
}
