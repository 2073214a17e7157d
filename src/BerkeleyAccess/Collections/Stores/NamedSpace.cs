using System.Buffers.Binary;
using System.Text;
using BerkeleyAccess.Handle;

namespace BerkeleyAccess.Collections.Stores;

/// <summary>One collection of a store: the keys with its prefix, and its entry in the catalog.</summary>
/// <remarks>
/// The entry holds the count and the schema. Each change checks and updates it in the same call on the handle, so no commit can
/// come between. A change also brings back an entry that has been dropped or rolled back.
/// </remarks>
internal sealed class NamedSpace : KeySpace
{
    private readonly string _file, _name;
    private readonly byte[] _entryKey, _schema, _prefix, _end;

    /// <param name="file">What messages call the store.</param>
    /// <param name="name">The collection's name.</param>
    /// <param name="schema">Its encodings and its order, in words.</param>
    public NamedSpace(string file, string name, string schema)
    {
        byte[] encodedName = StoreLayout.EncodeName(name);
        (_file, _name, _schema) = (file, name, Encoding.UTF8.GetBytes(schema));
        (_entryKey, _prefix) = (StoreLayout.EntryKey(encodedName), StoreLayout.KeyPrefix(encodedName, _schema));
        _end = new byte[_prefix.Length];
        Array.Resize(ref _end, _prefix.WriteSuccessor(_end));
    }

    private enum Change
    {
        Create,
        Add,
        Set,
        Delete,
        Clear,
    }

    public override byte[] Prefix => _prefix;

    public override bool PinsEnumerations => true;

    /// <summary>Removes a collection, whatever its schema. Returns false if there is none.</summary>
    public static bool Drop(Db db, string name)
    {
        byte[] encodedName = StoreLayout.EncodeName(name);
        bool exists = false;
        db.Session.Change(method =>
        {
            exists = method.Delete(StoreLayout.EntryKey(encodedName));
            DeleteAll(method, StoreLayout.NamePrefix(encodedName));
        });
        return exists;
    }

    public override DbRange All(Db db) => db.Range(_prefix, _end);

    public override DbRange From(Db db, byte[] first) => db.Range(first, _end);

    public override DbRange Before(Db db, byte[] end) => db.Range(_prefix, end);

    /// <summary>Throws if the collection is there with another schema.</summary>
    public bool Exists(Db db) => db.TryGet(_entryKey, out ReadOnlySpan<byte> entry) && CountIn(entry) >= 0;

    public override long Count(Db db) => db.TryGet(_entryKey, out ReadOnlySpan<byte> entry) ? CountIn(entry) : 0;

    public void Create(Db db) => Run(db, Change.Create, default);

    public override bool Put(Db db, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite) =>
        Run(db, overwrite ? Change.Set : Change.Add, new DbPair(key, value));

    public override bool Delete(Db db, ReadOnlySpan<byte> key) => Run(db, Change.Delete, new DbPair(key, []));

    public override void Clear(Db db) => Run(db, Change.Clear, default);

    /// <returns>Whether there was any.</returns>
    private static bool DeleteAll(AccessMethod method, byte[] prefix)
    {
        using AccessCursor cursor = method.OpenCursor();
        bool hasDeleted = false;
        for (DbStatus status = cursor.Seek(prefix, out DbPair pair);
            status == DbStatus.Success && pair.Key.StartsWith(prefix);
            status = cursor.Next(out pair))
        {
            hasDeleted |= cursor.Delete();
            method.Context.Cache.BeginCall();
        }

        return hasDeleted;
    }

    private bool Run(Db db, Change change, DbPair pair) =>
        db.Session.Change(new CountedCall(this, change, pair)) == DbStatus.Success;

    /// <returns>Whether anything changed.</returns>
    private bool Apply(AccessMethod method, Change change, DbPair pair)
    {
        bool exists = method.TryGet(_entryKey, out ReadOnlySpan<byte> entry);
        long count = exists ? CountIn(entry) : 0;
        long? newCount = change switch
        {
            Change.Create when !exists => 0,
            Change.Add or Change.Set when method.Put(pair.Key, pair.Value, overwrite: false) => count + 1,
            Change.Delete when method.Delete(pair.Key) => Math.Max(count - 1, 0),
            Change.Clear when DeleteAll(method, _prefix) || count > 0 => 0,
            _ => null,
        };
        if (newCount is null)
        {
            return change == Change.Set && method.Put(pair.Key, pair.Value, overwrite: true);
        }

        byte[] newEntry = [.. stackalloc byte[sizeof(long)], .. _schema];
        BinaryPrimitives.WriteInt64BigEndian(newEntry, newCount.Value);
        return method.Put(_entryKey, newEntry, overwrite: true);
    }

    private long CountIn(ReadOnlySpan<byte> entry)
    {
        if (!BinaryPrimitives.TryReadInt64BigEndian(entry, out long count) || count < 0)
        {
            throw new DatabaseException(DbError.Damaged, $"{_file}: the catalog's entry for '{_name}' is damaged.");
        }

        return entry[sizeof(long)..].SequenceEqual(_schema) ? count : throw DatabaseException.WrongFormat(
            _file,
            $"the collection '{_name}' has [{Encoding.UTF8.GetString(entry[sizeof(long)..])}], "
            + $"but is asked for with [{Encoding.UTF8.GetString(_schema)}]");
    }

    private ref struct CountedCall(NamedSpace space, Change change, DbPair pair) : ICall
    {
        private DbPair _pair = pair;

        public void Detach(Arguments arguments) => _pair = arguments.Detach(_pair);

        public readonly DbStatus Run(AccessMethod method, Arguments arguments) => Calls.Found(space.Apply(method, change, _pair));
    }
}
