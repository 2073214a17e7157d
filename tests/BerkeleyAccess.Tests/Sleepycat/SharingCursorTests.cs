using BerkeleyAccess.Tests.Formats;

namespace BerkeleyAccess.Tests.Sleepycat;

/// <summary>Cursors through growth, rollbacks and the commits of other handles.</summary>
public sealed class SharingCursorTests : ScratchTests
{
    public enum Changer
    {
        OwnHandle,
        OtherHandle,
        RolledBack,
    }

    [Test]
    public void A_scan_gives_once_each_pair_that_stays(
        [Values("btree", "btree sorted", "hash", "hash tuned", "hash duplicates", "btree duplicates")] string kind,
        [Values] Changer changer,
        [Values] bool isForward)
    {
        foreach (int seed in Cases.Seeds(1))
        {
            (Random random, string path) = (new(seed), Scratch[$"{seed}.db"]);
            using Db db = Kinds.Open(path, kind), other = Kinds.Open(path, kind);
            var lasting = Enumerable.Range(0, 150)
                .Select(i => ($"{(db.AllowsDuplicates ? i % 3 * (i % 7) : i)}".Bytes(), $"{i}".Bytes())).ToList();
            db.Fill(lasting).Sync();
            List<(byte[], byte[])> seen = [];
            using DbCursor cursor = db.OpenCursor();
            Db writer = changer == Changer.OtherHandle ? other : db;
            for (int step = 0; ; step++)
            {
                // Every second move is made in the midst of the changes, and so among buckets that a rollback takes away.
                using DatabaseTransaction transaction = writer.BeginTransaction();
                for (int puts = seen.Count < 140 ? random.Next(changer == Changer.RolledBack ? 40 : 3) : 0; puts > 0; puts--)
                {
                    writer.Put($"{random.Next(3000)}+".Bytes(), $"passing{step}/{puts}".PadRight(40).Bytes());
                    writer.Delete($"{random.Next(3000)}+".Bytes());
                }

                if (changer != Changer.RolledBack)
                {
                    transaction.Commit();
                }
                else if (step % 2 == 0)
                {
                    transaction.Rollback();
                }

                if (!(isForward ? cursor.Next(out DbPair pair) : cursor.Previous(out pair)))
                {
                    break;
                }

                seen.AddRange(pair.Key.EndsWith("+"u8) ? [] : [(pair.Key.ToArray(), pair.Value.ToArray())]);
            }

            Assert.That(seen.SortedLines(), Is.EqualTo(lasting.SortedLines()));
            db.AssertSound();
        }
    }

    [Test]
    public void The_first_pair_of_a_table_that_is_being_emptied_may_be_any_that_came_back([Values] Changer changer)
    {
        using Db db = Kinds.Open(Source, "hash"), other = Kinds.Open(Source, "hash");
        db.Fill(Samples.Unique(400, longest: 40));
        Db writer = changer == Changer.OtherHandle ? other : db;
        int taken = 0;
        for (; db.Seq(R_FIRST, out DbPair pair) == DbStatus.Success; taken++)
        {
            byte[] key = pair.Key.ToArray();
            db.Delete(key);
            db.Sync();
            if (taken % 50 == 0 && taken < 400)
            {
                using DatabaseTransaction transaction = writer.BeginTransaction();
                if (changer == Changer.RolledBack)
                {
                    db.Clear();
                    Assert.That(db.Pairs(), Is.Empty);
                    continue;
                }

                writer.Put($"late{taken}".Bytes(), []);
                transaction.Commit();
            }
        }

        Assert.That(taken, Is.EqualTo(changer == Changer.RolledBack ? 400 : 408));
        db.AssertSound();
    }

