using System.Buffers.Binary;
using System.IO.Hashing;
using System.Text;

namespace BerkeleyAccess.Collections.Stores;

/// <summary>The keys of a store's file. docs/store-format.md has the layout.</summary>
internal static class StoreLayout
{
    public const int LongestName = 200;

    private static ReadOnlySpan<byte> MarkerKey => "\0BerkeleyAccess store"u8;

    private static ReadOnlySpan<byte> Version => "1"u8;

    private static ReadOnlySpan<byte> CatalogPrefix => "\0collection "u8;

    /// <summary>Makes an empty btree a store, and refuses any other file that is not one.</summary>
    public static void Establish(Db db)
    {
        if (db.Type == DatabaseType.Recno || !db.IsOrdered || db.AllowsDuplicates)
        {
            throw DatabaseException.WrongFormat(db.Name, "it is not a store, which is a btree without duplicates");
        }

        if (!IsMarked(db) && !db.IsReadOnly)
        {
            using DbLock scope = db.LockExclusive();
            if (!IsMarked(db))
            {
                db.Put(MarkerKey, Version);
            }
        }
    }

    public static byte[] EncodeName(string name)
    {
        ArgumentException.ThrowIfNullOrEmpty(name);
        byte[] bytes = Encoding.UTF8.GetBytes(name);
        return bytes.Length <= LongestName && !name.Contains('\0') && Encoding.UTF8.GetString(bytes) == name
            ? bytes
            : throw new ArgumentException($"A name has at most {LongestName} bytes of valid UTF-8, and no NUL.", nameof(name));
    }

    public static byte[] EntryKey(byte[] name) => [.. CatalogPrefix, .. name];

    /// <summary>What the keys of every collection that has had this name start with.</summary>
    public static byte[] NamePrefix(byte[] name) => [.. name, 0];

    /// <summary>
    /// The schema's hash is part of the prefix. So once a name is dropped and used for other types, a dictionary that is still
    /// open finds nothing to misread, and its reads need not consult the catalog.
    /// </summary>
    public static byte[] KeyPrefix(byte[] name, byte[] schema)
    {
        byte[] prefix = [.. NamePrefix(name), .. stackalloc byte[sizeof(uint)]];
        BinaryPrimitives.WriteUInt32BigEndian(prefix.AsSpan(^sizeof(uint)), XxHash32.HashToUInt32(schema));
        return prefix;
    }

    public static List<string> ListNames(Db db)
    {
        using DbLock pin = db.PinCommit();
        List<string> names = [];
        foreach (DbPair entry in db.Prefix(CatalogPrefix))
        {
            names.Add(Encoding.UTF8.GetString(entry.Key[CatalogPrefix.Length..]));
        }

        return names;
    }

    /// <summary>False for an empty file.</summary>
    private static bool IsMarked(Db db)
    {
        using DbLock pin = db.PinCommit();
        if (db.TryGet(MarkerKey, out ReadOnlySpan<byte> version))
        {
            return version.SequenceEqual(Version)
                ? true
                : throw DatabaseException.WrongFormat(db.Name, "it is a store of a later version; upgrade BerkeleyAccess");
        }

        return db.Seq(DbFlag.R_FIRST, out _) == DbStatus.Success
            ? throw DatabaseException.WrongFormat(db.Name, "it holds pairs, but is not a store; open it as a DbDictionary")
            : false;
    }
}
