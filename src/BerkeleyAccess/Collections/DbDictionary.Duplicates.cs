using BerkeleyAccess.Collections;

namespace BerkeleyAccess;

// Keys with several values.
public sealed partial class DbDictionary<TKey, TValue>
{
    /// <summary>All values of a key, in their order; none if it is absent.</summary>
    public IReadOnlyList<TValue> GetValues(TKey key)
    {
        using FlowGate.Pass pass = Enter();
        return DuplicateScan.Read(Db, _keys.Encode(key), _values.Decode);
    }

    /// <summary>How many values a key has.</summary>
    public long CountValues(TKey key)
    {
        using FlowGate.Pass pass = Enter();
        return Db.CountValues(_keys.Encode(key));
    }

    /// <summary>Stores a value before a key's others. Needs <see cref="BTreeInfo.Duplicates"/>.</summary>
    public void AddFirst(TKey key, TValue value)
    {
        using FlowGate.Pass pass = Enter();
        Db.AddFirst(_keys.Encode(key), _values.Encode(value));
    }

    /// <summary>Stores a value after a key's others. Needs <see cref="BTreeInfo.Duplicates"/>.</summary>
    public void AddLast(TKey key, TValue value)
    {
        using FlowGate.Pass pass = Enter();
        Db.AddLast(_keys.Encode(key), _values.Encode(value));
    }

    /// <summary>Whether one of a key's values equals this one.</summary>
    public bool ContainsPair(TKey key, TValue value)
    {
        using FlowGate.Pass pass = Enter();
        return DuplicateScan.Contains(Db, _keys.Encode(key), EqualTo(value));
    }

    /// <summary>Removes the first of a key's values that equals this one. Atomic across threads and processes.</summary>
    public bool RemovePair(TKey key, TValue value)
    {
        using FlowGate.Pass pass = Enter();
        return DuplicateScan.DeleteFirst(Db, _keys.Encode(key), EqualTo(value));
    }

    private Func<ReadOnlySpan<byte>, bool> EqualTo(TValue value) =>
        bytes => BoundCodec<TValue>.AreEqual(_values.Decode(bytes), value);

    private void ReplaceFirst(TKey key, TValue value) => Db.Atomically(() =>
    {
        using DuplicateScan scan = new(Db, _keys.Encode(key));
        if (scan.Next(out _))
        {
            scan.Cursor.Replace(_values.Encode(value));
        }
        else
        {
            Db.Put(scan.Key, _values.Encode(value));
        }
    });
}
