using BerkeleyAccess.Collections;

namespace BerkeleyAccess;

/// <summary>Opens a <see cref="DbDictionary{TKey, TValue}"/>.</summary>
public static class DbDictionary
{
    /// <summary>Opens a btree or hash file as a dictionary. By default a missing file is created, as a btree.</summary>
    /// <param name="path">The file, or null for a dictionary in memory.</param>
    /// <param name="flags">How to open it.</param>
    /// <param name="info">A <see cref="BTreeInfo"/> or a <see cref="HashInfo"/>; by default, whichever the file is.</param>
    /// <param name="options">The handle's settings.</param>
    /// <param name="keys">The codec of keys; by default <see cref="DbCodec.ForKey"/>.</param>
    /// <param name="values">The codec of values; by default <see cref="DbCodec.ForValue"/>.</param>
    /// <param name="comparer">
    /// The order of a btree's keys; by default that of their bytes. The file does not record it: pass it to every open.
    /// </param>
    public static DbDictionary<TKey, TValue> Open<TKey, TValue>(
        string? path,
        OpenFlags flags = OpenFlags.ReadWrite | OpenFlags.Create,
        DbInfo? info = null,
        DbOptions? options = null,
        IDbCodec<TKey>? keys = null,
        IDbCodec<TValue>? values = null,
        IComparer<TKey>? comparer = null)
        where TKey : notnull
    {
        keys ??= DbCodec.ForKey<TKey>();
        values ??= DbCodec.ForValue<TValue>();
        CallbackLock callbacks = new();
        info = comparer is null
            ? callbacks.Guard(info)
            : Ordered(info ?? new BTreeInfo(), ToKeyComparer(comparer, keys, path ?? "(memory)", callbacks), nameof(comparer));
        Db db = DbCollection.OpenHandle(path, flags, info, options);
        if (db.Type == DatabaseType.Recno)
        {
            db.Dispose();
            throw DatabaseException.WrongFormat(db.Name, "it holds numbered records, not pairs; open it as a DbList");
        }

        PairCodec<TKey, TValue> pairs =
            new([], new(keys, db.Name, "key", callbacks.For(keys)), new(values, db.Name, "value", callbacks.For(values)));
        return new DbDictionary<TKey, TValue>(db, options, callbacks, KeySpace.WholeFile, pairs, comparer);
    }

    /// <summary>The pairs whose keys start with some text, or with what the dictionary's comparer takes for it.</summary>
    /// <remarks>This reads only those pairs. In a hash table, or with a key filter or a comparer that is not ordinal, it
    /// reads all.</remarks>
    public static DbDictionaryRange<string, TValue> Prefix<TValue>(this DbDictionary<string, TValue> dictionary, string prefix)
    {
        ArgumentNullException.ThrowIfNull(dictionary);
        ArgumentNullException.ThrowIfNull(prefix);
        Func<string, bool> starts = PrefixMatch.Of(prefix, dictionary.Comparer, dictionary.Equivalence);
        return dictionary.StartingWith(prefix, starts, PrefixMatch.EndOf(prefix, dictionary.Comparer));
    }

    /// <summary>The pairs whose keys start with some bytes, or with what the dictionary's comparer takes for them.</summary>
    /// <remarks>This reads only those pairs, unless there is a comparer, a key filter or no order: then it reads all.</remarks>
    public static DbDictionaryRange<byte[], TValue> Prefix<TValue>(
        this DbDictionary<byte[], TValue> dictionary, ReadOnlySpan<byte> prefix)
    {
        ArgumentNullException.ThrowIfNull(dictionary);
        byte[] start = prefix.ToArray();
        return dictionary.StartingWith(start, PrefixMatch.Of(start, dictionary.Equivalence));
    }

    private static KeyComparer ToKeyComparer<TKey>(
        IComparer<TKey> comparer, IDbCodec<TKey> codec, string file, CallbackLock callbacks)
    {
        BoundCodec<TKey> keys = new(codec, file, "key", callbacks: null);
        KeyComparer compare = (left, right) => comparer.Compare(keys.Decode(left), keys.Decode(right));
        bool isFrameworks = ReferenceEquals(comparer, Comparer<TKey>.Default)
            || (comparer is StringComparer && comparer.GetType().Assembly == typeof(StringComparer).Assembly);
        return isFrameworks && IBuiltIn.IsSafe(codec) ? compare : callbacks.Guard(compare)!;
    }

    private static BTreeInfo Ordered(DbInfo info, KeyComparer compare, string parameter) =>
        info is BTreeInfo { Compare: null, Prefix: null } tree
            ? tree with { Compare = compare }
            : throw new ArgumentException("A comparer needs a BTreeInfo that has no Compare or Prefix.", parameter);
}
