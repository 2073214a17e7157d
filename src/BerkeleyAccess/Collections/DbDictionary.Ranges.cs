using BerkeleyAccess.Collections;
using BerkeleyAccess.Collections.Codecs;
using BerkeleyAccess.Collections.Stores;

namespace BerkeleyAccess;

// Ranges and enumeration.
public sealed partial class DbDictionary<TKey, TValue>
{
    /// <summary>Every pair. With this, LINQ does not first ask for the count, which may cost a scan.</summary>
    public DbDictionaryRange<TKey, TValue> All() => new(this, _space.All);

    /// <summary>Every pair of a btree, last key first.</summary>
    public DbDictionaryRange<TKey, TValue> Reverse() => All().Reverse();

    /// <summary>The pairs of a btree whose keys are not less than <paramref name="first"/>.</summary>
    public DbDictionaryRange<TKey, TValue> From(TKey first)
    {
        byte[] least = EncodeBound(first);
        return new(this, db => _space.From(db, least));
    }

    /// <summary>The pairs of a btree whose keys are less than <paramref name="end"/>.</summary>
    public DbDictionaryRange<TKey, TValue> Before(TKey end)
    {
        byte[] limit = EncodeBound(end);
        return new(this, db => _space.Before(db, limit));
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

    /// <summary>The order that was given as one of keys.</summary>
    internal IComparer<TKey>? Comparer => _comparer;

    /// <summary>Whether the btree's comparer takes two keys for one. Null if it has none.</summary>
    internal Func<TKey, TKey, bool>? Equivalence => Db.Session.Info is BTreeInfo { Compare: { } compare }
        ? (left, right) => Compare(compare, left, right) == 0
        : null;

    /// <param name="prefix">The prefix.</param>
    /// <param name="starts">Whether a key starts with it, for where its bytes do not tell.</param>
    /// <param name="end">A key after all of those, if they are known to be adjacent.</param>
    internal DbDictionaryRange<TKey, TValue> StartingWith(TKey prefix, Func<TKey, bool> starts, TKey? end = default)
    {
        using Lease lease = Dispatcher.Read();
        bool keepsPrefixes = _pairs.StoredKeys is StringCodec or BytesCodec or Collation;
        if (!keepsPrefixes || !lease.Db.Session.Method.IsInByteOrder)
        {
            return (end is null ? All() : Range(prefix, end)).Filtered(pair => starts(pair.Key));
        }

        int terminator = ReferenceEquals(_pairs.StoredKeys, DbCodec.NulTerminatedUtf8) ? 1 : 0;
        byte[] bytes = [.. Encode(prefix, lease)[..^terminator]];
        return new(this, db => db.Prefix(bytes));
    }

    /// <summary>The pairs whose encoded keys start with some bytes. The function gives null for a codec that has none.</summary>
    internal DbDictionaryRange<TKey, TValue> WithEncodedPrefix(Func<IDbCodec<TKey>, byte[]?> encode)
    {
        using Lease lease = Dispatcher.Read();
        bool hasComparer = Db.IsOrdered && !lease.Db.Session.Method.IsInByteOrder;
        byte[] bytes = !hasComparer && encode(_pairs.StoredKeys) is { } leading
            ? [.. _space.Prefix, .. leading]
            : throw DatabaseException.Invalid(
                Db.Name, "a range over a key's leading parts needs the built-in key codec, with no filter and no comparer");
        return new(this, db => db.Prefix(bytes));
    }

    internal IEnumerable<KeyValuePair<TKey, TValue>> Stream(Func<Db, DbRange> range) => Stream(range, ReadPair);

    internal void RequireOrder()
    {
        if (!Db.IsOrdered)
        {
            throw DatabaseException.Invalid(Db.Name, "a hash table has no order; ranges, Reverse and Last need a btree");
        }
    }

    private KeyValuePair<TKey, TValue> ReadPair(DbPair pair) => new(_pairs.DecodeKey(pair), _pairs.DecodeValue(pair.Value));

    private IEnumerable<T> Stream<T>(Func<Db, DbRange> range, Func<DbPair, T> read) =>
        _space.PinsEnumerations ? PinnedScan.Of(Dispatcher, range, read, otherwise: Scan(range, read)) : Scan(range, read);

    private CollectionView<T> View<T>(Func<DbPair, T> read, Func<T, bool>? contains = null) =>
        new(Stream(_space.All, read), Dispatcher.Census, new(CountIn, db => Listing.ReadAll(_space.All(db), read)), contains);

    private int Compare(KeyComparer compare, TKey left, TKey right)
    {
        using Lease lease = Dispatcher.Read();
        return compare(Encode(left, lease), _pairs.EncodeKey(right, lease.Reader.ValueBuffer));
    }

    private byte[] EncodeBound(TKey key)
    {
        using Lease lease = Dispatcher.Read();
        RequireOrder();
        return Encode(key, lease).ToArray();
    }
}
