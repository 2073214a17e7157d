using System.Globalization;
using BerkeleyAccess;

namespace Compare;

/// <summary>Fills a hash table in one scattered order, and reads it back in another. Keys are 16-digit numbers.</summary>
internal sealed class HashScaleWorker(long count, int valueLength)
{
    private const int KeyLength = 16, DistinctValues = 65521;

    // Primes above any count, so that multiplying by one permutes the numbers.
    private const long FillStride = 2_654_435_761, ReadStride = 3_266_489_917;

    private readonly byte[] _values = new byte[valueLength + DistinctValues];
    private int _convertedAt;

    public static void Run(string path, Dictionary<string, long> settings)
    {
        long count = settings["count"];
        HashScaleWorker worker = new(count, (int)settings["value"]);
        new Random(1).NextBytes(worker._values);
        Measure("put", OpenFlags.ReadWrite | OpenFlags.Create, worker.Fill);
        Measure("get", OpenFlags.ReadOnly, worker.ReadBack);
        Report("converted-at", worker._convertedAt);
        Report("file-bytes", new FileInfo(path).Length);
        Report("payload-bytes", count * (KeyLength + settings["value"]));
        Report("peak-bytes", Memory("VmHWM:"));

        void Measure(string phase, OpenFlags flags, Func<Db, long> work)
        {
            using Db db = Db.Open(path, flags, new HashInfo { CacheSize = settings["cache"] });
            Time(phase, () => work(db));
            Report($"{phase}-pages", (double)(db.CacheHits + db.CacheMisses) / count);
            Require(flags != OpenFlags.ReadOnly || db.Count() == count, "the number of pairs");
        }
    }

    private long Fill(Db db)
    {
        Span<byte> key = stackalloc byte[KeyLength];
        for (int step = 1; step <= count; step++)
        {
            ReadOnlySpan<byte> value = MakePair(step * FillStride, key);
            db.Put(key, value);
            _convertedAt = _convertedAt == 0 && db.Format == DbFormat.LargeHash ? step : _convertedAt;
        }

        db.Sync();
        return count;
    }

    private long ReadBack(Db db)
    {
        Span<byte> key = stackalloc byte[KeyLength];
        for (int step = 1; step <= count; step++)
        {
            ReadOnlySpan<byte> expected = MakePair(step * ReadStride, key);
            Require(db.TryGet(key, out ReadOnlySpan<byte> value) && value.SequenceEqual(expected), "the key's own value");
        }

        return count;
    }

    private ReadOnlySpan<byte> MakePair(long scattered, scoped Span<byte> key)
    {
        long number = scattered % count;
        number.TryFormat(key, out _, "D16", CultureInfo.InvariantCulture);
        return _values.AsSpan((int)(number % DistinctValues), valueLength);
    }
}
