namespace BerkeleyAccess.Tests.Crashes;

/// <summary>Snapshots of real files, beside other handles and other processes. No writer here is allowed to wait.</summary>
internal sealed class SnapshotTests(Kind kind) : RecordsFixture(kind)
{
    [Test]
    public void A_snapshot_is_of_the_last_commit_cannot_be_changed_and_outlives_its_handle()
    {
        Db snapshot;
        using (Db db = Open())
        {
            Records.Write(db, 2, padding: 4000);
            snapshot = db.OpenSnapshot();
        }

        using (snapshot)
        {
            Assert.That((Records.Generation(snapshot), SyncedGeneration()), Is.EqualTo((1, 2)));
            Fails.With(DbError.ReadOnly, () => snapshot.Put(Records.Key(1), "x"u8));
            Fails.With(DbError.InvalidArgument, () => snapshot.OpenSnapshot());
            Fails.With(DbError.InvalidArgument, () => snapshot.LockShared());
            snapshot.AssertSound();
        }
    }

    [Test]
    public void A_pinned_handle_stays_at_its_commit_and_holds_no_writer_back()
    {
        using Db reader = OpenToRead(), writer = Open();
        using (reader.PinCommit())
        {
            Records.Write(writer, 2);
            writer.Sync();
            Fails.With(DbError.InvalidArgument, () => reader.LockShared());
            Assert.That(Records.Generation(reader), Is.EqualTo(1));
        }

        Assert.That(Records.Generation(reader), Is.EqualTo(2));
    }

    [Test]
    public void Snapshots_of_all_ages_stay_while_writers_commit_roll_back_compact_and_die([Values] Durability durability)
    {
        using Db reader = OpenToRead();
        List<(Db Db, int Generation)> snapshots = [];
        Random random = new((int)durability);
        DbOptions options = Impatient with { Durability = durability };
        int generation = 1;
        for (int step = 0; step < 15; step++)
        {
            snapshots.Add((reader.OpenSnapshot(), generation));
            generation = Act(step % 5, generation, options, padding: random.Next(3) * 700);
            foreach ((Db snapshot, int expected) in snapshots)
            {
                Assert.That(Records.Generation(snapshot), Is.EqualTo(expected));
            }

            if (snapshots.Count > 4)
            {
                int index = random.Next(snapshots.Count);
                using Db ended = snapshots[index].Db;
                ended.AssertSound();
                snapshots.RemoveAt(index);
            }
        }

        snapshots.ForEach(snapshot => snapshot.Db.Dispose());
        Assert.That(Records.Generation(reader), Is.EqualTo(generation));
    }

    [Test]
    public void An_open_and_its_reads_do_not_wait_for_a_writer_that_has_spilled()
    {
        using WorkerProcess writer = new("spill", Kind, Data);
        writer.ReadLine();
        using Db reader = OpenToRead(), other = Open();
        Assert.That((Records.Generation(reader), Records.Generation(other)), Is.EqualTo((1, 1)));
        reader.AssertSound();
    }

    [Test]
    public void Each_snapshot_is_of_one_commit_while_another_process_commits_and_is_killed()
    {
        using Db reader = OpenToRead(Patient);
        using Db first = reader.OpenSnapshot();
        using WorkerProcess writer = new("rewrite", Kind, Data, Durability.Logged);
        for (int round = 0; round < 8; round++)
        {
            int reported = int.Parse(writer.ReadLine());
            using Db snapshot = reader.OpenSnapshot();
            int generation = Records.Generation(snapshot);
            Assert.That(generation, Is.GreaterThanOrEqualTo(reported));
            writer.ReadLine();
            snapshot.AssertSound();
            Assert.That(Records.Generation(snapshot), Is.EqualTo(generation));
        }

        writer.Kill();
        using Db last = reader.OpenSnapshot();
        int found = Records.Generation(last);
        using (Db next = Open())
        {
            Records.Write(next, found + 5);
        }

        Assert.That((Records.Generation(first), Records.Generation(last)), Is.EqualTo((1, found)));
    }

    /// <summary>Returns the generation that is committed afterwards.</summary>
    private int Act(int action, int generation, DbOptions options, int padding)
    {
        if (action == 3)
        {
            using WorkerProcess writer = new("spill", Kind, Data);
            writer.ReadLine();
            writer.Kill();
            return generation;
        }

        if (action == 2 && Kind != Kind.Recno)
        {
            DbMaintenance.Compact(Data, new MaintenanceOptions { SourceOptions = options });
            return generation;
        }

        using Db db = Open(options);
        using DatabaseTransaction transaction = db.BeginTransaction();
        Records.Write(db, generation + 1, padding);
        (action == 1 ? (Action)transaction.Rollback : transaction.Commit)();
        return action == 1 ? generation : generation + 1;
    }
}
