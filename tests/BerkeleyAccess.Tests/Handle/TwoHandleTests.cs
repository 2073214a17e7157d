namespace BerkeleyAccess.Tests.Handle;

public class TwoHandleTests
{
    private const OpenFlags Writable = OpenFlags.ReadWrite | OpenFlags.Create;
    private static readonly DbOptions Impatient = new() { BusyTimeout = TimeSpan.Zero, Durability = Durability.ProcessKill };

    [Test]
    public void An_empty_flat_file_opens_while_another_handle_has_the_write_lock()
    {
        using Scratch scratch = new();
        using Db writer = Db.Open(scratch["lines"], Writable, new RecnoInfo(), Impatient);
        writer.Put(1, "first"u8);
        using Db second = Db.Open(scratch["lines"], Writable, new RecnoInfo(), Impatient);
        Assert.That(second.Count(), Is.Zero);
        writer.Sync();
        second.Put(2, "second"u8);
        second.Sync();
        Assert.That(File.ReadAllText(scratch["lines"]), Is.EqualTo("first\nsecond\n"));
        second.AssertSound();
    }

    [Test]
    public void A_result_serves_as_an_argument_after_another_handle_has_changed_the_page_size([Values] bool changes)
    {
        using Scratch scratch = new();
        using Db db = Db.Open(scratch["db"], Writable, new HashInfo { BucketSize = 256 }, Impatient);
        db.Put("key"u8, "old"u8);
        db.Sync();
        db.Seq(R_FIRST, out DbPair pair);
        using (Db other = Db.Open(scratch["db"], Writable | OpenFlags.Truncate, new HashInfo { BucketSize = 8192 }, Impatient))
        {
            other.Put("key"u8, "new"u8);
        }

        if (changes)
        {
            db.Put(pair.Key, pair.Value);
        }

        Assert.That(db.TryGet(changes ? "key"u8 : pair.Key, out ReadOnlySpan<byte> value));
        Assert.That((value.Text(), db.Count()), Is.EqualTo((changes ? "old" : "new", 1)));
        db.AssertSound();
    }

    [Test]
    public void A_read_that_cannot_make_room_because_of_a_reader_loses_no_change()
    {
        using Scratch scratch = new();
        const int Count = 8000;
        byte[] value = new byte[1500];
        using Db db = Db.Open(scratch["db"], Writable, new BTreeInfo { CacheSize = 8 << 20 }, Impatient);
        for (int number = 0; number < 2 * Count; number++)
        {
            db.Put($"{number:D6}".Bytes(), value);
        }

        db.Sync();
        using Db reader = Db.Open(scratch["db"], options: Impatient);
        value[0] = 1;
        const int Changed = Count * 3 / 8;
        using (reader.LockShared())
        {
            for (int number = 0; number < Changed; number++)
            {
                db.Put($"{number:D6}".Bytes(), value);
            }

            for (int number = (4 * Count) - 1; number > 2 * Changed; number--)
            {
                Assert.That(db.ContainsKey($"{number / 2:D6}".Bytes()));
            }

            Fails.With(DbError.Busy, () => db.Put("refused"u8, value));
        }

        db.Sync();
        Assert.That(reader.Pairs().Count(pair => pair.Value[0] == 1), Is.EqualTo(Changed));
        db.AssertSound();
    }
}
