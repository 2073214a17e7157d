using BerkeleyAccess.Handle;

namespace BerkeleyAccess;

/// <summary>An open database: the <c>DB</c> of dbopen(3).</summary>
/// <remarks>
/// A handle serves one thread at a time, and throws if two use it at once. The spans that it returns point into its cache,
/// and are valid until the next call on it; they may be passed to that call.
/// </remarks>
public sealed partial class Db : IDisposable
{
    /// <summary>The most bytes in a key or a value.</summary>
    public const int MaxItemLength = AccessMethod.MaxItemLength;

    private DbCursor? _cursor;

    private Db(Session session) => Session = session;

    /// <summary>The access method.</summary>
    public DatabaseType Type => Method.Type;

    /// <summary>The layout on disk, as of the last call. That of a hash table may change as it grows.</summary>
    public DbFormat Format => Method.Format;

    /// <summary>The settings that would make another database like this one.</summary>
    public DbInfo Info => Method.Describe(Session.Info);

    /// <summary>The file's absolute path, or null for a database in memory.</summary>
    public string? Path => Context.Store.Path;

    /// <summary>What messages call this database.</summary>
    public string Name => Context.Name;

    /// <summary>The file's descriptor, for the caller's own <c>flock</c> or <c>fcntl</c> locks: <c>fd</c>.</summary>
    /// <exception cref="DatabaseException">The database is in memory (<c>ENOENT</c>).</exception>
    public int Fd
    {
        get
        {
            const int ENOENT = 2;
            ObjectDisposedException.ThrowIf(Session.IsClosed, this);
            return Context.Store.Descriptor is >= 0 and int descriptor
                ? descriptor
                : throw new DatabaseException(DbError.System, ENOENT, $"{Name}: a database in memory has no descriptor.");
        }
    }

    /// <summary>Whether the file was opened for reading only.</summary>
    public bool IsReadOnly => Context.IsReadOnly;

    /// <summary>False if no journal can be created beside the file, so that a crash during a sync may damage it.</summary>
    public bool IsCrashSafe => Context.Store.IsCrashSafe;

    /// <summary>Whether pairs come in key order, so that ranges and backward moves work.</summary>
    public bool IsOrdered => Method.IsOrdered;

    /// <summary>Whether a key can have several values.</summary>
    public bool AllowsDuplicates => Method.AllowsDuplicates;

    /// <summary>Whether a transaction is open.</summary>
    public bool InTransaction => Session.Scopes.InTransaction;

    /// <summary>How many times a page was found in the cache.</summary>
    public long CacheHits => Context.Cache.Hits;

    /// <summary>How many pages were read from the file.</summary>
    public long CacheMisses => Context.Cache.Misses;

    internal Session Session { get; }

    private AccessMethod Method => Session.Method;

    private AccessContext Context => Method.Context;

    /// <summary>The cursor that <c>seq</c> and <see cref="DbFlag.R_CURSOR"/> use.</summary>
    private DbCursor Cursor => _cursor ??= OpenCursor();

    /// <summary>Opens or creates a database: <c>dbopen</c>.</summary>
    /// <param name="path">The file, or null for a database in memory.</param>
    /// <param name="flags">How to open it.</param>
    /// <param name="info">The access method and its settings. With null, the file decides, and a new one is a btree.</param>
    /// <param name="options">The mode of a new file, the durability, and the wait for locks.</param>
    public static Db Open(string? path, OpenFlags flags = OpenFlags.ReadOnly, DbInfo? info = null, DbOptions? options = null) =>
        new(Session.Open(path, flags, info, options ?? new DbOptions()));

    /// <summary>Finds a key's value, or the first of several: <c>get</c>.</summary>
    public bool TryGet(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value)
    {
        Session.Arguments.CheckKey(key);
        GetCall call = new(key);
        DbStatus status = Session.Read(ref call);
        value = Calls.Result(call.Value);
        return status == DbStatus.Success;
    }

