using static BerkeleyAccess.DbStatus;

namespace BerkeleyAccess.Tests.Hash;

[TestFixture(HashFormat.Classic)]
[TestFixture(HashFormat.Large)]
public sealed class HashScanTests(HashFormat format) : HashTest
{
    [Test]
    public void Seq_with_no_flag_goes_on_and_stays_at_the_end()
    {
        using Db db = Filled(3);
        DbStatus[] answers = [.. Enumerable.Range(0, 5).Select(call => db.Seq(None, out _))];
        Fill(db, Numbered(200));
        Assert.That(answers, Is.EqualTo(new[] { Success, Success, Success, NotFound, NotFound }));
        Assert.That(db.Seq(R_NEXT, out _), Is.EqualTo(NotFound));
        Assert.That(db.Seq(R_FIRST, out _), Is.EqualTo(Success));
        db.AssertSound();
    }

    [Test]
    public void Seq_at_a_key_needs_an_exact_match_and_goes_on_from_there()
    {
        using Db db = Filled(300);
        List<(byte[] Key, byte[] Value)> all = db.Pairs();
        Assert.That(db.Seq(R_CURSOR, all[100].Key, out DbPair pair) == Success && pair.Value.SequenceEqual(all[100].Value));
        Assert.That(db.Seq(R_CURSOR, "0"u8, out _), Is.EqualTo(NotFound));
        Assert.That(Scan(db, R_NEXT, (_, _) => { }), Is.EqualTo(all[101..].Select(later => later.Key)));
        db.AssertSound();
    }

    [Test]
    public void Put_at_the_cursor_replaces_its_value_or_its_pair()
    {
        using Db db = Filled(2);
        db.Seq(R_CURSOR, Key(0), out _);
        db.Put(Key(0), "new"u8, R_CURSOR);
        db.Seq(R_CURSOR, Key(1), out _);
        db.Put(Key(7), "other"u8, R_CURSOR);
        AssertHolds(db, [(Key(0), "new".Bytes()), (Key(7), "other".Bytes())]);
    }

    [Test]
    public void Delete_at_the_cursor_ignores_its_key_and_works_once()
    {
        using Db db = Filled(3);
        List<(byte[] Key, byte[] Value)> all = db.Pairs();
        Fails.With(DbError.InvalidArgument, () => db.Delete([], R_CURSOR));
        db.Seq(R_FIRST, out _);
        Assert.That((db.Delete(all[2].Key, R_CURSOR), db.Delete([], R_CURSOR)), Is.EqualTo((Success, NotFound)));
        Assert.That(db.Seq(R_NEXT, out DbPair pair) == Success && pair.Key.SequenceEqual(all[1].Key));
        AssertHolds(db, all[1..]);
    }

    [Test]
    public void A_scan_cannot_go_backwards([Values(R_LAST, R_PREV)] DbFlag flag)
    {
        using Db db = Filled(3);
        Fails.With(DbError.InvalidArgument, () => db.Seq(flag, out _));
        db.AssertSound();
    }

    [Test]
    public void Deleting_during_a_scan_visits_each_pair_once([Values(16, 288, 1000)] int keyLength)
    {
        using Db db = Open(format, 512);
        Fill(db, Numbered(400, 100, keyLength));
        AssertEachOnce(Scan(db, R_FIRST, (key, _) => db.Delete(key)), 400, keyLength);
        AssertHolds(db, []);
    }

    [Test]
    public void Replacing_values_of_any_size_during_a_scan_visits_each_pair_once()
    {
        using Db db = Filled(500);
        List<byte[]> seen = Scan(db, R_FIRST, (key, step) =>
        {
            db.Put(key, Value(step, step * 7 % 1500));
            db.Put(Key(step * 31 % 500), Value(step, step * 13 % 700));
        });
        AssertEachOnce(seen, 500);
        db.AssertSound();
    }

    [Test]
    public void Growth_during_a_scan_repeats_and_hides_nothing()
    {
        using Db db = Filled(300);
        AssertEachOnce(Scan(db, R_FIRST, (_, step) => Fill(db, Others(step < 200 ? 20 : 0, step))), 300);
        db.AssertSound();
    }

    [Test]
    public void Rolling_growth_back_during_a_scan_repeats_and_hides_nothing([Values(0, 40, 900)] int rollbackStep)
    {
        using Db db = Filled(300);
        DatabaseTransaction transaction = db.BeginTransaction();
        Fill(db, Others(2000, 0));
        AssertEachOnce(Scan(db, R_FIRST, (_, step) => (step == rollbackStep ? transaction : null)?.Rollback()), 300);
        AssertHolds(db, Numbered(300));
    }

    [Test]
    public void Another_handles_syncs_during_a_scan_repeat_and_hide_nothing()
    {
        using Db writer = Filled(300);
        writer.Sync();
        using Db reader = Open(format);
        List<byte[]> seen = Scan(reader, R_FIRST, (_, step) =>
        {
            Fill(writer, Others(step % 25 == 0 ? 60 : 0, step));
            writer.Sync();
        });
        AssertEachOnce(seen, 300);
        reader.AssertSound();
    }

    /// <summary>Scans to the end, and after each pair does something with its key and the number of the step.</summary>
    internal static List<byte[]> Scan(Db db, DbFlag start, Action<byte[], int> meanwhile)
    {
        List<byte[]> keys = [];
        for (DbFlag flag = start; db.Seq(flag, out DbPair pair) == Success; flag = R_NEXT)
        {
            keys.Add(pair.Key.ToArray());
            meanwhile(keys[^1], keys.Count - 1);
        }

        return keys;
    }

    /// <summary>Of the keys of this length, those numbered below the count came, once each.</summary>
    internal static void AssertEachOnce(List<byte[]> seen, int count, int keyLength = 16) =>
        Assert.That(
            seen.Where(key => key.Length == keyLength).Select(key => int.Parse(key)).Order(),
            Is.EqualTo(Enumerable.Range(0, count)));

    private static IEnumerable<(byte[], byte[])> Others(int count, int round) =>
        Enumerable.Range(round * count, count).Select(number => (Key(number, 10), Value(number)));

    private Db Filled(int count)
    {
        Db db = Open(format, 512);
        Fill(db, Numbered(count));
        return db;
    }
}
