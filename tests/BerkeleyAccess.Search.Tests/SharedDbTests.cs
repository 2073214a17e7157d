namespace BerkeleyAccess.Search.Tests;

/// <summary>What an index's threads rest on. Here a read can be held open, which a search cannot.</summary>
public class SharedDbTests
{
    [Test]
    public void Reads_overlap_each_other_and_a_commit_and_each_keeps_its_state([Values] bool isFile)
    {
        using Scratch scratch = new();
        using SharedDb shared = new(isFile ? scratch["db"] : null, OpenFlags.ReadWrite | OpenFlags.Create,
            options: new DbOptions { Durability = Durability.ProcessKill, AutoCommit = true });
        shared.Write(db => db.Put("old"u8, ""u8));
        using Barrier allInside = new(3);
        void Meet() => Assert.That(allInside.SignalAndWait(Child.Timeout));
        long CountAcrossCommit(Db db)
        {
            Meet();
            Meet();
            return db.Count();
        }

        Task<long>[] reads = shared.Write(db =>
        {
            db.Put("new"u8, ""u8);
            Task<long>[] begun = [.. Enumerable.Range(0, 2)
                .Select(_ => Task.Factory.StartNew(() => shared.Read(CountAcrossCommit), TaskCreationOptions.LongRunning))];
            Meet();
            return begun;
        });
        Assert.That(shared.Read(db => db.Count()), Is.EqualTo(2));
        Meet();
        Assert.That(reads.Select(read => read.Result), Is.All.EqualTo(1));
        Assert.Throws<DatabaseException>(() => shared.Read(db => db.Put("refused"u8, ""u8)));
        Assert.That(shared.Read(db => db.Verify()), Is.Empty);
    }
}
