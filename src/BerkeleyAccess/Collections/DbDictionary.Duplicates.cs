using BerkeleyAccess.Collections;

namespace BerkeleyAccess;

// Keys with several values.
public sealed partial class DbDictionary<TKey, TValue>
{
    /// <summary>All values of a key, in their order; none if it is absent.</summary>
    public IReadOnlyList<TValue> GetValues(TKey key)
    {
        using Lease lease = Dispatcher.Read();
        return DuplicateScan.Read(lease.Db, Encode(key, lease), _pairs.DecodeValue);
    }

    /// <summary>How many values a key has.</summary>
    public long CountValues(TKey key)
    {
        using Lease lease = Dispatcher.Read();
        return lease.Db.CountValues(Encode(key, lease));
    }

    /// <summary>Stores a value before a key's others. Needs <see cref="BTreeInfo.Duplicates"/>.</summary>
    public void AddFirst(TKey key, TValue value)
    {
        using Lease lease = Dispatcher.Write();
        Db.AddFirst(EncodeNew(key), Encode(key, value));
    }

    /// <summary>Stores a value after a key's others. Needs <see cref="BTreeInfo.Duplicates"/>.</summary>
    public void AddLast(TKey key, TValue value)
    {
        using Lease lease = Dispatcher.Write();
        Db.AddLast(EncodeNew(key), Encode(key, value));
    }

    /// <summary>Whether one of a key's values equals this one.</summary>
    public bool ContainsPair(TKey key, TValue value)
    {
        using Lease lease = Dispatcher.Read();
        return DuplicateScan.Contains(lease.Db, Encode(key, lease), EqualTo(value));
    }

    /// <summary>Removes the first of a key's values that equals this one. Atomic across threads and processes.</summary>
    public bool RemovePair(TKey key, TValue value)
    {
        using Lease lease = Dispatcher.Write();
        return Db.AllowsDuplicates
            ? DuplicateScan.DeleteFirst(Db, Encode(key, lease), EqualTo(value))
            : Atomically(() => ContainsPair(key, value) && Remove(key));
    }

    private Func<ReadOnlySpan<byte>, bool> EqualTo(TValue value) =>
        bytes => BoundCodec<TValue>.AreEqual(_pairs.DecodeValue(bytes), value);

    private void ReplaceFirst(TKey key, TValue value) => Db.Atomically(() =>
    {
        using DuplicateScan scan = new(Db, EncodeNew(key));
        if (scan.Next(out _))
        {
            scan.Cursor.Replace(Encode(key, value));
        }
        else
        {
            Db.Put(scan.Key, Encode(key, value));
        }
    });
}
