using BerkeleyAccess.Documents.Nodes;
using BerkeleyAccess.Documents.Records;

namespace BerkeleyAccess.Documents;

/// <summary>Maps and lists, nested to any depth, in one btree file.</summary>
/// <remarks>
/// Threads may share a document's nodes. Transactions and lock scopes act on the whole handle, so a thread that needs its own
/// must open the file again.
/// </remarks>
public sealed class Document : IDisposable
{
    /// <summary>How many levels of maps and lists one import or export can have.</summary>
    public const int MaxDepth = 1000;

    private readonly DocumentFile _file;

    private Document(DocumentFile file, DocumentKind rootKind)
    {
        _file = file;
        Root = new StoredNode(_file, rootKind, Graph.RootId);
    }

    /// <summary>The map or list that holds everything else.</summary>
    public DocumentNode Root { get; }

    /// <summary>Opens a document. By default a missing file is created.</summary>
    /// <param name="path">The file, or null for a document in memory.</param>
    /// <param name="flags">How to open it.</param>
    /// <param name="options">The root's kind, filters, and the handle's settings.</param>
    public static Document Open(
        string? path, OpenFlags flags = OpenFlags.ReadWrite | OpenFlags.Create, DocumentOptions? options = null)
    {
        options ??= new DocumentOptions();
        if (options.RootKind is not (DocumentKind.Map or DocumentKind.List))
        {
            throw new ArgumentException($"The root must be a Map or a List, not {options.RootKind}.", nameof(options));
        }

        Db db = Db.Open(path, flags, new BTreeInfo { CacheSize = options.CacheSize }, options.Database);
        try
        {
            if (!db.IsReadOnly && !db.AllowsDuplicates && IsEmpty(db))
            {
                Initialize(db, options);
            }

            FileHeader header = FileHeader.Read(db);
            header.RequireFilters(db, options);
            return new Document(new DocumentFile(db, options), header.RootKind);
        }
        catch
        {
            db.Dispose();
            throw;
        }
    }

    /// <summary>Collects a closed file's cycles, and then gives its free space back. It needs no filters.</summary>
    /// <returns>How many bytes the file shrank by.</returns>
    public static long Compact(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        using (Db db = Db.Open(path, OpenFlags.ReadWrite, new BTreeInfo()))
        {
            FileHeader.Read(db);
            db.Atomically(() => CycleCollector.Collect(new Graph(db)));
        }

        return DbMaintenance.Compact(path);
    }

    /// <summary>Frees the maps and lists that refer to each other but are unreachable. Reads the whole file.</summary>
    /// <returns>How many were freed.</returns>
    public long CollectCycles()
    {
        long freed = 0;
        _file.Change(() => freed = CycleCollector.Collect(_file.Graph));
        return freed;
    }

    /// <inheritdoc cref="Db.BeginTransaction"/>
    public DatabaseTransaction BeginTransaction() => _file.BeginTransaction();

    /// <summary>Opens a read-only view that stays at the last commit until it is disposed, and holds no writer back.</summary>
    /// <remarks>
    /// It lacks the changes that are not synced, and may outlive this document. If another thread uses it, the filters must be
    /// thread-safe.
    /// </remarks>
    public Document OpenSnapshot() => new(_file.OpenSnapshot(), Root.Kind);

    /// <inheritdoc cref="Db.LockShared"/>
    public DbLock LockShared() => _file.Db.LockShared();

    /// <inheritdoc cref="Db.LockExclusive"/>
    public DbLock LockExclusive() => _file.Db.LockExclusive();

    /// <summary>Makes all changes durable and visible to other processes, and releases the write lock.</summary>
    public void Sync() => _file.Sync();

    /// <summary>Syncs and closes the file. An open transaction is rolled back.</summary>
    public void Dispose() => _file.Dispose();

    private static bool IsEmpty(Db db) => db.Seq(DbFlag.R_FIRST, out _) == DbStatus.NotFound;

    private static void Initialize(Db db, DocumentOptions options)
    {
        using DbLock writeLock = db.LockExclusive();
        db.Atomically(() =>
        {
            // Another process may have initialized the file before we took the lock.
            if (IsEmpty(db))
            {
                new FileHeader(options.RootKind, FileHeader.FiltersOf(options), NodesCreated: 0).Write(db);
                new NodeRecord(Graph.RootId, options.RootKind).Write(db);
            }
        });
    }
}
