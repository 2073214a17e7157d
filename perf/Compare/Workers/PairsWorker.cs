using System.Runtime.InteropServices;
using BerkeleyAccess;

namespace Compare;

/// <summary>The btree and hash phases of native/workload.h, which describes the settings, through the C# API.</summary>
internal sealed class PairsWorker : IDisposable
{
    private const int SlowPhaseOperations = 300;
    private const int SeekLength = 10;
    private const int DistinctFillers = 4096;

    private readonly string _path;
    private readonly KeyFile _keys;
    private readonly Dictionary<string, long> _settings;
    private readonly byte[] _value;
    private readonly byte[] _randomBytes;
    private readonly int _count;
    private Db _db;

    private PairsWorker(string path, KeyFile keys, Dictionary<string, long> settings, int count)
    {
        (_path, _keys, _settings, _count) = (path, keys, settings, count);
        _value = new byte[settings.GetValueOrDefault("value", 100)];
        _randomBytes = new byte[_value.Length + DistinctFillers];
        new Random(1).NextBytes(_randomBytes);
        _db = Open();
    }

    public static void Run(string path, string keyFile, string[] words)
    {
        Dictionary<string, long> settings = ParseSettings(words);
        string[] phases = ParsePhases(words);
        KeyFile keys = new(keyFile);
        long before = Memory("VmRSS:");
        WarmUpOnSmallFile(path + ".warm-up", keys, settings, phases);
        using PairsWorker worker = new(path, keys, settings, keys.Count);
        foreach (string phase in phases)
        {
            worker.Measure(phase);
        }

        Report("peak-bytes", Memory("VmHWM:") - before);
    }

    public static Db Open(string path, Dictionary<string, long> settings)
    {
        DbInfo info = settings.ContainsKey("recno") ? new RecnoInfo()
            : settings.ContainsKey("hash")
            ? new HashInfo { Format = settings.GetValueOrDefault("large") == 1 ? HashFormat.Large : HashFormat.Automatic }
            : new BTreeInfo { Compare = settings.ContainsKey("comparer") ? (a, b) => a.SequenceCompareTo(b) : null };
        return Db.Open(path, OpenFlags.ReadWrite | OpenFlags.Create, info with
        {
            CacheSize = settings.GetValueOrDefault("cache"),
            Sleepycat = settings.ContainsKey("sleepycat") ? new SleepycatSettings() : null,
        });
    }

    public void Dispose() => _db.Dispose();

    private static void WarmUpOnSmallFile(string path, KeyFile keys, Dictionary<string, long> settings, string[] phases)
    {
        // Few records, so that the measured run still has to touch its memory for the first time.
        int records = Math.Min(keys.Count, (int)(2_000_000 / settings.GetValueOrDefault("value", 100)));
        int round = 0;
        WarmUp(seconds: 2, () =>
        {
            // A hash table changes its format as it grows, so the rounds alternate between the two.
            using (PairsWorker worker = new(path, keys, new(settings) { ["large"] = round++ % 2 }, records))
            {
                worker.RunUntimed(phases);
            }

            File.Delete(path);
        });
    }

    private Db Open() => Open(_path, _settings);

    /// <summary>Uses only the first few keys of one order, and so leaves out the checks that need all keys.</summary>
    private void RunUntimed(string[] phases)
    {
        KeyOrder order = phases[0] == "ascending" ? KeyOrder.Sorted : KeyOrder.FirstShuffle;
        Fill(order);
        Get(order);
        SumOfRanks();
        if (phases.Contains("seek"))
        {
            Seek(order, hasAllKeys: false);
        }

        if (phases.Contains("delete"))
        {
            Delete(order, _count);
        }
    }

    private void Measure(string phase)
    {
        switch (phase)
        {
            case "ascending" or "fill":
                Time(phase, () => Fill(phase == "fill" ? KeyOrder.FirstShuffle : KeyOrder.Sorted));
                Report("file-bytes", new FileInfo(_path).Length);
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
                    "seek" => () => Seek(KeyOrder.SecondShuffle, hasAllKeys: true),
                    "commit" => Commit,
                    "reopen" => Reopen,
                    "delete" => () => Delete(KeyOrder.SecondShuffle, (int)(_count / _settings.GetValueOrDefault("part", 1))),
                    _ => throw new ArgumentException($"There is no phase {phase}."),
                });
                break;
        }
    }

    private long Fill(KeyOrder order)
    {
        foreach (KeyFile.Entry entry in _keys.Take(order, _count))
        {
            Put(entry);
        }

        _db.Sync();
        return _count;
    }

    private long Get(KeyOrder order)
    {
        foreach (KeyFile.Entry entry in _keys.Take(order, _count))
        {
            Get(entry);
        }

        return _count;
    }

    private long Scan()
    {
        Require(SumOfRanks() == _count * (_count + 1L) / 2, "every pair once");
        return _count;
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

    private long Seek(KeyOrder order, bool hasAllKeys)
    {
        using DbCursor cursor = _db.OpenCursor();
        foreach (KeyFile.Entry entry in _keys.Take(order, _count / 4))
        {
            int read = 0;
            for (bool found = cursor.Seek(entry.Key, out DbPair pair); found; found = read < SeekLength && cursor.Next(out pair))
            {
                Require(CheckedRank(pair.Value) == entry.Rank + read++ || !hasAllKeys, "key order");
            }

            Require(read == Math.Min(SeekLength, _count - entry.Rank) || !hasAllKeys, "ten pairs");
        }

        return _count / 4;
    }

    private long Commit()
    {
        foreach (KeyFile.Entry entry in _keys.Take(KeyOrder.SecondShuffle, SlowPhaseOperations))
        {
            Put(entry);
            _db.Sync();
        }

        return SlowPhaseOperations;
    }

    private long Reopen()
    {
        foreach (KeyFile.Entry entry in _keys.Take(KeyOrder.SecondShuffle, SlowPhaseOperations))
        {
            _db.Close();
            _db = Open();
            Get(entry);
        }

        return SlowPhaseOperations;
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

    /// <summary>A value is its key's rank, then random bytes that the rank chooses, so a read can be checked.</summary>
    private void Put(KeyFile.Entry entry)
    {
        MemoryMarshal.Write(_value, entry.Rank);
        Filler(entry.Rank).CopyTo(_value.AsSpan(4));
        _db.Put(entry.Key, _value);
    }

    private void Get(KeyFile.Entry entry) =>
        Require(_db.TryGet(entry.Key, out ReadOnlySpan<byte> value) && CheckedRank(value) == entry.Rank, "the key's own value");

    private int CheckedRank(ReadOnlySpan<byte> value)
    {
        int rank = MemoryMarshal.Read<int>(value);
        Require(value[4..].SequenceEqual(Filler(rank)), "a value's bytes");
        return rank;
    }

    private ReadOnlySpan<byte> Filler(int rank) => _randomBytes.AsSpan(rank & (DistinctFillers - 1), _value.Length - 4);
}
