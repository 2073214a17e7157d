using System.Diagnostics;
using System.Globalization;
using System.Text.RegularExpressions;
using BerkeleyAccess;

namespace HashScale;

/// <summary>One row of the table: pairs with 16-digit keys, stored in one random order and read back in another.</summary>
internal sealed partial record Workload(int Count, int ValueLength, int CacheMegabytes)
{
    public const string Heading =
        "| Pairs | Value, bytes | Cache | Converted at | File, MB | File / payload | Pages per put | Pages per get " +
        "| Put, ns | Get, ns | Peak memory, MB |\n|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|";

    private const int KeyLength = 16, DistinctValues = 65521;

    // Primes above any count, so that multiplying by one permutes the numbers.
    private const long FillStride = 2_654_435_761, ReadStride = 3_266_489_917;

    private readonly byte[] _values = RandomBytes(ValueLength + DistinctValues);

    public static Workload? Parse(string text) => Syntax().Match(text) is { Success: true, Groups: var groups }
        ? new Workload(Number(groups[1].Value), Number(groups[2].Value), groups[3].Success ? Number(groups[3].Value) : 0)
        : null;

    public string Run()
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("hash-scale-");
        try
        {
            string path = Path.Combine(folder.FullName, "table.db");
            (Cost put, int convertedAt) = Fill(path);
            Cost get = ReadBack(path);
            long size = new FileInfo(path).Length;
            using Process self = Process.GetCurrentProcess();
            return string.Create(CultureInfo.InvariantCulture,
                $"| {Count:N0} | {ValueLength:N0} | {(CacheMegabytes == 0 ? "default" : $"{CacheMegabytes} MB")} " +
                $"| {(convertedAt == 0 ? "never" : convertedAt.ToString("N0", CultureInfo.InvariantCulture))} " +
                $"| {size >> 20:N0} | {size / ((double)Count * (KeyLength + ValueLength)):F2} " +
                $"| {put.Pages:F2} | {get.Pages:F2} | {put.Nanoseconds:N0} | {get.Nanoseconds:N0} " +
                $"| {self.PeakWorkingSet64 >> 20:N0} |");
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    [GeneratedRegex("^([1-9][0-9]{0,8})x([0-9]{1,9})(?:@([0-9]{1,6}))?$")]
    private static partial Regex Syntax();

    private static int Number(string digits) => int.Parse(digits, CultureInfo.InvariantCulture);

    private static byte[] RandomBytes(int length)
    {
        byte[] bytes = new byte[length];
        new Random(1).NextBytes(bytes);
        return bytes;
    }

    private (Cost Cost, int ConvertedAt) Fill(string path)
    {
        using Db db = Open(path, OpenFlags.ReadWrite | OpenFlags.Create);
        Span<byte> key = stackalloc byte[KeyLength];
        int convertedAt = 0;
        long start = Stopwatch.GetTimestamp();
        for (int step = 1; step <= Count; step++)
        {
            ReadOnlySpan<byte> value = Pair(step * FillStride, key);
            db.Put(key, value);
            convertedAt = convertedAt == 0 && db.Format == DbFormat.LargeHash ? step : convertedAt;
        }

        db.Sync();
        return (CostSince(start, db), convertedAt);
    }

    private Cost ReadBack(string path)
    {
        using Db db = Open(path, OpenFlags.ReadOnly);
        Span<byte> key = stackalloc byte[KeyLength];
        long start = Stopwatch.GetTimestamp();
        for (int step = 1; step <= Count; step++)
        {
            ReadOnlySpan<byte> expected = Pair(step * ReadStride, key);
            if (!db.TryGet(key, out ReadOnlySpan<byte> value) || !value.SequenceEqual(expected))
            {
                throw new InvalidDataException($"Get {step} gave a wrong answer.");
            }
        }

        Cost cost = CostSince(start, db);
        return db.Count() == Count ? cost : throw new InvalidDataException($"The table counts {db.Count()} pairs.");
    }

    private Db Open(string path, OpenFlags flags) =>
        Db.Open(path, flags, new HashInfo { CacheSize = (long)CacheMegabytes << 20 });

    private ReadOnlySpan<byte> Pair(long scattered, scoped Span<byte> key)
    {
        long number = scattered % Count;
        number.TryFormat(key, out _, "D16", CultureInfo.InvariantCulture);
        return _values.AsSpan((int)(number % DistinctValues), ValueLength);
    }

    private Cost CostSince(long start, Db db) =>
        new(Stopwatch.GetElapsedTime(start).TotalNanoseconds / Count, (double)(db.CacheHits + db.CacheMisses) / Count);

    /// <summary>For one operation: its time, and how often it asked the cache for an existing page.</summary>
    private readonly record struct Cost(double Nanoseconds, double Pages);
}
