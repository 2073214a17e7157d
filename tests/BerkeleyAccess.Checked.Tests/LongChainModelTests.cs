namespace BerkeleyAccess.Tests;

/// <summary>Random calls on buckets that outgrow the cache, so that most calls release the pages they walk over.</summary>
internal sealed class LongChainModelTests
{
    private static IEnumerable<int> Seeds => Cases.Seeds(4);

    [Test]
    public void A_table_does_as_a_dictionary_and_a_cursors_key_outlives_a_get(
        [Values(HashFormat.Classic, HashFormat.Large)] HashFormat format, [ValueSource(nameof(Seeds))] int seed)
    {
        Random random = new(seed);
        Dictionary<string, byte[]> model = [];
        HashInfo info = new() { Format = format, BucketSize = 512, CacheSize = 1, Seed = (ulong)seed, Hash = key => key[0] };
        using Db db = Db.Open(null, OpenFlags.ReadWrite, info);
        for (int step = 0; step < 3000; step++)
        {
            // New hashes keep coming, so that buckets with further pages are split too.
            string key = PickKey(step);
            if (random.Next(5) == 0)
            {
                Assert.That(db.Delete(key.Bytes()) == DbStatus.Success, Is.EqualTo(model.Remove(key)));
                continue;
            }

            db.Put(key.Bytes(), model[key] = random.GetItems("abc"u8, random.Next(200)));
            db.Seq(R_CURSOR, key.Bytes(), out DbPair pair);
            string other = PickKey(step);
            bool isFound = db.TryGet(other.Bytes(), out ReadOnlySpan<byte> value);
            Assert.That(isFound == model.TryGetValue(other, out byte[] expected) && value.SequenceEqual(expected));
            Assert.That(pair.Key.Text(), Is.EqualTo(key));
        }

        Assert.That(db.Pairs().Select(pair => pair.Key.AsSpan().Text()).Order(), Is.EqualTo(model.Keys.Order()));
        db.AssertSound();

        string PickKey(int step) => $"{(char)('0' + random.Next(step / 60, (step / 60) + 2))}{random.Next(60)}";
    }
}
