namespace BerkeleyAccess.Tests.Handle;

[TestFixtureSource(nameof(InFiles))]
public class SharingTests(MethodKind kind) : EveryMethod(kind, inMemory: false)
{
    private static readonly DbOptions Impatient = new() { BusyTimeout = TimeSpan.Zero };

    public static IEnumerable<MethodKind> InFiles => Enum.GetValues<MethodKind>();

    [Test]
    public void A_sync_that_a_reader_keeps_out_can_be_tried_again([Values] bool byTransaction)
    {
        Fill(30);
        Reopen(Impatient);
        using Db reader = Open(flags: OpenFlags.ReadOnly);
        Fill(20, length: 50);
        using (reader.LockShared())
        {
            Fails.With(DbError.Busy, byTransaction ? () => Db.BeginTransaction() : () => Db.Sync());
            Assert.That(reader.TryGetLength(Key(1), out int length) ? length : -1, Is.EqualTo(20));
        }

        Db.Sync();
        Assert.That(reader.Pairs().Select(pair => pair.Value), Is.EquivalentTo(
            Enumerable.Range(1, 30).Select(number => Value(number, number <= 20 ? 50 : 20))));
    }

    [Test]
    public void A_commit_that_a_reader_keeps_out_leaves_nothing_behind([Values] bool automatic)
    {
        Fill(3);
        Reopen(Impatient with { AutoCommit = automatic });
        using (Db reader = Open(flags: OpenFlags.ReadOnly))
        using (reader.LockShared())
        {
            Fails.With(DbError.Busy, () =>
            {
                DatabaseTransaction transaction = automatic ? null : Db.BeginTransaction();
                Db.Put(Key(4), Value(4));
                transaction?.Commit();
            });
        }

        Reopen(Impatient);
        AssertFilled(3);
    }

    [Test]
    public void A_sync_that_writes_no_byte_lets_readers_in_again()
    {
        Fill(3);
        Db.Sync();
        Fill(3);
        Db.Sync();
        using Db reader = Open(Impatient, OpenFlags.ReadOnly);
        Assert.That(reader.Count(), Is.EqualTo(3));
    }

    [Test]
    public void A_put_takes_the_key_of_a_seq_and_the_value_of_a_get_after_another_handles_sync()
    {
        const int Count = 150;
        Fill(Count, length: 100);
        Db.Sync();
        using Db other = Open();
        for (int number = 1; number < Count; number++)
        {
            // Reading other pages first varies the frame that the key lies in.
            for (int warm = 0; warm < number % 23; warm++)
            {
                Db.ContainsKey(Key(1 + (warm * 37 % Count)));
            }

            Db.Seq(R_CURSOR, Key(number), out DbPair pair);
            Db.TryGet(Key(Count), out ReadOnlySpan<byte> value);
            other.Put(Key(Count), Value(Count, 100));
            other.Sync();
            Db.Put(pair.Key, value);
            Db.Sync();
        }

        Assert.That(Db.Pairs().Select(pair => pair.Value), Is.All.EqualTo(Value(Count, 100)).And.Exactly(Count).Items);
    }

    private void Reopen(DbOptions options)
    {
        Db.Close();
        Db = Open(options);
    }
}
