using BerkeleyAccess.Tests.Collections;
using BerkeleyAccess.Tests.Formats;

namespace BerkeleyAccess.Tests.Costs;

/// <summary>Pages asked of the caches, and bytes read from and written to all files.</summary>
internal readonly record struct Cost(long Pages, long Bytes);

/// <summary>One piece of work on a database of <c>count</c> pairs, and the meter of its cost.</summary>
internal sealed class Trial(Subject subject, string path, int count) : IDisposable
{
    private const int Calls = 20;

    private readonly WatchedDisk _disk = new();
    private readonly List<Db> _handles = [];
    private Cost _start;

    public int Count => count;

    /// <summary>A handle in use: it has counted the pairs. Opening it starts the meter.</summary>
    public Db Db => field ??= OpenAndCount();

    public DbCursor Cursor => field ??= Db.OpenCursor();

    public Cost Cost => new(Total.Pages - _start.Pages, Total.Bytes - _start.Bytes);

    private Cost Total => new(_handles.Sum(db => db.CacheHits + db.CacheMisses), _disk.BytesMoved);

    public byte[] Key(int number) => subject.Key(number);

    public Db Open() => Open(OpenFlags.ReadWrite);

    public Db Open(OpenFlags flags) => Meter(Db.Open(path, flags, subject.Info, Samples.Quick with { Disk = _disk }));

    public Db Meter(Db handle)
    {
        _handles.Add(handle);
        return handle;
    }

    /// <summary>Makes a call for each of a fixed number of keys, which are spread over the database.</summary>
    public void AtKeys(Action<Db, byte[]> call)
    {
        for (int sample = 0; sample < Calls; sample++)
        {
            call(Db, Key((((sample * 7 % Calls) + 1) * count / (Calls + 2)) + sample));
        }
    }

    /// <summary>The same, with a cursor at each key.</summary>
    public void AtCursor(Action<DbCursor> call) => AtKeys((_, key) =>
    {
        Assert.That(Cursor.Seek(key, out DbPair _));
        call(Cursor);
    });

    /// <summary>Leaves the work so far out of the cost.</summary>
    public void RestartMeter() => _start = Total;

    public void Dispose()
    {
        Enumerable.Reverse(_handles).ToList().ForEach(db => db.Dispose());
        if (_disk.BytesWritten > 0)
        {
            using Db db = Db.Open(path, info: subject.Info);
            db.AssertSound();
        }
    }

    private Db OpenAndCount()
    {
        Db db = Open();
        Assert.That(db.Count(), Is.EqualTo(count));
        RestartMeter();
        return db;
    }
}
