using System.Diagnostics.CodeAnalysis;
using BerkeleyAccess.Collections;
using BerkeleyAccess.Collections.Codecs;

namespace BerkeleyAccess;

// Enumeration. The gate is held for one step at a time, so a loop's body may do anything, and other threads go on.
public sealed partial class DbDictionary<TKey, TValue>
{
    /// <summary>Every pair. Unlike the dictionary itself, this gives LINQ no count to ask for, which would cost a scan.</summary>
    public DbDictionaryRange<TKey, TValue> All() => new(this, default);

    /// <summary>Every pair of a btree, last key first.</summary>
    public DbDictionaryRange<TKey, TValue> Reverse() => All().Reverse();

    /// <summary>The pairs of a btree whose keys are not less than <paramref name="first"/>.</summary>
    public DbDictionaryRange<TKey, TValue> From(TKey first) => new(this, new Bounds(First: Bound(first)));

    /// <summary>The pairs of a btree whose keys are less than <paramref name="end"/>.</summary>
    public DbDictionaryRange<TKey, TValue> Before(TKey end) => new(this, new Bounds(End: Bound(end)));

    /// <summary>The pairs of a btree from <paramref name="first"/> up to, but without, <paramref name="end"/>.</summary>
    public DbDictionaryRange<TKey, TValue> Range(TKey first, TKey end) => new(this, new Bounds(Bound(first), Bound(end)));

    /// <summary>The first pair: in a btree, that of the least key.</summary>
    /// <exception cref="InvalidOperationException">The dictionary is empty.</exception>
    public KeyValuePair<TKey, TValue> First() => All().First();

    /// <summary>The pair of a btree's greatest key.</summary>
    /// <exception cref="InvalidOperationException">The dictionary is empty.</exception>
    public KeyValuePair<TKey, TValue> Last() => Reverse().First();

    internal DbDictionaryRange<TKey, TValue> StartingWith(TKey prefix, Func<TKey, bool> starts)
    {
        using FlowGate.Pass pass = Enter();
        bool keepsPrefixes = _keys.Codec is StringCodec or BytesCodec;
        if (!keepsPrefixes || !KeyRun.IsInByteOrder(Db))
        {
            return new(this, default, pair => starts(pair.Key));
        }

        ReadOnlySpan<byte> bytes = _keys.Encode(prefix);
        return new(this, Bounds.OfPrefix(ReferenceEquals(_keys.Codec, DbCodec.NulTerminatedUtf8) ? bytes[..^1] : bytes));
    }

    internal IEnumerable<KeyValuePair<TKey, TValue>> Scan(Bounds bounds) =>
        Scan(bounds, pair => KeyValuePair.Create(ReadKey(pair), ReadValue(pair)));

    internal void RequireOrder()
    {
        if (!Db.IsOrdered)
        {
            throw DatabaseException.Invalid(Db.Name, "a hash table has no order; ranges, Reverse and Last need a btree");
        }
    }

    private TKey ReadKey(DbPair pair) => _keys.Decode(pair.Key);

    private TValue ReadValue(DbPair pair) => _values.Decode(pair.Value);

    private byte[] Bound(TKey key)
    {
        using FlowGate.Pass pass = Enter();
        RequireOrder();
        return _keys.Encode(key).ToArray();
    }

    private IEnumerable<T> Scan<T>(Bounds bounds, Func<DbPair, T> read)
    {
        DbCursor cursor;
        using (Enter())
        {
            cursor = Db.OpenCursor();
        }

        try
        {
            for (bool started = false; Step(started, out T? item); started = true)
            {
                yield return item;
            }
        }
        finally
        {
            Close(cursor);
        }

        bool Step(bool started, [MaybeNullWhen(false)] out T item)
        {
            using FlowGate.Pass pass = Enter();
            bool found = started ? bounds.Advance(Db, cursor, out DbPair pair) : bounds.Start(Db, cursor, out pair);
            item = found ? read(pair) : default;
            return found;
        }
    }
}
