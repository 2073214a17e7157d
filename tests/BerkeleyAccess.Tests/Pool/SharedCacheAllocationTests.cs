namespace BerkeleyAccess.Tests.Pool;

internal sealed class SharedCacheAllocationTests
{
    [Test]
    public void Gets_of_a_snapshot_allocate_nothing([Values("btree", "hash", "large-hash")] string kind)
    {
        using Db db = Ledger.Create(null, Ledger.InfoOf(kind, 4096));
        Ledger.Fill(db, 5000);
        using Db snapshot = db.OpenSnapshot();
        byte[][] keys = [.. Enumerable.Range(0, 5000).Select(Ledger.KeyOf)];

        // The runtime may allocate on this thread as it recompiles, but not in every round.
        Assert.That(Enumerable.Range(0, 5).Min(_ => BytesToGetAll()), Is.Zero);
        db.AssertSound();

        long BytesToGetAll()
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            foreach (byte[] key in keys)
            {
                snapshot.TryGet(key, out _);
            }

            return GC.GetAllocatedBytesForCurrentThread() - before;
        }
    }
}
