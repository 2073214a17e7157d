using BerkeleyAccess.Collections;
using static BerkeleyAccess.Tests.Collections.Flows;

namespace BerkeleyAccess.Tests.Collections;

public class ReaderPoolTests
{
    [Test]
    public void Each_thread_has_a_reader_to_itself_and_one_too_many_waits_for_the_first_that_is_returned()
    {
        using Db db = Db.Open(null, OpenFlags.ReadWrite);
        ReaderPool pool = new(() => db.OpenReader(isSnapshot: false));
        Reader mine = pool.TryLease();
        TaskCompletionSource release = new();
        List<Reader> leased = [mine];
        List<Task> holders = [];
        while (leased.Count < ReaderPool.Capacity)
        {
            TaskCompletionSource<Reader> taken = new();
            holders.Add(Stranger(() =>
            {
                taken.SetResult(pool.TryLease());
                release.Task.Finish();
                pool.Return(taken.Task.Result);
            }));
            leased.Add(taken.Task.Finish());
        }

        Task<Reader> extra = Waiting(() =>
        {
            Reader reader = pool.TryLease();
            pool.Return(reader);
            return reader;
        });
        Reader nested = pool.TryLease();
        pool.Return(nested);
        bool hasWaited = !extra.IsCompleted;
        pool.Return(mine);
        Reader inherited = extra.Finish();
        release.SetResult();
        Task.WhenAll(holders).Finish();

        Assert.That(leased, Is.Unique);
        Assert.That((nested, hasWaited, inherited), Is.EqualTo((mine, true, mine)));
        pool.Close();
        db.AssertSound();
    }
}
