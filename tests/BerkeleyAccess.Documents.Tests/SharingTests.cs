using System.Buffers;

namespace BerkeleyAccess.Documents.Tests;

public class SharingTests : DocumentFixture
{
    [Test]
    public void Processes_that_race_lose_nothing_and_a_reader_sees_only_whole_values()
    {
        const int Rounds = 40;
        WorkerProcess.Race("documents", File, Rounds, () =>
        {
            using DbLock readLock = Document.LockShared();
            Assert.That(CountWhole("a") + CountWhole("b") - (int)Root["count"], Is.InRange(0, 2));
        });
        Assert.That((CountWhole("a"), CountWhole("b"), (int)Root["count"]), Is.EqualTo((Rounds, Rounds, 2 * Rounds)));
    }

    [Test]
    public void A_killed_process_leaves_every_synced_value_and_no_half_of_one()
    {
        for (int life = 1; life <= 4; life++)
        {
            int synced = WorkerProcess.KillMidway("documents", File, $"life{life}", afterRounds: 7 * life);
            Assert.That(CountWhole($"life{life}"), Is.InRange(synced, synced + 1));
        }
    }

    [Test]
    public void Syncing_or_closing_waits_for_another_threads_change([Values] bool closes)
    {
        Interlude filter = new();
        DocumentOptions options = Quick with { ValueFilter = filter };
        Recreate(options);
        Root["earlier"] = 1;
        Exception failure = null;
        Thread other = new(() => failure = Failure(closes ? Document.Dispose : Document.Sync));
        filter.Work = () =>
        {
            other.Start();
            SpinWait.SpinUntil(() => !other.IsAlive || other.ThreadState.HasFlag(ThreadState.WaitSleepJoin), Child.Timeout);
        };
        Root["during"] = 2;
        other.Join();
        Assert.That(failure, Is.Null);
        Reopen(options);
        AssertJson(Root, "{'during':2,'earlier':1}");
    }

    private static Exception Failure(Action call)
    {
        try
        {
            call();
            return null;
        }
        catch (Exception error) when (error is DatabaseException or InvalidOperationException)
        {
            return error;
        }
    }

    private int CountWhole(string name)
    {
        List<DocumentNode> entries = [.. Root[name].Values];
        Assert.That(entries.Select(entry => (int)entry["round"]), Is.EqualTo(Enumerable.Range(0, entries.Count)));
        DocumentNode parts = entries[^1]["parts"];
        Assert.That(parts.Values.Select(part => part[0].Kind), Is.EqualTo(Enumerable.Repeat(DocumentKind.Text, 10)));
        return entries.Count;
    }

    /// <summary>Runs some work in the middle of a change.</summary>
    private sealed class Interlude : IDbFilter
    {
        public Action Work { get; set; }

        public void Store(ReadOnlySpan<byte> plain, IBufferWriter<byte> output)
        {
            Work?.Invoke();
            output.Write(plain);
        }

        public void Fetch(ReadOnlySpan<byte> stored, IBufferWriter<byte> output) => output.Write(stored);
    }
}
