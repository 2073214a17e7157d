using System.Diagnostics;
using System.Runtime.InteropServices;
using BerkeleyAccess;

namespace Compare;

/// <summary>The phases of native/workload.h, through the C# API.</summary>
internal sealed class Worker : IDisposable
{
    private const int SlowCalls = 300;
    private const int SeekLength = 10;
    private const int NoiseStarts = 4096;

    private readonly string _path;
    private readonly KeyFile _keys;
    private readonly Dictionary<string, long> _settings;
    private readonly byte[] _value;
    private readonly byte[] _noise;
    private readonly int _most;
    private Db _db;

    private Worker(string path, KeyFile keys, Dictionary<string, long> settings, int most)
    {
        (_path, _keys, _settings, _most) = (path, keys, settings, most);
        _value = new byte[settings.GetValueOrDefault("value", 100)];
        _noise = new byte[_value.Length + NoiseStarts];
        new Random(1).NextBytes(_noise);
        _db = Open();
    }

    public static void Run(string path, string keyFile, string[] words)
    {
        Dictionary<string, long> settings = words.Select(word => word.Split('=')).Where(parts => parts.Length == 2)
            .ToDictionary(parts => parts[0], parts => long.Parse(parts[1], null));
        string[] phases = [.. words.Where(word => !word.Contains('='))];
        if (settings.ContainsKey("lines"))
        {
            Lines.Run(path, settings, phases);
            return;
        }

        KeyFile keys = new(keyFile);
        long before = Memory("VmRSS:");
        Rehearse(path + ".rehearsal", keys, settings, phases);
        using Worker worker = new(path, keys, settings, keys.Count);
        foreach (string phase in phases)
        {
            worker.Measure(phase);
        }

        Console.WriteLine($"peak-bytes {Memory("VmHWM:") - before}");
    }

    /// <summary>Repeats some work until the JIT has had the calls and the time to optimise it, as in a program that runs for long.</summary>
    public static void WarmUp(Action work)
    {
        for (long start = Stopwatch.GetTimestamp(); Stopwatch.GetElapsedTime(start).TotalSeconds < 2;)
        {
            work();
        }

        // As between engines: the measured work must not wait for the disk to finish with these files.
        using Process flush = Process.Start("sync");
        flush.WaitForExit();
    }

    public static void Time(string phase, Func<long> work)
    {
        long allocated = GC.GetAllocatedBytesForCurrentThread();
        long start = Stopwatch.GetTimestamp();
        long operations = work();
        double elapsed = Stopwatch.GetElapsedTime(start).TotalNanoseconds;
        allocated = GC.GetAllocatedBytesForCurrentThread() - allocated;
        Console.WriteLine($"{phase} {elapsed / operations:F1}\n{phase}-allocated {(double)allocated / operations:F2}");
    }

    public static void Require(bool holds, string what)
    {
        if (!holds)
        {
            Fail(what);
        }

        static void Fail(string what) => throw new InvalidOperationException($"failed: {what}");
    }

    public void Dispose() => _db.Dispose();

    private static void Rehearse(string path, KeyFile keys, Dictionary<string, long> settings, string[] phases)
    {
        // Few records, so that the measured run still has to touch its memory for the first time.
        int records = Math.Min(keys.Count, (int)(2_000_000 / settings.GetValueOrDefault("value", 100)));
        int round = 0;
        WarmUp(() =>
        {
            using (Worker worker = new(path, keys, new(settings) { ["large"] = round++ % 2 }, records))
            {
                worker.Rehearse(phases);
            }

            File.Delete(path);
        });
    }

    private static long Memory(string field) =>
        1024 * long.Parse(File.ReadLines("/proc/self/status").First(line => line.StartsWith(field, StringComparison.Ordinal))[field.Length..^2], null);

    private Db Open()
    {
        DbInfo info = _settings.ContainsKey("hash")
            ? new HashInfo { Format = _settings.GetValueOrDefault("large") == 1 ? HashFormat.Large : HashFormat.Automatic }
            : new BTreeInfo { Compare = _settings.ContainsKey("comparer") ? (left, right) => left.SequenceCompareTo(right) : null };
        return Db.Open(_path, OpenFlags.ReadWrite | OpenFlags.Create, info with { CacheSize = _settings.GetValueOrDefault("cache") });
    }