    [Test]
    public void A_cursor_among_duplicates_follows_another_handles_changes_to_them([Values("btree", "hash")] string type)
    {
        using Db db = Kinds.Open(Source, $"{type} duplicates"), other = Kinds.Open(Source, type);
        using DbCursor cursor = db.OpenCursor();
        void Change(Action<Db> change)
        {
            change(other);
            other.Sync();
        }

        Change(writer => Enumerable.Range(0, 600).ToList().ForEach(i => writer.AddLast("k"u8, $"{i}".Bytes())));
        cursor.Seek("k"u8, "300"u8, out _);
        Change(writer => Enumerable.Range(0, 250).ToList().ForEach(i => writer.DeletePair("k"u8, $"{i}".Bytes())));
        Assert.That(cursor.Next(out DbPair pair) && pair.Value.Text() == "301");

        Change(writer => writer.DeletePair("k"u8, "301"u8));
        Assert.That(!cursor.Current(out _) && !cursor.Delete());
        Assert.That(cursor.Next(out pair) && pair.Value.Text() == "302");

        cursor.Delete();
        db.Sync();
        Change(writer => writer.AddFirst("k"u8, "new"u8));
        Assert.That(cursor.Previous(out pair) && pair.Value.Text() == "300");

        using (db.BeginTransaction())
        {
            cursor.Delete();
        }

        Assert.That(cursor.Current(out pair) && pair.Value.Text() == "300");
        db.AssertSound();
    }

    [Test]
    public void A_place_among_equal_values_is_kept_while_they_are_and_else_a_conflict([Values("btree", "hash")] string type)
    {
        using Db db = Kinds.Open(Source, $"{type} duplicates"), other = Kinds.Open(Source, type);
        db.Fill(Enumerable.Repeat(("k".Bytes(), "same".Bytes()), 100)).Sync();
        using DbCursor cursor = db.OpenCursor();
        Assert.That(Enumerable.Range(0, 50).All(_ => cursor.Next(out DbPair _)));
        other.Put("l"u8, "elsewhere"u8);
        other.Sync();
        Assert.That(cursor.Next(out _));

        other.DeletePair("k"u8, "same"u8);
        other.Sync();
        Fails.With(DbError.Conflict, () => cursor.Next(out _));
        Fails.With(DbError.Conflict, () => cursor.Delete());
        Assert.That(cursor.Seek("k"u8, out _) && db.CountValues("k"u8) == 99);
        db.AssertSound();
    }

    [Test]
    public void A_record_cursor_follows_a_rollback_and_changes_no_stranger()
    {
        using Db db = Kinds.Open(Source, "recno renumber"), other = Kinds.Open(Source, "recno");
        db.Fill(Enumerable.Range(1, 100).Select(i => (Array.Empty<byte>(), $"{i}".Bytes()))).Sync();
        using DbCursor cursor = db.OpenCursor();
        cursor.SeekRecord(50, out _);
        using (db.BeginTransaction())
        {
            db.Delete(1);
            Assert.That(cursor.GetRecordNumber(), Is.EqualTo(49));
        }

        Assert.That(cursor.GetRecordNumber(), Is.EqualTo(50));
        other.Delete(100);
        other.Sync();
        Assert.That(cursor.Replace("mine"u8));
        db.Sync();
        other.Delete(1);
        other.Sync();
        Fails.With(DbError.Conflict, () => cursor.Delete());
        Assert.That(cursor.Current(out DbPair pair) && pair.Value.Text() == "51" && cursor.Delete());
        db.AssertSound();
    }

    [TestCaseSource(typeof(Kinds), nameof(Kinds.All))]
    public void A_snapshot_stays_as_it_was_and_a_cursor_of_it_takes_over_a_scan(string kind)
    {
        using Db db = Kinds.Open(Source, kind).Fill(Kinds.PairsFor(kind, 200));
        db.Sync();
        var before = db.Pairs();
        using Db snapshot = db.OpenSnapshot();
        BerkeleyAccess.Handle.RangeWalk first = db.Session.TakeWalk(), second = snapshot.Session.TakeWalk();
        first.Start(db.All());
        second.Start(snapshot.All());
        Assert.That(Enumerable.Range(0, 120).All(_ => first.TryStep(out DbPair _)));
        second.ContinueFrom(first);
        db.Clear();
        db.Sync();

        List<(byte[], byte[])> rest = [];
        while (second.TryStep(out DbPair pair))
        {
            rest.Add((pair.Key.ToArray(), pair.Value.ToArray()));
        }

        Assert.That(rest.Lines(), Is.EqualTo(before.Skip(120).Lines()));
        Assert.That(db.Pairs(), Is.Empty);
        snapshot.AssertSound();
        db.AssertSound();
    }
}
