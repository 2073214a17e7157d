using System.IO.Hashing;

namespace BerkeleyAccess.Tests.Crashes;

/// <summary>An access method through the public handle, with small pages and the smallest cache.</summary>
internal sealed class DbSubject(DbInfo info, OpenFlags flags, DbOptions options) : ISubject
{
    private const int KeyCount = 200;

    private readonly Db _db = Db.Open(SimulatedDisk.Database, flags, info with { CacheSize = 1 }, options);

    // By key, where an absent one is null; for recno, by position.
    private List<byte[]?> _values = [];

    public ulong Expected => _values.Select((value, index) => value is null ? 0 : XxHash3.HashToUInt64(value, index))
        .Aggregate(0UL, (sum, hash) => sum + hash);

    private bool IsRecno => info is RecnoInfo;

    public ulong Load()
    {
        _values = IsRecno ? [] : [.. new byte[]?[KeyCount]];
        foreach ((ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) in _db)
        {
            if (IsRecno)
            {
                _values.Add(value.ToArray());
            }
            else
            {
                _values[BitConverter.ToInt32(key) - 1] = value.ToArray();
            }
        }

        _db.AssertSound();
        return Expected;
    }

    public void Change(Random random, int size)
    {
        for (int count = 0; count < 2 * size; count++)
        {
            int index = random.Next(IsRecno ? _values.Count + 1 : KeyCount);
            if (random.Next(5) == 0 && _values.ElementAtOrDefault(index) is not null)
            {
                Delete(index);
            }
            else
            {
                Put(index, NewValue(random), inserts: IsRecno && (index == _values.Count || random.Next(3) > 0));
            }
        }
    }

    public void Sync() => _db.Sync();

    public void ChangeAndRollBack(Random random, int size)
    {
        using DatabaseTransaction transaction = _db.BeginTransaction();
        Change(random, size);
        transaction.Rollback();
    }

    public void Dispose() => _db.Dispose();

    private void Put(int index, byte[] value, bool inserts)
    {
        if (inserts)
        {
            _db.Put((uint)index, value, R_IAFTER);
            _values.Insert(index, value);
        }
        else
        {
            _db.Put(Records.Key(index + 1), value);
            _values[index] = value;
        }
    }

    private void Delete(int index)
    {
        _db.Delete(Records.Key(index + 1));
        _values[index] = null;
        if (IsRecno)
        {
            _values.RemoveAt(index);
        }
    }

    private byte[] NewValue(Random random)
    {
        int length = info is RecnoInfo { FixedLength: true } fixedLength ? fixedLength.RecordLength
            : random.Next(3) == 0 ? random.Next(2000, 6000)
            : random.Next(200);
        return random.GetItems("abcdefghijklmnop"u8, length);
    }
}
