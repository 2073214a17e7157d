namespace BerkeleyAccess.Tests.BTree;

/// <summary>A cursor among duplicates, after a rollback or another handle's commit.</summary>
public sealed class DuplicatePlaceTests : BTreeFixture
{
    private Db _db, _other;
    private DbCursor _cursor;

    [TearDown]
    public void Close()
    {
        _db.AssertSound();
        _other.Dispose();
        _db.Dispose();
    }

    [Test]
    public void A_scan_goes_on_after_pairs_around_it_are_deleted(
        [Values(0, 3, 20, 300)] int behind, [Values] bool isForward, [Values] bool compacts)
    {
        Start(Numbers(1000), 500);
        (int first, int last) = isForward ? (500 - behind, 500) : (500, 500 + behind);
        Commit(Deleting(first, last), compacts);
        Assert.That(_cursor.Delete(), Is.False);
        Assert.That(Rest(isForward), Is.EqualTo(isForward ? Numbers(1000)[501..] : Enumerable.Reverse(Numbers(500))));
    }

    [Test]
    public void A_scan_goes_on_after_its_pair_and_many_ahead_are_deleted()
    {
        Start(Numbers(1000), 500);
        Commit(Deleting(500, 800));
        Assert.That(Rest(isForward: true), Is.EqualTo(Numbers(1000)[801..]));
    }

    [Test]
    public void A_place_that_is_past_finding_is_a_conflict_until_the_cursor_is_set_again()
    {
        Start(Numbers(1000), 500);
        Commit(Deleting(200, 800));
        Fails.With(DbError.Conflict, () => _cursor.Next(out _));
        Fails.With(DbError.Conflict, () => _cursor.Previous(out _));
        Assert.That((_cursor.Replace("x"u8), _cursor.Delete(), _cursor.InsertAfter("x"u8)), Is.EqualTo((false, false, false)));
        Assert.That(_cursor.Seek("k"u8, out _) ? Rest(isForward: true).Count : 0, Is.EqualTo(398));
    }

    [Test]
    public void An_equal_value_elsewhere_is_not_the_cursors_pair([Values(3, 30, 600)] int distance)
    {
        string[] values = Numbers(1000);
        values[700 - distance] = values[700];
        Start(values, 700);
        Commit(Deleting(700, 700));
        Assert.That(_cursor.Delete(), Is.False);
        Assert.That(Rest(isForward: true), Is.EqualTo(values[701..]));
    }

    [Test]
    public void A_value_that_is_moved_to_the_end_does_not_take_the_cursor_along([Values(7, 1000)] int count)
    {
        Start(Numbers(count), 3);
        _other.AddLast("k"u8, "3"u8);
        Commit(Deleting(3, 3));
        Assert.That(Rest(isForward: true), Is.EqualTo(Numbers(count)[4..].Append("3")));
    }

    [Test]
    public void Equal_values_are_counted_while_their_number_holds()
    {
        Start(["a", "x", "x", "x", "b"], 2);
        Commit(() => _other.Put("k"u8, "new"u8));
        Assert.That(_cursor.Replace("mine"u8));
        Assert.That(_db.GetValues("k"u8).Select(value => value.AsSpan().Text()), Is.EqualTo("new a x mine x b".Split(' ')));
    }

    [Test]
    public void One_of_equal_values_is_past_finding_once_their_number_changes([Values(5, 1000)] int count, [Values] bool compacts)
    {
        Start([.. Enumerable.Repeat("x", count)], count / 2);
        Commit(Deleting(compacts ? 0 : count / 2 - 1, count / 2 - 1), compacts);
        Fails.With(DbError.Conflict, () => _cursor.Delete());
        Fails.With(DbError.Conflict, () => _cursor.Next(out _));
    }

    [Test]
    public void A_long_value_in_the_same_pages_is_not_the_cursors_pair([Values(0, 2999)] int differsAt)
    {
        string mine = new('v', 3000), theirs = mine.Remove(differsAt, 1).Insert(differsAt, "w");
        Start(["a", mine, "b"], 1);
        Commit(() =>
        {
            using DbCursor cursor = _other.FindPair("k"u8, mine.Bytes());
            cursor.Delete();
            cursor.Previous(out _);
            cursor.InsertAfter(theirs.Bytes());
        });

        if (differsAt == 0)
        {
            Assert.That(_cursor.Delete(), Is.False);
        }
        else
        {
            Fails.With(DbError.Conflict, () => _cursor.Delete());
        }

        Assert.That(_db.ContainsPair("k"u8, theirs.Bytes()));
    }

    [Test]
    public void A_long_value_is_known_again_in_other_pages([Values] bool isAppendedTo)
    {
        string[] values = [.. Numbers(40).Select(number => number.PadRight(3000))];
        Start(values, 20);
        if (isAppendedTo)
        {
            _cursor.Seek("k"u8, out _);
            _db.Append("k"u8, "tail"u8);
            _db.Sync();
        }

        Commit(Deleting(5, 15), compacts: true);
        string expected = isAppendedTo ? values[0] + "tail" : values[20];
        Assert.That(_cursor.Current(out DbPair pair) ? pair.Value.Text() : null, Is.EqualTo(expected));
    }

