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

    [Test]
    public void A_snapshot_stays_at_its_commit_and_refuses_changes()
    {
        Root["list"] = Json("[1,2]");
        Document.Sync();
        Root["unsynced"] = 1;
        using Document snapshot = Document.OpenSnapshot();
        Root.Clear();
        Document.Sync();

        AssertJson(snapshot.Root, "{'list':[1,2]}");
        Assert.That(Exported(snapshot.Root["list"]), Is.EqualTo("[1,2]"));
        Fails.With(DbError.ReadOnly, () => snapshot.Root["new"] = 1);
    }

    [Test]
    public void An_export_has_the_unsynced_changes_and_otherwise_holds_no_writer_back()
    {
        Interlude filter = new();
        DocumentOptions options = Quick with { ValueFilter = filter };
        Recreate(options);
        Root.Import(Json("{'a':1,'b':2}"));
        Assert.That(Exported(Root), Is.EqualTo("{'a':1,'b':2}"));
        Document.Sync();

        using Document other = Document.Open(File, options: options with { Database = new() { BusyTimeout = TimeSpan.Zero } });
        filter.OnFetch = () =>
        {
            other.Root.Clear();
            other.Sync();
        };
        Assert.That(Exported(Root), Is.EqualTo("{'a':1,'b':2}"));
        AssertJson(Root, "{}");
    }

    private static string Exported(DocumentNode node)
    {
        using MemoryStream json = new();
        node.Export(json);
        return json.ToArray().AsSpan().Text().Replace('"', '\'');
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

    /// <summary>Runs some work in the middle of a change, or of a read.</summary>
    private sealed class Interlude : IDbFilter
    {
        public Action Work { get; set; }

        public Action OnFetch { get; set; }

        public void Store(ReadOnlySpan<byte> plain, IBufferWriter<byte> output)
        {
            Work?.Invoke();
            output.Write(plain);
        }

        public void Fetch(ReadOnlySpan<byte> stored, IBufferWriter<byte> output)
        {
            output.Write(stored);
            OnFetch?.Invoke();
        }
    }
}
