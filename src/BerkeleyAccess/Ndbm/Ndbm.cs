using BerkeleyAccess.Detection;

namespace BerkeleyAccess;

/// <summary>
/// The calls of POSIX <c>ndbm.h</c>, over a hash table named <c>BASE.db</c>. It serves one thread at a time. Failures throw
/// <see cref="DatabaseException"/>, so there is no <c>dbm_error</c> to ask.
/// </summary>
public sealed class Ndbm : IDisposable
{
    /// <summary><c>DBM_SUFFIX</c>: what is added to the base to name the file.</summary>
    public const string Suffix = ".db";

    // A key from a scan is a copy, because callers pass it to Fetch, Store and Delete, and then use it again.
    private readonly ResultBuffer _key = new();

    private Ndbm(Db database) => Database = database;

    /// <summary>The settings of a new table, unless others are given: those of db 1.85's ndbm.</summary>
    public static HashInfo DefaultInfo { get; } = new() { BucketSize = 4096, FillFactor = 40 };

    /// <summary>The table itself, for what ndbm lacks: syncs, transactions and locks, and the descriptor.</summary>
    public Db Database { get; }

    /// <summary><c>dbm_open</c>. Without a <c>BASE.db</c>, it opens GDBM's or SDBM's <c>BASE.pag</c>, for reading only.</summary>
    /// <param name="basePath">The file's path without <see cref="Suffix"/>.</param>
    /// <param name="flags">How to open it.</param>
    /// <param name="info">The table's settings, or null for <see cref="DefaultInfo"/>.</param>
    /// <param name="options">The mode, the wait for a lock, and the durability.</param>
    public static Ndbm Open(
        string basePath, OpenFlags flags = OpenFlags.ReadOnly, HashInfo? info = null, DbOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(basePath);
        string table = basePath + Suffix;
        string? pages = DbmFiles.PagesInPlaceOf(table, basePath, options);

        // A new, empty table beside another library's files would look like lost data.
        return pages is not null && flags.HasFlag(OpenFlags.ReadWrite)
            ? throw DatabaseException.WrongFormat(
                pages,
                $"the files of GDBM or SDBM can only be read, and there is no {table}. Make it with "
                + $"'bdb convert --type hash {pages} {table}', or remove the .pag and .dir files to start empty")
            : new Ndbm(Db.Open(pages ?? table, flags, info ?? DefaultInfo, options));
    }

    /// <summary><c>dbm_fetch</c>: a copy of the key's value, or null if it is absent.</summary>
    public byte[]? Fetch(ReadOnlySpan<byte> key) => TryFetch(key, out ReadOnlySpan<byte> value) ? value.ToArray() : null;

    /// <summary><c>dbm_fetch</c> with no copy. The value is valid until the next call.</summary>
    public bool TryFetch(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value) => Database.TryGet(key, out value);

    /// <summary><c>dbm_store</c>.</summary>
    /// <returns>False if the mode is <see cref="StoreMode.Insert"/> and the key is there.</returns>
    public bool Store(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, StoreMode mode = StoreMode.Replace) => mode switch
    {
        StoreMode.Insert => Database.Put(key, value, DbFlag.R_NOOVERWRITE) == DbStatus.Success,
        StoreMode.Replace => Database.Put(key, value) == DbStatus.Success,
        _ => throw new ArgumentOutOfRangeException(nameof(mode)),
    };

    /// <summary><c>dbm_delete</c>.</summary>
    /// <returns>False if the key is absent.</returns>
    public bool Delete(ReadOnlySpan<byte> key) => Database.Delete(key) == DbStatus.Success;

    /// <summary><c>dbm_firstkey</c>: starts a scan, in no particular order. The key is valid until its next step.</summary>
    /// <returns>False if the table is empty.</returns>
    public bool FirstKey(out ReadOnlySpan<byte> key) => Step(DbFlag.R_FIRST, out key);

    /// <summary><c>dbm_nextkey</c>. Deleting pairs and replacing values do not disturb a scan.</summary>
    /// <returns>False after the last key, and from then on.</returns>
    public bool NextKey(out ReadOnlySpan<byte> key) => Step(DbFlag.R_NEXT, out key);

    /// <summary><c>dbm_close</c>: syncs and closes.</summary>
    public void Close() => Database.Close();

    /// <inheritdoc cref="Close"/>
    public void Dispose() => Close();

    private bool Step(DbFlag flag, out ReadOnlySpan<byte> key)
    {
        bool isFound = Database.Seq(flag, out DbPair pair) == DbStatus.Success;
        key = isFound ? _key.Copy(pair.Key) : default;
        return isFound;
    }
}
