using static BerkeleyAccess.Tests.Collections.Flows;

namespace BerkeleyAccess.Tests.Collections;

public class DictionarySharingTests
{
    [Test]
    public async Task Threads_and_handles_that_count_together_lose_nothing([Values] bool ownHandles)
    {
        using Scratch scratch = new();
        DbOptions options = Patient with { AutoCommit = ownHandles };
        using DbDictionary<int, int> shared = DbDictionary.Open<int, int>(scratch["a"], options: options);
        int created = 0;
        await Task.WhenAll(Enumerable.Range(0, 4).Select(thread => Stranger(() =>
        {
            using DbDictionary<int, int> own = ownHandles ? DbDictionary.Open<int, int>(scratch["a"], options: options) : null;
            for (int key = 1; key <= 200; key++)
            {
                (own ?? shared).AddOrUpdate(0, 1, (_, count) => count + 1);
                (own ?? shared).GetOrAdd(key, _ => Interlocked.Increment(ref created));
            }

            return (own ?? shared).Keys.Count(key => key > 0);
        })));
        Assert.That((shared[0], created), Is.EqualTo((800, 200)));
        Assert.That(shared.Verify(), Is.Empty);
    }

    [Test]
    public void A_refused_update_whose_function_made_changes_loses_none()
    {
        using DbDictionary<int, string> names = DbDictionary.Open<int, string>(null);
        names[1] = "earlier";
        Fails.With(DbError.InvalidArgument, () => names.GetOrAdd(3, _ => (names[2] = "inside") + '\uD800'));
        Assert.That(names.Values, Is.EqualTo(new[] { "earlier", "inside" }));
        Assert.That(names.Verify(), Is.Empty);
    }

    [Test]
    public void Processes_that_race_lose_no_count_and_agree_on_who_added_each_key()
    {
        using Scratch scratch = new();
        using WorkerProcess first = Start(1), second = Start(2), third = Start(3);
        WorkerProcess.StartTogether(first, second, third);
        string[][] reports = [first.AssertSucceeds(), second.AssertSucceeds(), third.AssertSucceeds()];
        using DbDictionary<int, int> shared = DbDictionary.Open<int, int>(scratch["a"]);
        Assert.That(shared[0], Is.EqualTo(600));
        Assert.That(reports, Is.All.EqualTo(shared.From(1).Select(pair => $"{pair.Value}").ToArray()));
        Assert.That(shared.Verify(), Is.Empty);

        WorkerProcess Start(int id) => new("dictionary", scratch["a"], id, 200);
    }

    [Test]
    public async Task A_transaction_follows_await_and_passes_to_the_tasks_that_it_starts([Values] bool commit)
    {
        using DbDictionary<string, int> real = DbDictionary.Open<string, int>(null);
        using (DbCollectionTransaction transaction = real.BeginTransaction())
        {
            real["before"] = 1;
            await Task.Yield();
            await Task.Run(() => real["inner"] = real["before"]).ConfigureAwait(false);
            real["after"] = real["inner"];
            if (commit)
            {
                await Stranger(transaction.Commit);
            }
        }

        Assert.That(await Stranger(() => real.Count), Is.EqualTo(commit ? 3 : 0));
    }

    [Test]
    public async Task Other_writers_wait_for_a_transaction_and_its_rollback_spares_their_changes()
    {
        using DbDictionary<string, int> real = DbDictionary.Open<string, int>(null, options: Patient);
        real["balance"] = 1;
        Task<int> other;
        using (real.BeginTransaction())
        {
            real["balance"] = -1;
            other = Waiting(() => real["seen"] = real["balance"]);
        }

        Assert.That(await other, Is.EqualTo(1));
        Assert.That(real["seen"], Is.EqualTo(1));
    }

    [Test]
    public async Task Another_writer_that_will_not_wait_is_told_busy([Values("begin", "write", "read")] string kind)
    {
        using DbDictionary<int, int> real = DbDictionary.Open<int, int>(null, options: Impatient);
        using (kind switch { "begin" => real.BeginTransaction(), "write" => real.LockExclusive(), _ => real.LockShared() })
        {
            await Stranger(() => Fails.With(DbError.Busy, () => real.TryAdd(2, 2)));
        }

        Assert.That(await Stranger(() => real.TryAdd(1, 1)));
    }

    [Test]
    public async Task Tasks_inside_a_scope_exclude_each_other_with_scopes_of_their_own()
    {
        using DbDictionary<int, int> real = DbDictionary.Open<int, int>(null, options: Patient);
        using IDisposable outer = real.LockExclusive();
        real[0] = 0;
        await Task.WhenAll(Enumerable.Range(0, 3).Select(_ => Task.Factory.StartNew(Count, TaskCreationOptions.LongRunning)));
        Assert.That(real[0], Is.EqualTo(300));

        void Count()
        {
            for (int i = 0; i < 100; i++)
            {
                using IDisposable inner = real.LockExclusive();
                int count = real[0];
                Thread.Yield();
                real[0] = count + 1;
            }
        }
    }

    [Test]
    public void Closing_rolls_a_transaction_back_and_wakes_those_who_wait()
    {
        using Scratch scratch = new();
        DbDictionary<int, int> real = DbDictionary.Open<int, int>(scratch["a"], options: Patient);
        using DbCollectionTransaction transaction = real.BeginTransaction();
        real[1] = 1;
        Task<bool> other = Waiting(() => real.TryAdd(2, 2));
        real.Dispose();
        Assert.ThrowsAsync<ObjectDisposedException>(() => other);
        using DbDictionary<int, int> again = DbDictionary.Open<int, int>(scratch["a"]);
        Assert.That(again.All(), Is.Empty);
    }
}