    /// <summary>Whether a key is there. Its value is not read.</summary>
    public bool ContainsKey(ReadOnlySpan<byte> key) => TryGetLength(key, out _);

    /// <summary>Stores a pair: <c>put</c>.</summary>
    /// <param name="key">The key.</param>
    /// <param name="value">The value. Where there are duplicates, it goes before the key's older ones.</param>
    /// <param name="flag">None, R_NOOVERWRITE, R_CURSOR, R_SETCURSOR (btree and recno), R_IAFTER or R_IBEFORE (recno).</param>
    public DbStatus Put(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, DbFlag flag = DbFlag.None)
    {
        if (flag is not (DbFlag.None or DbFlag.R_NOOVERWRITE))
        {
            PutAtPosition(key, value, flag);
            return DbStatus.Success;
        }

        Session.Arguments.CheckKey(key);
        return Session.Change(new PutCall(new DbPair(key, value), overwrite: flag == DbFlag.None));
    }

    /// <summary>As <see cref="Put(ReadOnlySpan{byte}, ReadOnlySpan{byte}, DbFlag)"/>, but a duplicate goes last.</summary>
    public DbStatus PutLast(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) =>
        AllowsDuplicates ? Session.Change(new PutLastCall(new DbPair(key, value))) : Put(key, value);

    /// <summary>Removes every pair with a key, or with <see cref="DbFlag.R_CURSOR"/> the cursor's pair: <c>del</c>.</summary>
    public DbStatus Delete(ReadOnlySpan<byte> key, DbFlag flag = DbFlag.None)
    {
        if (flag != DbFlag.None)
        {
            return flag == DbFlag.R_CURSOR ? Calls.Found(Cursor.Delete()) : throw Unsupported("del", flag);
        }

        Session.Arguments.CheckKey(key);
        return Session.Change(new DeleteCall(key));
    }

    /// <summary>Moves the handle's cursor with R_FIRST, R_NEXT, R_LAST or R_PREV: <c>seq</c>.</summary>
    public DbStatus Seq(DbFlag flag, out DbPair pair) => Seq(flag, [], out pair);

    /// <summary>Moves the handle's cursor: <c>seq</c>. Only <see cref="DbFlag.R_CURSOR"/> uses the key.</summary>
    public DbStatus Seq(DbFlag flag, scoped ReadOnlySpan<byte> key, out DbPair pair)
    {
        Move move = flag switch
        {
            DbFlag.R_NEXT => Move.Next,
            DbFlag.R_PREV => Move.Previous,
            DbFlag.R_FIRST => Move.First,
            DbFlag.R_LAST => Move.Last,
            DbFlag.R_CURSOR => key.IsEmpty && Type == DatabaseType.BTree ? Move.First : Move.Seek,
            DbFlag.None when Type == DatabaseType.Hash => Move.Next,
            _ => throw Unsupported("seq", flag),
        };
        return Cursor.Go(move, key, out pair);
    }

    /// <summary>Reads the pair at the handle's cursor again. Returns false if it has been deleted.</summary>
    public bool TryGetCurrent(out DbPair pair) => Cursor.Current(out pair);

    /// <summary>Makes all changes durable, atomically, and lets other writers in: <c>sync</c>.</summary>
    /// <remarks>
    /// If a reader's lock makes this fail as <see cref="DbError.Busy"/>, the changes are kept for another try. Any other failure
    /// undoes them. It also fails, once, if an earlier call's failure has undone changes that were waiting for it.
    /// </remarks>
    /// <param name="flag">None, or for recno <see cref="DbFlag.R_RECNOSYNC"/>.</param>
    public void Sync(DbFlag flag = DbFlag.None)
    {
        bool treeOnly = flag == DbFlag.R_RECNOSYNC && Type == DatabaseType.Recno;
        Session.Scopes.Sync(flag == DbFlag.None || treeOnly ? treeOnly : throw Unsupported("sync", flag));
    }

