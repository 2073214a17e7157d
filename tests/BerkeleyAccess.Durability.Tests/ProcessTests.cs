namespace BerkeleyAccess.Tests.Crashes;

internal sealed class ProcessTests(Kind kind) : RecordsFixture(kind)
{
    [Test]
    public void A_writer_that_is_killed_again_and_again_loses_no_synced_write()
    {
        foreach (int seed in Cases.Seeds(4))
        {
            using WorkerProcess writer = new("rewrite", Kind, Data, (Durability)(seed % 3));
            string last = writer.ReadLine();

            // Any moment will do, and the best are those at which the journal is in use.
            for (int look = 0; look < 20_000 && !IsJournalInUse(); look++)
            {
                Thread.SpinWait(20);
            }

            Thread.SpinWait(new Random(seed).Next(5000));
            int synced = int.Parse(writer.Kill().LastOrDefault(last));
            int found = SyncedGeneration();
            Assert.That(found, Is.AnyOf(synced, synced + 1));
            using Db recovered = Open(Patient);
            Assert.That(Records.Generation(recovered), Is.EqualTo(found));
            recovered.AssertSound();
        }
    }

    [Test]
    public void A_killed_writer_leaves_no_lock_and_handles_that_were_open_recover()
    {
        using Db reader = OpenToRead(Patient), other = Open(Patient);
        using (WorkerProcess writer = new("spill", Kind, Data))
        {
            writer.ReadLine();
            Fails.With(DbError.Busy, () =>
            {
                using Db late = Open();
                late.Put(Records.Key(1), "x"u8);
            });

            // Recno keeps its changes in a tree of its own until the sync.
            Assert.That(IsJournalInUse(), Is.EqualTo(Kind != Kind.Recno));
            writer.Kill();
        }

        Assert.That(Records.Generation(reader), Is.EqualTo(1));
        Records.Write(other, 5);
        other.Sync();
        Assert.That(Records.Generation(reader), Is.EqualTo(5));
    }

    [Test]
    public void A_stale_journal_does_not_touch_a_file_that_was_replaced([Values] bool inPlace)
    {
        string theirs = Path.Combine(Folder, "theirs");
        using (Db db = Records.Open(Kind, theirs, Impatient))
        {
            Records.Write(db, 7);
        }

        byte[] bytes = File.ReadAllBytes(theirs);
        Crash.During(File.ReadAllBytes(Data), Noise.Of(300_000, 1)).PutAt(Data);
        if (inPlace)
        {
            File.WriteAllBytes(Data, bytes);
            File.Delete(theirs);
        }
        else
        {
            File.Move(theirs, Data, overwrite: true);
        }

        Open().Dispose();
        Assert.That(File.ReadAllBytes(Data).SequenceEqual(bytes));
    }

    [Test]
    public void Four_processes_that_add_to_one_counter_end_with_the_exact_sum()
    {
        using Db db = Open(Patient);
        db.Put(Records.Key(1), "0"u8);
        db.Sync();
        List<WorkerProcess> workers =
            [.. Enumerable.Range(0, 4).Select(index => new WorkerProcess("count", Kind, Data, (Durability)(index % 3)))];
        try
        {
            WorkerProcess.StartTogether([.. workers]);
            workers.ForEach(worker => worker.AssertSucceeds());
        }
        finally
        {
            workers.ForEach(worker => worker.Dispose());
        }

        Assert.That(db.TryGet(Records.Key(1), out ReadOnlySpan<byte> count) ? count.Text() : null, Is.EqualTo("400"));
    }

    [Test]
    public void A_reader_sees_only_synced_states_while_another_process_commits()
    {
        using Db reader = OpenToRead(Patient);
        using WorkerProcess writer = new("rewrite", Kind, Data, Durability.ProcessKill);
        Random random = new(1);
        int seen = 1;
        for (int round = 0; round < 10; round++)
        {
            using (reader.LockShared())
            {
                seen = AssertNotBefore(seen, Records.Generation(reader));
            }

            // Without a scope each get is of one state, and time does not run backwards. In the first round the reader
            // may not have found the lock file yet, and so may lag behind the writer's report.
            int reported = int.Parse(writer.ReadLine());
            seen = round == 0 ? seen : Math.Max(seen, reported);
            for (int get = 0; get < 500; get++)
            {
                seen = AssertNotBefore(seen, Records.GenerationOf(reader, random.Next(1, Records.Count + 1)));
            }
        }

        writer.AssertSucceeds();

        static int AssertNotBefore(int earlier, int generation)
        {
            Assert.That(generation, Is.GreaterThanOrEqualTo(earlier));
            return generation;
        }
    }

    [Test]
    public void A_file_that_cannot_grow_gives_an_error_and_keeps_its_synced_state()
    {
        const int FileTooLarge = 27;
        Needs.Linux();
        byte[] before = File.ReadAllBytes(Data);
        using WorkerProcess writer = new("overfill", Kind, Data);

        Assert.That(writer.ReadLine(), Is.EqualTo($"errno {FileTooLarge}, generation 1"));
        writer.AssertSucceeds();
        Assert.That(File.ReadAllBytes(Data).SequenceEqual(before));
    }

    private bool IsJournalInUse()
    {
        using IFile? journal = IDisk.System.TryOpen(Data + "-journal", OpenFlags.ReadOnly, default, out _);
        return journal is not null && JournalHeader.Read(journal, Data) is not null;
    }
}
