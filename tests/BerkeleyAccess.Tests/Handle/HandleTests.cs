namespace BerkeleyAccess.Tests.Handle;

[TestFixtureSource(typeof(EveryMethod), nameof(Variants))]
public class HandleTests(MethodKind kind, bool inMemory) : EveryMethod(kind, inMemory)
{
    [Test]
    public void A_put_takes_the_key_of_a_seq_and_the_value_of_a_get([Values(20, 300, 5000, 70_000)] int length)
    {
        const int Count = 40;
        Fill(Count, length);
        for (int number = 1; number < Count; number++)
        {
            Db.Seq(R_CURSOR, Key(number), out DbPair pair);
            Db.TryGet(Key(number + 1), out ReadOnlySpan<byte> value);
            Db.Put(pair.Key, value);
        }

        for (int number = 1; number < Count; number++)
        {
            Assert.That(Db.TryGet(Key(number), out ReadOnlySpan<byte> value) && value.SequenceEqual(Value(number + 1, length)));
        }

        Assert.That(Db.Count(), Is.EqualTo(Count));
    }

    [Test]
    public void A_value_can_be_appended_to_itself([Values(20, 70_000)] int length)
    {
        Fill(1, length);
        Db.TryGet(Key(1), out ReadOnlySpan<byte> value);
        Db.Append(Key(1), value);
        byte[] slice = new byte[4];
        Assert.That(Db.ReadValue(Key(1), length - 1, slice), Is.EqualTo(4));
        Assert.That(slice, Is.EqualTo(".1..".Bytes()));
        Assert.That(Db.TryGetLength(Key(1), out int total) ? total : -1, Is.EqualTo(2 * length));
        Assert.That(Db.ReadValue(Key(1), 3 * length, slice), Is.Zero);
        Assert.That(Db.ReadValue(Key(2), 0, slice), Is.EqualTo(-1));
    }

    [Test]
    public void A_flag_that_the_call_lacks_and_a_cursor_that_is_not_set_are_invalid()
    {
        Fill(1);
        Action[] calls =
        [
            () => Db.Put(Key(1), [], R_FIRST),
            () => Db.Delete(Key(1), R_NEXT),
            () => Db.Seq(R_NOOVERWRITE, out _),
            () => Db.Sync(R_CURSOR),
            () => Db.Put(Key(1), [], R_CURSOR),
            () => Db.Delete(Key(1), R_CURSOR),
        ];
        Assert.That(calls.Select(call => Fails.With(DbError.InvalidArgument, call).Errno), Is.All.EqualTo(22));
        AssertFilled(1);
    }

    [Test]
    public void Only_a_file_has_a_descriptor()
    {
        if (IsInMemory)
        {
            Assert.That(Fails.With(DbError.System, () => _ = Db.Fd).Errno, Is.EqualTo(2));
        }
        else
        {
            Assert.That(Db.Fd, Is.Positive);
        }
    }

    [Test]
    public void A_rollback_larger_than_the_cache_restores_everything_and_a_cursor_goes_on()
    {
        Fill(200);
        using DbCursor cursor = Db.OpenCursor();
        cursor.Seek(Key(7), out _);
        using (Db.BeginTransaction())
        {
            Fill(1500, length: 200);
        }

        AssertFilled(200);
        Assert.That(cursor.Current(out DbPair pair) && pair.Value.SequenceEqual(Value(7)));
    }

    [Test]
    public void Clearing_empties_the_database_and_rolls_back()
    {
        Fill(300);
        using (Db.BeginTransaction())
        {
            Db.Clear();
            Assert.That(Db.Pairs(), Is.Empty);
        }

        AssertFilled(300);
        Db.Clear();
        Fill(2);
        AssertFilled(2);
    }

    [Test]
    public void A_transaction_refuses_a_sync_a_second_transaction_and_a_second_end()
    {
        DatabaseTransaction transaction = Db.BeginTransaction();
        Fill(3);
        Fails.With(DbError.InvalidArgument, () => Db.Sync());
        Fails.With(DbError.InvalidArgument, () => Db.BeginTransaction());
        transaction.Commit();
        Fails.With(DbError.InvalidArgument, transaction.Rollback);
        transaction.Dispose();
        AssertFilled(3);
    }

    [Test]
    public void Work_that_throws_halfway_is_undone_and_fails_its_transaction()
    {
        Fill(3);
        using (DatabaseTransaction transaction = Db.BeginTransaction())
        {
            Assert.Throws<TimeoutException>(() => Db.Atomically(() =>
            {
                Fill(9);
                throw new TimeoutException();
            }));
            Fails.With(DbError.RolledBack, () => Fill(1));
            Fails.With(DbError.RolledBack, transaction.Commit);
        }

        AssertFilled(3);
        Fill(4);
        AssertFilled(4);
    }

    [Test]
    public void Work_whose_failure_takes_earlier_changes_with_it_says_so()
    {
        Fill(1);
        DatabaseException failure = Fails.With(DbError.InvalidArgument, () => Db.Atomically(() =>
        {
            Fill(2);
            Db.Put(Key(3), [], R_FIRST);
        }));
        Assert.That(failure.Message, Does.EndWith("have been undone."));
        Fails.With(DbError.InvalidArgument, () => Db.Sync());
        AssertFilled(0);
    }

    [Test]
    public void Work_that_hides_a_failure_which_undid_it_does_not_pass_for_done()
    {
        Fails.With(DbError.RolledBack, () => Db.Atomically(() => Assert.Throws<TimeoutException>(() => Db.Atomically(() =>
        {
            Fill(9);
            throw new TimeoutException();
        }))));
        Fill(2);
        AssertFilled(2);
    }

