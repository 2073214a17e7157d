namespace BerkeleyAccess.Tests.Recno;

/// <summary>Cursors after another handle's commit, and after a rollback.</summary>
[TestFixture(true)]
[TestFixture(false)]
internal sealed class RecnoCursorTests(bool isFlat) : RecnoFixture
{
    [TestCase("a b c d", 3, "x a b c d")]
    [TestCase("a b c d", 3, "b c d")]
    [TestCase("a b c d", 3, "a b d")]
    [TestCase("a b c d", 3, "a b x d")]
    [TestCase("a b c d", 3, "a")]
    [TestCase("a - b - c", 4, "x y a - b - c")]
    [TestCase("a - - b", 2, "a - b x")]
    [TestCase("- - - -", 2, "- - - - -")]
    [TestCase("a b a b a b", 3, "a b a b a b a b")]
    public void A_cursor_changes_no_record_that_may_have_taken_the_number_of_its_own(string before, int number, string after)
    {
        using Db db = Create(before.Split(' '));
        Seq(db, R_CURSOR, (uint)number);
        using (Db other = Connect())
        {
            other.Clear();
            Fill(other, after.Split(' '));
        }

        NoticeWrites(db);
        Fails.With(DbError.Conflict, () => db.Delete([], R_CURSOR));
        Fails.With(DbError.Conflict, () => db.Put(1, "new"u8, R_CURSOR));

        Assert.That(Records(db), Is.EqualTo(after.Split(' ')));
        Seq(db, R_FIRST);
        Assert.That(db.Delete([], R_CURSOR), Is.EqualTo(DbStatus.Success));
    }

    [Test]
    public void A_cursor_changes_its_record_after_commits_that_left_it_in_place([Values(3, 3000)] int count, [Values] bool isLast)
    {
        List<string> expected = [.. Enumerable.Range(1, count).Select(n => $"line {n}")];
        int number = isLast ? count : (count / 2) + 1;
        using Db db = Create(expected);
        db.Pairs();
        Seq(db, R_CURSOR, (uint)number);
        using (Db other = Connect())
        {
            other.Put((uint)count + 1, "added"u8);
            expected.Add("added");
            if (count > 100)
            {
                other.Put(1, "a longer first line"u8);
                expected[0] = "a longer first line";
            }
        }

        DbMaintenance.Compact(isFlat ? Source : Tree, new MaintenanceOptions { SourceInfo = isFlat ? new RecnoInfo() : null });
        db.Put(1, "mine"u8, R_CURSOR);

        expected[number - 1] = "mine";
        Assert.That(Records(db), Is.EqualTo(expected));
    }

    [Test]
    public void After_anothers_commit_a_cursor_moves_by_number()
    {
        using Db db = Create(["a", "b", "c", "d", "e"]);
        using Db other = Connect();
        Seq(db, R_CURSOR, 3);
        other.Delete(1);
        other.Sync();
        Assert.That(Seq(db, R_NEXT), Is.EqualTo("4:e"));
        other.Clear();
        Fill(other, ["x"]);
        Assert.That(new[] { Seq(db, R_NEXT), Seq(db, R_PREV) }, Is.EqualTo(new[] { "NotFound", "1:x" }));
        db.AssertSound();
    }

    [Test]
    public void A_rollback_takes_a_cursor_back_with_its_record([Values] bool movesMeanwhile, [Values] bool deletesIt)
    {
        using Db db = Create(["a", "b", "c", "d"]);
        Seq(db, R_CURSOR, movesMeanwhile ? 2u : 3u);
        using (db.BeginTransaction())
        {
            db.Put(0, "x"u8, R_IAFTER);
            db.Put(0, "y"u8, R_IAFTER);
            db.Delete(3);
            _ = movesMeanwhile ? Seq(db, R_NEXT) : null;
            _ = deletesIt ? db.Delete([], R_CURSOR) : default;
        }

        db.Put(1, "C"u8, R_CURSOR);
        Assert.That(Seq(db, R_NEXT), Is.EqualTo("4:d"));
        Assert.That(Records(db), Is.EqualTo(new[] { "a", "b", "C", "d" }));
    }

    [Test]
    public void A_cursor_on_a_record_that_a_rollback_removes_stands_between_its_neighbours()
    {
        using Db db = Create(["a", "b"]);
        using (db.BeginTransaction())
        {
            db.Put(1, "x"u8, R_IAFTER);
            Seq(db, R_CURSOR, 2);
        }

        Assert.That(db.Delete([], R_CURSOR), Is.EqualTo(DbStatus.NotFound));
        Assert.That(Seq(db, R_NEXT), Is.EqualTo("2:b"));
        db.AssertSound();
    }

    [Test]
    public void Only_a_cursor_that_moved_after_a_clear_or_very_many_shifts_is_lost_by_their_rollback([Values] bool clears)
    {
        using Db db = Create(["a", "b", "c"]);
        using DbCursor moved = db.OpenCursor();
        Seq(db, R_CURSOR, 2);
        using (db.BeginTransaction())
        {
            if (clears)
            {
                db.Clear();
            }

            db.Put(clears ? 1u : 70_000u, "x"u8);
            moved.Last(out _);
        }

        Fails.With(DbError.Conflict, () => moved.Next(out _));
        Fails.With(DbError.Conflict, () => moved.Previous(out _));
        Fails.With(DbError.Conflict, () => moved.Delete());
        Assert.That(moved.First(out _) && moved.Delete());
        Assert.That(Seq(db, R_NEXT), Is.EqualTo("2:c"));
        db.AssertSound();
    }

    private static void Fill(Db db, IEnumerable<string> records)
    {
        foreach (string record in records)
        {
            db.Put((uint)db.Count() + 1, record.Bytes());
        }

        db.Sync();
    }

    private Db Connect() => Db.Open(isFlat ? Source : null, Writable, new RecnoInfo { TreeFile = isFlat ? null : Tree }, Quick);

    private Db Create(IEnumerable<string> records)
    {
        Db db = Connect();
        Fill(db, records);
        return db;
    }
}