    [Test]
    public void A_rollback_leaves_a_cursor_at_the_pair_that_it_had_reached(
        [Values("delete", "replace", "insert", "clear")] string change, [Values(1, 200)] int pairs)
    {
        Start(Numbers(1000), 299);
        using (_db.BeginTransaction())
        {
            for (int step = 0; step < pairs; step++)
            {
                _cursor.Next(out _);
                _ = change switch
                {
                    "delete" => _cursor.Delete(),
                    "replace" => _cursor.Replace(Filler(30, step)),
                    _ => _cursor.InsertAfter(Filler(30, step)),
                };
            }

            if (change == "clear")
            {
                _db.Clear();
            }
        }

        Assert.That(Rest(isForward: true), Is.EqualTo(Numbers(1000)[(300 + pairs)..]));
    }

    [Test]
    public void A_rollback_leaves_a_cursor_that_has_not_moved_on_its_one_of_equal_values()
    {
        Start([.. Enumerable.Repeat("x", 1000)], 600);
        using (_db.BeginTransaction())
        {
            PutAll(_db, Enumerable.Repeat(("k".Bytes(), "x".Bytes()), 500));
            _cursor.Replace("y"u8);
        }

        Assert.That(Rest(isForward: true), Has.Count.EqualTo(399));
    }

    [Test]
    public void The_handles_own_commit_does_not_cost_a_cursor_its_place([Values(600, 999)] int place, [Values] bool deletes)
    {
        Start([.. Enumerable.Repeat("x", 1000)], place);
        PutAll(_db, Enumerable.Repeat(("k".Bytes(), "x".Bytes()), 500));
        _ = deletes ? _cursor.Delete() : _cursor.Replace("y"u8);
        _db.Sync();
        Commit(() => _other.Put("a"u8, "elsewhere"u8));
        Assert.That(Rest(isForward: false), Has.Count.EqualTo(500 + place + 1));
    }

    [Test]
    public void A_cursor_that_was_idle_through_a_rollback_follows_the_handles_next_changes([Values(5, 1000)] int count)
    {
        Start([.. Enumerable.Repeat("x", count)], 2);
        using (_db.BeginTransaction())
        {
            _db.Delete("k"u8);
        }

        _cursor.Next(out _);
        using (_db.BeginTransaction())
        {
            _db.Put("k"u8, "x"u8);
        }

        PutAll(_db, Enumerable.Repeat(("k".Bytes(), "x".Bytes()), 100));
        Assert.That(Rest(isForward: true), Has.Count.EqualTo(count - 4));
    }

    [Test]
    public void A_keys_only_value_that_has_become_another_is_a_conflict()
    {
        Start(["old"], 0);
        _other.Delete("k"u8);
        Commit(() => _other.Put("k"u8, "new"u8));
        Fails.With(DbError.Conflict, () => _cursor.Next(out _));
    }

    [Test]
    public void A_reader_follows_a_queue_of_duplicates_whose_writer_deletes_what_was_read()
    {
        Start(Numbers(30), 29);
        for (int next = 30; next < 600; next += 30)
        {
            string[] batch = Numbers(next + 30)[next..];
            Array.ForEach(batch, value => _other.AddLast("k"u8, value.Bytes()));
            Commit(Deleting(0, next == 30 ? 24 : 29));
            Assert.That(Rest(isForward: true), Is.EqualTo(batch));
        }
    }

    private static string[] Numbers(int count) => [.. Enumerable.Range(0, count).Select(number => $"{number}")];

    private void Start(string[] values, int place)
    {
        _db = Open(WithDuplicates);
        PutAll(_db, Enumerable.Reverse(values).Select(value => ("k".Bytes(), value.Bytes())));

        // Free pages, so that a compaction has something to gain.
        _db.Put("z"u8, Filler(5000));
        _db.Delete("z"u8);
        _db.Sync();
        _other = Open();
        _cursor = _db.OpenCursor();
        for (int step = 0; step <= place; step++)
        {
            _cursor.Next(out _);
        }
    }

    private Action Deleting(int first, int last) => () =>
    {
        using DbCursor cursor = _other.OpenCursor();
        for (int index = 0; index <= last && cursor.Next(out _); index++)
        {
            _ = index >= first && cursor.Delete();
        }
    };

    private void Commit(Action change, bool compacts = false)
    {
        change();
        _other.Sync();
        Assert.That(!compacts || Compact() > 0);
    }

    private List<string> Rest(bool isForward)
    {
        List<string> values = [];
        while (isForward ? _cursor.Next(out DbPair pair) : _cursor.Previous(out pair))
        {
            values.Add(pair.Value.Text());
        }

        return values;
    }
}