    /// <summary>Syncs and closes: <c>close</c>. It rolls back an open transaction, and closes even if it throws.</summary>
    public void Close() => Session.Dispose();

    /// <summary>The same as <see cref="Close"/>.</summary>
    public void Dispose() => Close();

    /// <summary>Syncs earlier changes, takes the write lock, and begins a transaction. Transactions do not nest.</summary>
    public DatabaseTransaction BeginTransaction() => Session.Scopes.BeginTransaction();

    /// <summary>
    /// Opens a read-only view of the last commit, which stays the same until it is disposed, and holds no writer back.
    /// </summary>
    /// <remarks>
    /// The snapshot lacks this handle's unsynced changes. It may be used by another thread, in parallel with this handle, whose
    /// cache it shares. So the comparer or hash function, if there is one, must be thread-safe. It may outlive this handle.
    /// </remarks>
    public Db OpenSnapshot()
    {
        Session.ShareCache();
        return OpenReader(isSnapshot: true);
    }

    /// <summary>
    /// Keeps this handle at the last commit, with its own unsynced changes, until the scope ends, so that several reads agree.
    /// It allows no change. Other handles go on writing, unless this one had the write lock already, which it then keeps.
    /// </summary>
    public DbLock PinCommit() => new(Session.Scopes, ScopeKind.Pinned);

    /// <summary>Holds writers back until the scope ends, so that the file can be copied. It allows no change.</summary>
    public DbLock LockShared() => new(Session.Scopes, ScopeKind.Shared);

    /// <summary>Holds the write lock until the scope ends, and then syncs: for read-modify-write across processes.</summary>
    public DbLock LockExclusive() => new(Session.Scopes, ScopeKind.Exclusive);

    /// <summary>
    /// Runs several calls as one change: no other writer comes between them, and no sync, not even an automatic one, holds only
    /// some of them. If <paramref name="work"/> throws after a change, all that is not synced is undone. If that
    /// includes earlier changes, the next sync or close fails.
    /// </summary>
    public void Atomically(Action work)
    {
        ArgumentNullException.ThrowIfNull(work);
        Session.Scopes.Atomically(work);
    }

    /// <inheritdoc cref="Session.OpenReader"/>
    internal Db OpenReader(bool isSnapshot, DbInfo? info = null) => new(Session.OpenReader(isSnapshot, info));

    /// <inheritdoc cref="Session.Freeze"/>
    internal Func<Db>? Freeze() => Session.Freeze() is { } open ? () => new(open()) : null;

    private void PutAtPosition(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, DbFlag flag)
    {
        bool isRecno = Type == DatabaseType.Recno;
        switch (flag)
        {
            case DbFlag.R_CURSOR:
                if (!Cursor.Apply(isRecno ? Edit.Replace : Edit.ReplacePair, key, value))
                {
                    throw Context.Invalid("the cursor's pair has been deleted");
                }

                break;
            case DbFlag.R_SETCURSOR when IsOrdered:
                Session.Arguments.CheckKey(key);
                Cursor.Apply(Edit.PutAndMove, key, value);
                break;
            case DbFlag.R_IAFTER or DbFlag.R_IBEFORE when isRecno:
                long number = Session.Arguments.RecordNumber(key) + (flag == DbFlag.R_IAFTER ? 1L : 0L);
                Session.Arguments.CheckRecordNumber(number);
                uint record = (uint)number;
                Session.Change(new PairCall(
                    new DbPair(KeyOf(in record), value),
                    static (method, pair) => ((INumberedRecords)method).InsertRecord(pair.RecordNumber, pair.Value)));
                break;
            default:
                throw Unsupported("put", flag);
        }
    }

    private DatabaseException Unsupported(string call, DbFlag flag) =>
        Context.Invalid($"{call} on a {Type} does not take {flag}");
}
