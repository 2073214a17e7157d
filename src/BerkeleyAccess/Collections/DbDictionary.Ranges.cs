using BerkeleyAccess.Collections;
using BerkeleyAccess.Collections.Codecs;

namespace BerkeleyAccess;

// Ranges and enumeration.
public sealed partial class DbDictionary<TKey, TValue>
{
    /// <summary>
    /// Every pair. Use it with LINQ, which would first ask the dictionary for its count, at the cost of a scan.
    /// </summary>
    public DbDictionaryRange<TKey, TValue> All() => new(this, AllPairs);

    /// <summary>Every pair of a btree, last key first.</summary>
    public DbDictionaryRange<TKey, TValue> Reverse() => All().Reverse();

    /// <summary>The pairs of a btree whose keys are not less than <paramref name="first"/>.</summary>
    public DbDictionaryRange<TKey, TValue> From(TKey first)
    {
        byte[] least = EncodeBound(first);
        return new(this, db => db.From(least));
    }

    /// <summary>The pairs of a btree whose keys are less than <paramref name="end"/>.</summary>
    public DbDictionaryRange<TKey, TValue> Before(TKey end)
    {
        byte[] limit = EncodeBound(end);
        return new(this, db => db.Before(limit));
    }

    /// <summary>The pairs of a btree from <paramref name="first"/> up to, but without, <paramref name="end"/>.</summary>
    public DbDictionaryRange<TKey, TValue> Range(TKey first, TKey end)
    {
        (byte[] least, byte[] limit) = (EncodeBound(first), EncodeBound(end));
        return new(this, db => db.Range(least, limit));
    }

    /// <summary>The first pair: in a btree, that of the least key.</summary>
    /// <exception cref="InvalidOperationException">The dictionary is empty.</exception>
    public KeyValuePair<TKey, TValue> First() => All().First();

    /// <summary>The pair of a btree's greatest key.</summary>
    /// <exception cref="InvalidOperationException">The dictionary is empty.</exception>
    public KeyValuePair<TKey, TValue> Last() => Reverse().First();

    internal DbDictionaryRange<TKey, TValue> StartingWith(TKey prefix, Func<TKey, bool> starts)
    {
        using Lease lease = Dispatcher.Read();
        bool keepsPrefixes = _keys.Codec is StringCodec or BytesCodec;
        if (!keepsPrefixes || !lease.Db.Session.Method.IsInByteOrder)
        {
            return new(this, AllPairs, pair => starts(pair.Key));
        }

        int terminator = ReferenceEquals(_keys.Codec, DbCodec.NulTerminatedUtf8) ? 1 : 0;
        byte[] bytes = [.. Encode(prefix, lease)[..^terminator]];
        return new(this, db => db.Prefix(bytes));
    }

    /// <summary>The pairs whose encoded keys start with some bytes. The function gives null for a codec that has none.</summary>
    internal DbDictionaryRange<TKey, TValue> WithEncodedPrefix(Func<IDbCodec<TKey>, byte[]?> encode)
    {
        using Lease lease = Dispatcher.Read();
        bool hasComparer = Db.IsOrdered && !lease.Db.Session.Method.IsInByteOrder;
        return !hasComparer && encode(_keys.Codec) is { } bytes
            ? new(this, db => db.Prefix(bytes))
            : throw DatabaseException.Invalid(
                Db.Name, "a range over a key's leading parts needs the built-in key codec, with no filter and no comparer");
    }

    internal IEnumerable<KeyValuePair<TKey, TValue>> Scan(Func<Db, DbRange> range) =>
        Scan(range, pair => KeyValuePair.Create(ReadKey(pair), ReadValue(pair)));

    internal void RequireOrder()
    {
        if (!Db.IsOrdered)
        {
            throw DatabaseException.Invalid(Db.Name, "a hash table has no order; ranges, Reverse and Last need a btree");
        }
    }

    private TKey ReadKey(DbPair pair) => _keys.Decode(pair.Key);

    private TValue ReadValue(DbPair pair) => _values.Decode(pair.Value);

    private byte[] EncodeBound(TKey key)
    {
        using Lease lease = Dispatcher.Read();
        RequireOrder();
        return Encode(key, lease).ToArray();
    }
}
