using System.Collections.Immutable;

namespace BerkeleyAccess.Tests.Pool;

/// <summary>What a database should hold: for each numbered key, the number of the put that wrote it.</summary>
internal sealed record Ledger(ImmutableDictionary<int, int> Puts)
{
    public static readonly string[] Kinds = ["btree", "btree-swapped", "hash", "large-hash", "converting-hash"];

    private static readonly byte[] Noise = MakeNoise();

    public static Ledger Empty { get; } = new(ImmutableDictionary<int, int>.Empty);

    public static DbInfo InfoOf(string kind, int pageSize, long cacheSize = 0) => kind switch
    {
        "btree" => new BTreeInfo { PageSize = pageSize, CacheSize = cacheSize },
        "btree-swapped" => new BTreeInfo { PageSize = pageSize, CacheSize = cacheSize, ByteOrder = ByteOrder.BigEndian },
        "hash" => new HashInfo { Format = HashFormat.Classic, BucketSize = pageSize, CacheSize = cacheSize },
        "large-hash" => new HashInfo { Format = HashFormat.Large, BucketSize = pageSize, CacheSize = cacheSize, Seed = 1 },
        _ => new HashInfo { BucketSize = 256, CacheSize = cacheSize, Seed = 1, ConvertAbove = 30_000 },
    };

    public static Db Create(string? path, DbInfo info, DbOptions? options = null) => Db.Open(
        path, OpenFlags.ReadWrite | OpenFlags.Create, info, (options ?? new()) with { Durability = Durability.ProcessKill });

    public static byte[] KeyOf(int number) => $"key {number:D6}".Bytes();

    /// <summary>Most values are short. One in 97 needs a chain of pages.</summary>
    public static ReadOnlySpan<byte> ValueOf(int put) => Noise.AsSpan(put % 50_000, put % 97 == 0 ? 9000 : 20 + (put % 90));

    /// <summary>Fills a database with the keys below a count, and syncs it.</summary>
    public static Ledger Fill(Db db, int count)
    {
        Ledger ledger = Enumerable.Range(0, count).Aggregate(Empty, (filled, key) => filled.Put(db, key, key + 1));
        db.Sync();
        return ledger;
    }

    public Ledger Put(Db db, int key, int put)
    {
        db.Put(KeyOf(key), ValueOf(put));
        return new Ledger(Puts.SetItem(key, put));
    }

    public Ledger Delete(Db db, int key)
    {
        db.Delete(KeyOf(key));
        return new Ledger(Puts.Remove(key));
    }

    public void AssertGet(Db db, int key)
    {
        bool isFound = db.TryGet(KeyOf(key), out ReadOnlySpan<byte> value);
        if (Puts.TryGetValue(key, out int put) != isFound || (isFound && !value.SequenceEqual(ValueOf(put))))
        {
            Assert.Fail($"Key {key} should have the value of put {put}.");
        }
    }

    public void AssertGets(Db db)
    {
        foreach (int key in Puts.Keys)
        {
            AssertGet(db, key);
        }
    }

    public void AssertScan(Db db)
    {
        int count = 0;
        foreach ((ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) in db)
        {
            count++;
            if (!Puts.TryGetValue(int.Parse(key[4..], provider: null), out int put) || !value.SequenceEqual(ValueOf(put)))
            {
                Assert.Fail($"The scan gave a wrong pair for {key.Text()}.");
            }
        }

        Assert.That(count, Is.EqualTo(Puts.Count));
    }

    private static byte[] MakeNoise()
    {
        byte[] noise = new byte[60_000];
        new Random(1).NextBytes(noise);
        return noise;
    }
}
