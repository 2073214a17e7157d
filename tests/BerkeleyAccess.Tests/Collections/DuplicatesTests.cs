namespace BerkeleyAccess.Tests.Collections;

public class DuplicatesTests
{
    private const OpenFlags Writable = OpenFlags.ReadWrite | OpenFlags.Create;

    [Test]
    public void Random_calls_agree_with_lists([Values] bool withComparer)
    {
        foreach (int seed in Cases.Seeds(3))
        {
            Random random = new(seed);
            KeyComparer order = withComparer ? (left, right) => right.SequenceCompareTo(left) : null;
            using Db db = Db.Open(null, Writable, new BTreeInfo { Duplicates = true, PageSize = 512, Compare = order });
            string[] keys = ["", "a", "a\0", "b"];
            Dictionary<string, List<string>> model = keys.ToDictionary(key => key, _ => new List<string>());
            for (int step = 0; step < 1200; step++)
            {
                string key = keys[random.Next(keys.Length)];
                Step(random, db, key.Bytes(), model[key]);
                Assert.That(db.GetValues(key.Bytes()).Select(value => value.Text()).SequenceEqual(model[key]));
            }

            Assert.That(keys.Select(key => db.CountValues(key.Bytes())), Is.EqualTo(keys.Select(key => model[key].Count)));
            db.AssertSound();
        }
    }

    [Test]
    public void A_value_added_at_either_end_keeps_the_spelling_of_its_key()
    {
        KeyComparer ignoringCase = (left, right) => string.Compare(left.Text(), right.Text(), StringComparison.OrdinalIgnoreCase);
        using Db db = Db.Open(null, Writable, new BTreeInfo { Duplicates = true, Compare = ignoringCase });
        db.Put("key"u8, "2"u8);
        db.AddFirst("Key"u8, "1"u8);
        db.AddLast("KEY"u8, "3"u8);
        Assert.That(
            db.Pairs().Select(pair => pair.Key.AsSpan().Text() + pair.Value.AsSpan().Text()),
            Is.EqualTo(new[] { "Key1", "key2", "KEY3" }));
        db.AssertSound();
    }

    [Test]
    public void A_key_and_a_value_may_point_into_the_cache()
    {
        using Db db = Db.Open(null, Writable, new BTreeInfo { Duplicates = true });
        db.Put("k"u8, new byte[9000]);
        db.Put("k"u8, "v"u8);
        db.Seq(R_FIRST, out DbPair pair);
        db.AddLast(pair.Key, pair.Value);
        Assert.That(db.GetValues("k"u8).Select(value => value.Length), Is.EqualTo(new[] { 1, 9000, 1 }));
        db.AssertSound();
    }

    [Test]
    public void Without_duplicates_a_key_has_one_value_and_adding_is_refused([Values] bool hashed)
    {
        using Db db = Db.Open(null, Writable, hashed ? new HashInfo() : null);
        db.Put("a"u8, "1"u8);
        db.Put("b"u8, "2"u8);
        Fails.With(DbError.InvalidArgument, () => db.AddFirst("a"u8, "3"u8));
        Fails.With(DbError.InvalidArgument, () => db.AddLast("a"u8, "3"u8));
        Assert.That(db.GetValues("a"u8), Is.EqualTo(new[] { "1".Bytes() }));
        Assert.That(
            (db.DeletePair("a"u8, "2"u8), db.DeletePair("a"u8, "1"u8), db.CountValues("a"u8)),
            Is.EqualTo((false, true, 0L)));
        db.AssertSound();
    }

    [Test]
    public void A_dictionary_gives_typed_access_and_its_indexer_means_the_first_value()
    {
        using DbDictionary<string, int> scores = DbDictionary.Open<string, int>(null, info: new BTreeInfo { Duplicates = true });
        scores["ann"] = 2;
        scores.AddLast("ann", 3);
        scores.AddFirst("ann", 1);
        scores.AddLast("bob", 9);
        scores["ann"] += 10;
        Assert.That(scores.GetValues("ann"), Is.EqualTo(new[] { 11, 2, 3 }));
        Assert.That(scores.Before("bob").Reverse().Select(pair => pair.Value), Is.EqualTo(new[] { 3, 2, 11 }));
        Assert.That((scores.Count, scores.TryAdd("ann", 4), scores.ContainsPair("ann", 3)), Is.EqualTo((4, false, true)));
        Assert.That(
            (scores.RemovePair("ann", 9), scores.RemovePair("ann", 2), scores.CountValues("ann")),
            Is.EqualTo((false, true, 2L)));
        scores.Remove("ann");
        Assert.That(scores.Keys, Is.EqualTo(new[] { "bob" }));
        Assert.That(scores.Verify(), Is.Empty);
    }

    private static void Step(Random random, Db db, byte[] key, List<string> values)
    {
        string value = new((char)('a' + random.Next(12)), random.Next(8) == 0 ? 600 : 20);
        switch (random.Next(5))
        {
            case 0:
                db.AddFirst(key, value.Bytes());
                values.Insert(0, value);
                break;
            case 1:
                db.AddLast(key, value.Bytes());
                values.Add(value);
                break;
            case 2:
                Assert.That(db.DeletePair(key, value.Bytes()), Is.EqualTo(values.Remove(value)));
                break;
            case 3:
                Assert.That(db.ContainsPair(key, value.Bytes()), Is.EqualTo(values.Contains(value)));
                break;
            default:
                using (DbCursor cursor = db.FindPair(key, value.Bytes()))
                {
                    bool after = random.Next(2) == 0;
                    Assert.That(cursor is not null, Is.EqualTo(values.Contains(value)));
                    if (cursor is not null && (after ? cursor.InsertAfter("new"u8) : cursor.InsertBefore("new"u8)))
                    {
                        values.Insert(values.IndexOf(value) + (after ? 1 : 0), "new");
                    }
                }

                break;
        }
    }
}
