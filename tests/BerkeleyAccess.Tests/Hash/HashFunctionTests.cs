using BerkeleyAccess.Formats.Hash;

namespace BerkeleyAccess.Tests.Hash;

public sealed class HashFunctionTests : HashTest
{
    [Test]
    public void The_key_of_a_seq_outlives_a_get_that_walks_over_its_page([ValueSource(nameof(BothFormats))] HashFormat format)
    {
        List<(byte[] Key, byte[] Value)> pairs = Numbered(120);
        using Db db = Open(new HashInfo { Format = format, BucketSize = 512, CacheSize = 1, Seed = 1, Hash = _ => 0 });
        Fill(db, pairs);
        foreach ((byte[] key, _) in pairs)
        {
            db.Seq(R_CURSOR, key, out DbPair pair);
            db.TryGet("absent"u8, out _);
            Assert.That(pair.Key.Text(), Is.EqualTo(new ReadOnlySpan<byte>(key).Text()));
        }

        AssertHolds(db, pairs);
    }

    [Test]
    public void A_bucket_with_more_pages_than_the_cache_takes_keys_of_other_hashes([Range(1, 4)] int seed)
    {
        // Keys come in growing groups of one hash, so every chain length is tried with every state of the cache.
        HashInfo info =
            new() { Format = HashFormat.Large, BucketSize = 512, CacheSize = 1, Seed = (ulong)seed, Hash = key => key[0] };
        List<(byte[] Key, byte[] Value)> pairs =
            [.. from crowd in Enumerable.Range(0, 100) from member in Enumerable.Range(0, 4 * (2 + (crowd % 20)))
                select (new[] { (byte)crowd, (byte)member }, new byte[100])];
        using Db db = Open(info);
        pairs.ForEach(pair => db.Put(pair.Key, pair.Value));
        AssertHolds(db, pairs);
    }

    [Test]
    public void A_function_that_throws_at_any_call_changes_nothing([Values] HashFormat format)
    {
        int callsLeft = int.MaxValue;
        using Db db = Open(new HashInfo
        {
            Format = format,
            BucketSize = 512,
            ConvertAbove = 15_000,
            Hash = key => --callsLeft < 0 ? throw new FormatException() : KeyHashing.Times33(key) + 1,
        });
        List<(byte[] Key, byte[] Value)> pairs =
            [.. Enumerable.Range(0, 120).Select(n => (Key(n), Value(n, n % 10 == 0 ? 900 : 100)))];
        foreach ((byte[] key, byte[] value) in pairs)
        {
            RetryUntilItPasses(() => db.Put(key, value.AsSpan(0, 50)));
            RetryUntilItPasses(() => db.Append(key, value.AsSpan(50)));
        }

        db.Seq(R_CURSOR, Key(0), out _);
        RetryUntilItPasses(() => db.Put(Key(999), pairs[0].Value, R_CURSOR));
        Assert.That(db.Format, Is.EqualTo(format == HashFormat.Classic ? DbFormat.Hash185 : DbFormat.LargeHash));
        AssertHolds(db, [(Key(999), pairs[0].Value), .. pairs[1..]]);

        // Nothing has been synced, so a failure after the first change of a call would take all the earlier pairs with it.
        void RetryUntilItPasses(Action change)
        {
            long count = db.Count();
            for (int allowed = 0; ; allowed++)
            {
                try
                {
                    callsLeft = allowed;
                    change();
                    callsLeft = int.MaxValue;
                    return;
                }
                catch (FormatException)
                {
                    Assert.That(db.Count(), Is.EqualTo(count));
                }
            }
        }
    }

    [Test]
    public void A_function_with_few_values_leaves_the_directory_small([Values(1u, 3u, 200u)] uint values)
    {
        KeyHasher hash = key => uint.TryParse(key, out uint number) ? number % values : 0;
        using Db db = Open(new HashInfo { Format = HashFormat.Large, BucketSize = 512, Hash = hash });
        Fill(db, Numbered(1200));
        Assert.That(db.GetStatistics().Pages * 512, Is.LessThan(2.2 * 1200 * 116));
        AssertHolds(db, Numbered(1200));
        Numbered(1200).ForEach(pair => db.Delete(pair.Key));
        AssertHolds(db, []);
    }

    [Test]
    public void Each_large_table_has_a_seed_of_its_own()
    {
        List<byte[]> Order()
        {
            using Db db = Db.Open(null, Create, new HashInfo { Format = HashFormat.Large });
            Fill(db, Numbered(100));
            db.AssertSound();
            return [.. db.Pairs().Select(pair => pair.Key)];
        }

        Assert.That(Order(), Is.Not.EqualTo(Order()));
    }

    [Test]
    public void Tags_match_the_same_with_vectors_and_without()
    {
        Random random = new(1);
        for (int round = 0; round < 200; round++)
        {
            byte[] tags = [.. Enumerable.Range(0, 132).Select(_ => (byte)(random.Next(4) * 85))];
            int count = random.Next(100);
            List<int> found = [];
            for (TagMatches matches = new(tags.AsSpan(0, count), 170); matches.MoveNext(out int index);)
            {
                found.Add(index);
            }

            Assert.That(found, Is.EqualTo(Enumerable.Range(0, count).Where(index => tags[index] == 170)));
            Assert.That(
                TagMatches.MatchOneByOne(ref tags[count], 255), Is.EqualTo(TagMatches.MatchByVectors(ref tags[count], 255)));
        }
    }
}
