using System.Diagnostics.CodeAnalysis;
using BerkeleyAccess.Collections;
using BerkeleyAccess.Collections.Codecs;
using BerkeleyAccess.Collections.Stores;

namespace BerkeleyAccess;

/// <summary>Named, typed dictionaries in one btree file. Threads and processes may share it.</summary>
/// <remarks>
/// A change outside a transaction is durable when it returns, and an enumeration sees one commit. A transaction or a lock scope
/// covers the whole store, also if it is begun on one of its dictionaries.
/// </remarks>
public sealed class DbStore : DbCollection
{
    private DbStore(Db db, DbOptions options, CallbackLock callbacks)
        : base(db, options, callbacks)
    {
    }

    /// <summary>Opens a store. By default a missing file is created.</summary>
    /// <param name="path">The file, or null for a store in memory.</param>
    /// <param name="flags">How to open it.</param>
    /// <param name="info">The btree's page size and cache size. It must have neither a comparer nor duplicates.</param>
    /// <param name="options">
    /// The handle's settings; by default those with <see cref="Durability.Logged"/>. A store always commits each change, whatever
    /// <see cref="DbOptions.AutoCommit"/> says.
    /// </param>
    public static DbStore Open(
        string? path, OpenFlags flags = OpenFlags.ReadWrite | OpenFlags.Create, DbInfo? info = null, DbOptions? options = null)
    {
        if (info is HashInfo or RecnoInfo or BTreeInfo { Compare: not null } or BTreeInfo { Prefix: not null }
            or BTreeInfo { Duplicates: true })
        {
            throw new ArgumentException("A store is a btree in byte order, without duplicates.", nameof(info));
        }

        options = (options ?? new DbOptions { Durability = Durability.Logged }) with { AutoCommit = true };
        Db db = OpenHandle(path, flags, info, options);
        try
        {
            if (!db.IsCrashSafe && !db.IsReadOnly)
            {
                throw DatabaseException.Invalid(db.Name, "a store needs a journal, and none can be created in this directory");
            }

            StoreLayout.Establish(db);
            return new DbStore(db, options, new CallbackLock());
        }
        catch
        {
            db.Dispose();
            throw;
        }
    }

    /// <summary>
    /// Gives a dictionary, after creating it if the store has none of this name. Values that have no built-in codec are stored
    /// as JSON.
    /// </summary>
    /// <param name="name">Up to 200 bytes of UTF-8.</param>
    /// <param name="comparer">
    /// For strings, <see cref="StringComparer.Ordinal"/> or <see cref="StringComparer.OrdinalIgnoreCase"/>. By default keys have
    /// the order of their bytes.
    /// </param>
    /// <param name="keys">The codec of keys; by default <see cref="DbCodec.ForKey"/>.</param>
    /// <exception cref="DatabaseException">It was created with other encodings or another order.</exception>
    [RequiresUnreferencedCode(DefaultCodecs.NeedsReflection)]
    [RequiresDynamicCode(DefaultCodecs.NeedsReflection)]
    public DbDictionary<TKey, TValue> GetDictionary<TKey, TValue>(
        string name, IComparer<TKey>? comparer = null, IDbCodec<TKey>? keys = null)
        where TKey : notnull =>
        GetDictionary(name, DefaultCodecs.ForValue<TValue>(), comparer, keys ?? DefaultCodecs.ForKey<TKey>());

    /// <summary>Gives a dictionary, after creating it if the store has none of this name. It is safe to trim.</summary>
    /// <param name="name">Up to 200 bytes of UTF-8.</param>
    /// <param name="values">The codec of values, such as <see cref="DbCodec.ForValue"/> or <see cref="DbCodec.Json"/>.</param>
    /// <param name="comparer">
    /// For strings, <see cref="StringComparer.Ordinal"/> or <see cref="StringComparer.OrdinalIgnoreCase"/>. By default keys have
    /// the order of their bytes.
    /// </param>
    /// <param name="keys">The codec of keys; by default <see cref="DbCodec.ForKey"/>.</param>
    /// <exception cref="DatabaseException">It was created with other encodings or another order.</exception>
    public DbDictionary<TKey, TValue> GetDictionary<TKey, TValue>(
        string name, IDbCodec<TValue> values, IComparer<TKey>? comparer = null, IDbCodec<TKey>? keys = null)
        where TKey : notnull
    {
        ArgumentNullException.ThrowIfNull(values);
        values = DefaultCodecs.InPlaceOfDefault(values);
        keys ??= DbCodec.ForKey<TKey>();
        Collation? collation = comparer is null ? null : Collation.For(comparer);
        string schema = $"keys: {CodecNames.Of(keys)}; order: {collation?.Name ?? Collation.OfBytes}; "
            + $"values: {CodecNames.Of(values)}";
        NamedSpace space = new(Db.Name, name, schema);
        CreateIfAbsent(space);

        BoundCodec<TKey>? sortKeys = collation is null ? null : Bind((IDbCodec<TKey>)(object)collation, "key");
        PairCodec<TKey, TValue> pairs = new(space.Prefix, Bind(keys, "key"), Bind(values, "value"), sortKeys);
        return new DbDictionary<TKey, TValue>(this, space, pairs, comparer);

        BoundCodec<T> Bind<T>(IDbCodec<T> codec, string part) => new(codec, Db.Name, $"{part} of '{name}'", Callbacks.For(codec));
    }

    /// <summary>The names of the collections, in order.</summary>
    public IReadOnlyList<string> ListCollections()
    {
        using Lease lease = Dispatcher.Read();
        return StoreLayout.ListNames(lease.Db);
    }

    /// <summary>Removes a collection and its pairs, and frees its name. Returns false if there is none.</summary>
    /// <remarks>A dictionary of it that is still in use is empty, and creates the collection again if it is added to.</remarks>
    public bool Drop(string name)
    {
        using Lease lease = Dispatcher.Write();
        return NamedSpace.Drop(Db, name);
    }

    /// <summary>Opens a read-only view of all collections, which stays at the last commit until it is disposed.</summary>
    /// <remarks>It holds no writer back, serves one call at a time, and may outlive this store.</remarks>
    public DbStore OpenSnapshot() => new(Dispatcher.Readers.Open(isSnapshot: true), Options, Callbacks);

    private void CreateIfAbsent(NamedSpace space)
    {
        using (Lease lease = Dispatcher.Read())
        {
            if (space.Exists(lease.Db) || IsReadOnly)
            {
                return;
            }
        }

        using (Dispatcher.Write())
        {
            space.Create(Db);
        }
    }
}
