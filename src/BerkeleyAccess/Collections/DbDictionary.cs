using System.Collections;
using System.Diagnostics.CodeAnalysis;
using BerkeleyAccess.Collections;

namespace BerkeleyAccess;

/// <summary>
/// A thread-safe dictionary in a <see cref="DbStore"/>, or in a btree or hash file that <see cref="DbDictionary.Open"/> opens.
/// </summary>
/// <remarks>
/// In a file with duplicates, the indexer reads and replaces a key's first value, <see cref="Remove(TKey)"/> removes all of its
/// values, and enumeration and <see cref="Count"/> cover every pair.
/// </remarks>
/// <typeparam name="TKey">The type of the keys.</typeparam>
/// <typeparam name="TValue">The type of the values.</typeparam>
public sealed partial class DbDictionary<TKey, TValue>
    : DbCollection, IDictionary<TKey, TValue>, IReadOnlyDictionary<TKey, TValue>
    where TKey : notnull
{
    private readonly KeySpace _space;
    private readonly PairCodec<TKey, TValue> _pairs;
    private readonly IComparer<TKey>? _comparer;

    /// <summary>A dictionary with a handle of its own.</summary>
    internal DbDictionary(
        Db db,
        DbOptions? options,
        CallbackLock callbacks,
        KeySpace space,
        PairCodec<TKey, TValue> pairs,
        IComparer<TKey>? comparer)
        : base(db, options, callbacks) => (_space, _pairs, _comparer) = (space, pairs, comparer);

    /// <summary>A dictionary of a store.</summary>
    internal DbDictionary(DbCollection store, KeySpace space, PairCodec<TKey, TValue> pairs, IComparer<TKey>? comparer)
        : base(store) => (_space, _pairs, _comparer) = (space, pairs, comparer);

    /// <summary>The number of pairs. A store keeps it. A btree of its own has to read all of its leaves to know it.</summary>
    public int Count
    {
        get
        {
            using Lease lease = Dispatcher.Read();
            return CountIn(lease.Db);
        }
    }

    /// <summary>A live view of the keys, which decodes no value.</summary>
    public ICollection<TKey> Keys => field ??= View(_pairs.DecodeKey, ContainsKey);

    /// <summary>A live view of the values, which decodes no key.</summary>
    public ICollection<TValue> Values => field ??= View(pair => _pairs.DecodeValue(pair.Value));

    int ICollection<KeyValuePair<TKey, TValue>>.Count => Pairs.Count;

    IEnumerable<TKey> IReadOnlyDictionary<TKey, TValue>.Keys => Keys;

    IEnumerable<TValue> IReadOnlyDictionary<TKey, TValue>.Values => Values;

    private ICollection<KeyValuePair<TKey, TValue>> Pairs => field ??= View(ReadPair);

    /// <summary>Reads or stores a key's value. What is read is a copy: store it again after changing it.</summary>
    /// <exception cref="KeyNotFoundException">The key to read is absent.</exception>
    public TValue this[TKey key]
    {
        get => TryGetValue(key, out TValue? value) ? value : throw new KeyNotFoundException($"{Db.Name}: no key '{key}'.");
        set
        {
            using Lease lease = Dispatcher.Write();
            if (Db.AllowsDuplicates)
            {
                ReplaceFirst(key, value);
            }
            else
            {
                _space.Put(Db, EncodeNew(key), Encode(key, value), overwrite: true);
            }
        }
    }

    /// <inheritdoc/>
    public bool TryGetValue(TKey key, [MaybeNullWhen(false)] out TValue value)
    {
        using Lease lease = Dispatcher.Read();
        bool found = lease.Db.TryGet(Encode(key, lease), out ReadOnlySpan<byte> bytes);
        value = found ? _pairs.DecodeValue(bytes) : default;
        return found;
    }

    /// <inheritdoc/>
    public bool ContainsKey(TKey key)
    {
        using Lease lease = Dispatcher.Read();
        return lease.Db.ContainsKey(Encode(key, lease));
    }

    /// <summary>Whether there is a pair. It reads only the first, where LINQ's would count them all.</summary>
    public bool Any()
    {
        using Lease lease = Dispatcher.Read();
        using DbRange.Enumerator pairs = _space.All(lease.Db).GetEnumerator();
        return pairs.MoveNext();
    }

    /// <summary>Stores a pair, unless the key is there. Returns whether it did.</summary>
    public bool TryAdd(TKey key, TValue value)
    {
        using Lease lease = Dispatcher.Write();
        return _space.Put(Db, EncodeNew(key), Encode(key, value), overwrite: false);
    }

    /// <inheritdoc/>
    public void Add(TKey key, TValue value)
    {
        if (!TryAdd(key, value))
        {
            throw new ArgumentException($"{Db.Name}: the key '{key}' is there already.", nameof(key));
        }
    }

    /// <summary>Gives a key's value, after storing this one if the key is absent. Atomic across threads and processes.</summary>
    public TValue GetOrAdd(TKey key, TValue value) => GetOrAdd(key, _ => value);

    /// <summary>Gives a key's value, after creating one if the key is absent. Atomic across threads and processes.</summary>
    /// <param name="key">The key.</param>
    /// <param name="create">Runs at most once, while other writers wait.</param>
    public TValue GetOrAdd(TKey key, Func<TKey, TValue> create)
    {
        ArgumentNullException.ThrowIfNull(create);
        return TryGetValue(key, out TValue? value)
            ? value
            : Atomically(() => TryGetValue(key, out TValue? raced) ? raced : this[key] = create(key));
    }

    /// <summary>Stores a first value or an updated one, and returns it. Atomic across threads and processes.</summary>
    /// <param name="key">The key.</param>
    /// <param name="value">What to store if the key is absent.</param>
    /// <param name="update">Makes the new value from the old. Runs at most once, while other writers wait.</param>
    public TValue AddOrUpdate(TKey key, TValue value, Func<TKey, TValue, TValue> update) => AddOrUpdate(key, _ => value, update);

    /// <summary>Stores a first value or an updated one, and returns it. Atomic across threads and processes.</summary>
    /// <param name="key">The key.</param>
    /// <param name="create">Makes the value if the key is absent.</param>
    /// <param name="update">Makes the new value from the old. One of the two runs, once, while other writers wait.</param>
    public TValue AddOrUpdate(TKey key, Func<TKey, TValue> create, Func<TKey, TValue, TValue> update)
    {
        ArgumentNullException.ThrowIfNull(create);
        ArgumentNullException.ThrowIfNull(update);
        return Atomically(() => this[key] = TryGetValue(key, out TValue? old) ? update(key, old) : create(key));
    }

    /// <inheritdoc/>
    public bool Remove(TKey key)
    {
        using Lease lease = Dispatcher.Write();
        return _space.Delete(Db, Encode(key, lease));
    }

    /// <summary>Removes a key and gives the value that it had. Atomic across threads and processes.</summary>
    public bool TryRemove(TKey key, [MaybeNullWhen(false)] out TValue value)
    {
        (bool found, value) = Atomically(() => (TryGetValue(key, out TValue? old) && Remove(key), old));
        return found;
    }

    /// <summary>Removes every pair.</summary>
    public void Clear()
    {
        using Lease lease = Dispatcher.Write();
        _space.Clear(Db);
    }

    /// <summary>Opens a read-only view that stays at the last commit until it is disposed, and holds no writer back.</summary>
    /// <remarks>It lacks unsynced changes. It serves one call at a time, and may outlive this dictionary.</remarks>
    public DbDictionary<TKey, TValue> OpenSnapshot() =>
        new(Dispatcher.Readers.Open(isSnapshot: true), Options, Callbacks, _space, _pairs, _comparer);

    /// <summary>Streams the pairs, a btree's in key order. The dictionary may change meanwhile.</summary>
    /// <remarks>In a store, an enumeration that begins outside a transaction stays at one commit.</remarks>
    public IEnumerator<KeyValuePair<TKey, TValue>> GetEnumerator() => All().GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    void ICollection<KeyValuePair<TKey, TValue>>.Add(KeyValuePair<TKey, TValue> item) => Add(item.Key, item.Value);

    bool ICollection<KeyValuePair<TKey, TValue>>.Contains(KeyValuePair<TKey, TValue> item) => ContainsPair(item.Key, item.Value);

    bool ICollection<KeyValuePair<TKey, TValue>>.Remove(KeyValuePair<TKey, TValue> item) => RemovePair(item.Key, item.Value);

    void ICollection<KeyValuePair<TKey, TValue>>.CopyTo(KeyValuePair<TKey, TValue>[] array, int arrayIndex) =>
        Pairs.CopyTo(array, arrayIndex);

    private ReadOnlySpan<byte> Encode(TKey key, Lease lease) => _pairs.EncodeKey(key, lease.Reader.KeyBuffer);

    private ReadOnlySpan<byte> EncodeNew(TKey key) => _pairs.EncodeNewKey(key, Dispatcher.Own.KeyBuffer);

    private ReadOnlySpan<byte> Encode(TKey key, TValue value) => _pairs.EncodeValue(key, value, Dispatcher.Own.ValueBuffer);

    private int CountIn(Db db) => checked((int)_space.Count(db));

    private TResult Atomically<TResult>(Func<TResult> work)
    {
        using Lease lease = Dispatcher.Write();
        TResult result = default!;

        // The work makes at most one change, as its last step, so a failure leaves nothing to undo. A rollback would only lose
        // the caller's own changes.
        Db.Session.Scopes.Atomically(() => result = work(), undoesFailure: false);
        return result;
    }
}