    /// <summary>Runs the phases on the first few keys of one order, so none that expects all keys can check its sum.</summary>
    private void Rehearse(string[] phases)
    {
        KeyOrder order = phases[0] == "ascending" ? KeyOrder.Sorted : KeyOrder.FirstShuffle;
        Fill(order);
        Get(order);
        SumOfRanks();
        if (phases.Contains("seek"))
        {
            Seek(order, isComplete: false);
        }

        if (phases.Contains("delete"))
        {
            Delete(order, _most);
        }
    }

    private void Measure(string phase)
    {
        switch (phase)
        {
            case "ascending" or "fill":
                Time(phase, () => Fill(phase == "fill" ? KeyOrder.FirstShuffle : KeyOrder.Sorted));
                Console.WriteLine($"file-bytes {new FileInfo(_path).Length}");
                break;
            case "get":
                Get(KeyOrder.FirstShuffle);
                Time(phase, () => Get(KeyOrder.SecondShuffle));
                break;
            case "scan":
                Scan();
                Time(phase, () => Scan() + Scan() + Scan());
                break;
            default:
                Time(phase, phase switch
                {
                    "seek" => () => Seek(KeyOrder.SecondShuffle, isComplete: true),
                    "commit" => Commit,
                    "reopen" => Reopen,
                    "delete" => () => Delete(KeyOrder.SecondShuffle, (int)(_most / _settings.GetValueOrDefault("part", 1))),
                    _ => throw new ArgumentException($"There is no phase {phase}."),
                });
                break;
        }
    }

    private long Fill(KeyOrder order)
    {
        foreach (KeyFile.Entry entry in _keys.Take(order, _most))
        {
            Put(entry);
        }

        _db.Sync();
        return _most;
    }

    private long Get(KeyOrder order)
    {
        foreach (KeyFile.Entry entry in _keys.Take(order, _most))
        {
            Get(entry);
        }

        return _most;
    }

    private long Scan()
    {
        Require(SumOfRanks() == _most * (_most + 1L) / 2, "every pair once");
        return _most;
    }

    private long SumOfRanks()
    {
        long sum = 0;
        foreach (DbPair pair in _db)
        {
            sum += CheckedRank(pair.Value) + 1;
        }

        return sum;
    }

    private long Seek(KeyOrder order, bool isComplete)
    {
        using DbCursor cursor = _db.OpenCursor();
        foreach (KeyFile.Entry entry in _keys.Take(order, _most / 4))
        {
            int read = 0;
            for (bool found = cursor.Seek(entry.Key, out DbPair pair); found; found = read < SeekLength && cursor.Next(out pair))
            {
                Require(CheckedRank(pair.Value) == entry.Rank + read++ || !isComplete, "key order");
            }

            Require(read == Math.Min(SeekLength, _most - entry.Rank) || !isComplete, "ten pairs");
        }

        return _most / 4;
    }

    private long Commit()
    {
        foreach (KeyFile.Entry entry in _keys.Take(KeyOrder.SecondShuffle, SlowCalls))
        {
            Put(entry);
            _db.Sync();
        }

        return SlowCalls;
    }

    private long Reopen()
    {
        foreach (KeyFile.Entry entry in _keys.Take(KeyOrder.SecondShuffle, SlowCalls))
        {
            _db.Close();
            _db = Open();
            Get(entry);
        }

        return SlowCalls;
    }

    private long Delete(KeyOrder order, int count)
    {
        foreach (KeyFile.Entry entry in _keys.Take(order, count))
        {
            Require(_db.Delete(entry.Key) == DbStatus.Success, "delete");
        }

        _db.Sync();
        return count;
    }

    private void Put(KeyFile.Entry entry)
    {
        MemoryMarshal.Write(_value, entry.Rank);
        Noise(entry.Rank).CopyTo(_value.AsSpan(4));
        _db.Put(entry.Key, _value);
    }

    private void Get(KeyFile.Entry entry) =>
        Require(_db.TryGet(entry.Key, out ReadOnlySpan<byte> value) && CheckedRank(value) == entry.Rank, "the key's own value");

    private int CheckedRank(ReadOnlySpan<byte> value)
    {
        int rank = MemoryMarshal.Read<int>(value);
        Require(value[4..].SequenceEqual(Noise(rank)), "a value's bytes");
        return rank;
    }

    private ReadOnlySpan<byte> Noise(int rank) => _noise.AsSpan(rank & (NoiseStarts - 1), _value.Length - 4);
}