    [Test]
    public void A_transaction_cannot_end_in_the_middle_of_atomic_work()
    {
        using DatabaseTransaction transaction = Db.BeginTransaction();
        Db.Atomically(() =>
        {
            Fill(1);
            Fails.With(DbError.InvalidArgument, transaction.Commit);
            Fill(2);
        });
        transaction.Rollback();
        AssertFilled(0);
    }

    [Test]
    public void A_stream_whose_start_was_undone_does_not_append_its_end_to_the_old_value()
    {
        Fill(1);
        DatabaseTransaction transaction = Db.BeginTransaction();
        Stream stream = Db.OpenWrite(Key(1));
        stream.Write("the end"u8);
        transaction.Rollback();
        Fails.With(DbError.RolledBack, stream.Dispose);
        AssertFilled(1);
    }

    [Test]
    public void A_stream_outlives_the_rollback_of_later_changes()
    {
        using (Stream stream = Db.OpenWrite(Key(1)))
        {
            stream.Write(Value(1));
            using DatabaseTransaction transaction = Db.BeginTransaction();
            Db.Put(Key(2), Value(2));
        }

        AssertFilled(1);
    }

    [Test]
    public void Work_that_throws_before_its_first_change_undoes_nothing()
    {
        Fill(3);
        Assert.Throws<TimeoutException>(() => Db.Atomically(() => throw new TimeoutException()));
        AssertFilled(3);
    }

    [Test]
    public void A_shared_scope_allows_no_change_unless_it_lies_in_an_exclusive_one()
    {
        using (Db.LockShared())
        {
            Fails.With(DbError.InvalidArgument, () => Fill(1));
            Fails.With(DbError.InvalidArgument, () => Db.LockExclusive());
        }

        using (Db.LockExclusive())
        using (Db.LockShared())
        {
            Fill(2);
        }

        AssertFilled(2);
    }

    [Test]
    public void A_closed_handle_says_so_and_its_cursors_and_scopes_end_quietly()
    {
        DbCursor cursor = Db.OpenCursor();
        IDisposable[] leftovers = [cursor, Db.LockExclusive(), Db.BeginTransaction(), Db];
        Fill(3);
        Db.Close();
        Assert.Throws<ObjectDisposedException>(() => Fill(1));
        Assert.Throws<ObjectDisposedException>(() => cursor.Next(out _));
        Array.ForEach(leftovers, leftover => leftover.Dispose());
        Db = Open();
        AssertFilled(0);
    }

    [Test]
    public void A_prefix_finds_its_keys_in_any_method()
    {
        Fill(600);
        Assert.That(Db.Prefix([7]).Pairs().Select(pair => BitConverter.ToInt32(pair.Key)), Is.EquivalentTo(new[] { 7, 263, 519 }));
    }

    [Test]
    public void Ranges_need_an_order()
    {
        Fill(9);
        if (Db.IsOrdered)
        {
            Assert.That(Db.Range(Key(3), Key(6)).Reverse().Pairs().Select(pair => pair.Key[0]), Is.EqualTo(new[] { 5, 4, 3 }));
            Assert.That(Db.Before(Key(60)).Reverse().Pairs(), Has.Count.EqualTo(9));
        }
        else
        {
            Fails.With(DbError.InvalidArgument, () => Db.From(Key(3)));
            Fails.With(DbError.InvalidArgument, () => Db.All().Reverse());
            if (Db.Format != DbFormat.SleepycatHash)
            {
                Fails.With(DbError.InvalidArgument, () => Db.Seq(R_LAST, out _));
            }
        }
    }

    [Test]
    public void A_loop_that_has_ended_stays_ended()
    {
        Fill(3);
        using DbRange.Enumerator loop = (Db.IsOrdered ? Db.From(Key(9)) : Db.Prefix([9])).GetEnumerator();
        Assert.That(loop.MoveNext() || loop.MoveNext(), Is.False);
    }

    [Test]
    public void Ending_a_loop_through_two_copies_leaves_later_loops_independent()
    {
        Fill(3);
        DbRange.Enumerator loop = Db.GetEnumerator(), copy = loop;
        loop.Dispose();
        copy.Dispose();
        int seen = 0;
        foreach (DbPair _ in Db)
        {
            seen += Db.Pairs().Count;
            Assert.That(seen, Is.LessThanOrEqualTo(9));
        }

        Assert.That(seen, Is.EqualTo(9));
    }

    [Test]
    public void The_cache_stays_at_its_size_through_every_long_walk()
    {
        Fill(2000, length: 300);
        Db.Put(Key(1), Value(1, 1_000_000));
        Db.TryGet(Key(1), out _);
        Db.Count();
        Db.GetStatistics();
        Db.AssertSound();
        Db.Pairs();
        Db.Delete(Key(1));
        Db.Clear();
        BerkeleyAccess.Pool.PageCache cache = Db.Session.Method.Context.Cache;
        Assert.That(cache.Footprint, Is.LessThanOrEqualTo(64 * cache.PageSize));
    }

    [Test]
    public void A_cancelled_check_loses_nothing()
    {
        Fill(2000, length: 300);
        Assert.Throws<OperationCanceledException>(() => Db.Verify(new CancellationToken(canceled: true)));
        AssertFilled(2000, length: 300);
    }

    [Test]
    public void An_item_past_the_limit_is_refused_at_once()
    {
        // The span is never read, so it needs no memory behind it.
        byte[] some = new byte[1];
        Fails.With(DbError.TooLarge, () =>
            Db.Put(Key(1), System.Runtime.InteropServices.MemoryMarshal.CreateSpan(ref some[0], Db.MaxItemLength + 1)));
        AssertFilled(0);
    }
}
