namespace BerkeleyAccess.Tests.Crashes;

internal sealed class TransactionTests(Kind kind) : RecordsFixture(kind)
{
    [Test]
    public void A_transaction_larger_than_the_cache_commits_or_rolls_back_whole([Values] bool inMemory)
    {
        using Db db = inMemory ? Records.Open(Kind, path: null) : Open();
        Records.Write(db, 2);
        using (db.BeginTransaction())
        {
            Records.Write(db, 3, padding: 4000);
        }

        Assert.That(Records.Generation(db), Is.EqualTo(2));
        using (DatabaseTransaction transaction = db.BeginTransaction())
        {
            Records.Write(db, 4, padding: 4000);
            transaction.Commit();
        }

        Assert.That(inMemory ? Records.Generation(db) : SyncedGeneration(), Is.EqualTo(4));
        db.AssertSound();
    }

    [Test]
    public void Closing_in_a_transaction_leaves_the_file_as_it_was_to_the_byte()
    {
        byte[] before = File.ReadAllBytes(Data);
        using (Db db = Open())
        {
            db.BeginTransaction();
            db.Clear();
            Records.Write(db, 2, padding: 4000);
        }

        Assert.That(File.ReadAllBytes(Data).SequenceEqual(before));
    }

    [Test]
    public void A_cursor_goes_on_through_the_old_pairs_after_a_rollback()
    {
        using Db db = Open();
        using DbCursor cursor = db.OpenCursor();
        cursor.First(out _);
        using (db.BeginTransaction())
        {
            Records.Write(db, 2);
        }

        List<string> rest = [];
        while (rest.Count <= Records.Count && cursor.Next(out DbPair pair))
        {
            rest.Add(pair.Value.Text());
        }

        Assert.That(rest, Has.Count.EqualTo(Records.Count - 1).And.Unique.And.All.StartWith("1:"));
    }

    [Test]
    public void Another_handle_sees_a_sync_without_reopening_and_nothing_before_it()
    {
        using Db reader = OpenToRead(), writer = Open();
        Assert.That(Records.Generation(reader), Is.EqualTo(1));
        Records.Write(writer, 2);
        Assert.That(Records.Generation(reader), Is.EqualTo(1));
        writer.Sync();
        Assert.That(Records.Generation(reader), Is.EqualTo(2));
    }

    [Test]
    public void Two_writers_take_turns_and_keep_each_others_writes()
    {
        using Db one = Open(), other = Open();
        one.Put(Records.Key(1), "one"u8);
        Fails.With(DbError.Busy, () => other.Put(Records.Key(2), "other"u8));
        one.Sync();
        other.Put(Records.Key(2), "other"u8);
        other.Sync();

        Assert.That(one.Pairs().Select(pair => pair.Value), Does.Contain("one".Bytes()).And.Contain("other".Bytes()));
    }

    [Test]
    public void Under_autocommit_each_change_is_synced_and_releases_the_write_lock()
    {
        using Db one = Open(Impatient with { AutoCommit = true }), other = Open();
        one.Put(Records.Key(1), "one"u8);
        using DbLock scope = other.LockExclusive();
        Assert.That(other.TryGet(Records.Key(1), out ReadOnlySpan<byte> value) ? value.Text() : null, Is.EqualTo("one"));
    }

    [Test]
    public void In_a_directory_that_cannot_be_written_changes_work_and_transactions_refuse() => Unprivileged.Run(() =>
    {
        Child.Run("chmod", ["u-w", Folder]).Succeeded();
        try
        {
            using Db db = Open();
            Assert.That(db.IsCrashSafe, Is.False);
            Fails.With(DbError.InvalidArgument, () => db.BeginTransaction());
            Records.Write(db, 2);
            db.Sync();
            Assert.That(SyncedGeneration(), Is.EqualTo(2));
        }
        finally
        {
            Child.Run("chmod", ["u+w", Folder]).Succeeded();
        }
    });
}
