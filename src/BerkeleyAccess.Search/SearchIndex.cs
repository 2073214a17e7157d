using System.Text;

namespace BerkeleyAccess.Search;

/// <summary>
/// An inverted index in one btree. Its changes become durable and visible to other processes when it is synced or closed.
/// </summary>
/// <remarks>Threads may share it, by the rules of a <see cref="DbCollection"/>. Each call sees one whole state.</remarks>
public sealed class SearchIndex : IDisposable
{
    /// <summary>How deep a query's parentheses and negations may nest.</summary>
    public const int MaxQueryDepth = 100;

    private readonly SharedDb _db;
    private readonly IAnalyzer _threadSafeAnalyzer;
    private readonly string _name;
    private readonly string? _path;

    // The id of the thread that is in a change, or 0. Another thread may read a stale id, but never its own.
    private int _changingThread;

    private SearchIndex(SharedDb db, IAnalyzer analyzer)
    {
        (_db, Analyzer) = (db, analyzer);
        _threadSafeAnalyzer = analyzer is UnicodeAnalyzer or AccentFoldingAnalyzer ? analyzer : new LockedAnalyzer(analyzer);
        (_name, _path) = db.Write(handle =>
        {
            InitializeIfEmpty(handle);
            ReadHeader(handle);
            return (handle.Name, handle.Path);
        });
    }

    /// <summary>What finds the words of texts and queries.</summary>
    public IAnalyzer Analyzer { get; }

    /// <summary>The number of documents.</summary>
    public long Count => Read(IndexHeader.Read).Documents;

    /// <summary>Opens or creates an index.</summary>
    /// <param name="path">The file, or null for an index in memory.</param>
    /// <param name="flags">How to open it.</param>
    /// <param name="analyzer">The analyzer that the index was created with; by default a <see cref="UnicodeAnalyzer"/>.</param>
    /// <param name="options">The mode of a new file, the durability, and the wait for locks.</param>
    public static SearchIndex Open(
        string? path,
        OpenFlags flags = OpenFlags.ReadWrite | OpenFlags.Create,
        IAnalyzer? analyzer = null,
        DbOptions? options = null)
    {
        SharedDb db = new(path, flags, new BTreeInfo(), options);
        try
        {
            return new SearchIndex(db, analyzer ?? new UnicodeAnalyzer());
        }
        catch
        {
            db.Dispose();
            throw;
        }
    }

    /// <summary>Indexes a text. A document with the same URI is replaced.</summary>
    /// <returns>The document's id, which is new even when it replaces another.</returns>
    public long Add(string uri, string text, IReadOnlyDictionary<string, string>? attributes = null) =>
        Add(new SearchDocument(uri, _threadSafeAnalyzer.Analyze(text), attributes));

    /// <summary>Indexes a document. One with the same URI is replaced.</summary>
    /// <returns>The document's id, which is new even when it replaces another.</returns>
    public long Add(SearchDocument document)
    {
        ArgumentNullException.ThrowIfNull(document);
        return Change(writer => writer.Add(document));
    }

    /// <summary>Indexes many documents, all or none, and much faster than one by one. Outside a transaction it syncs.</summary>
    public void AddRange(IEnumerable<SearchDocument> documents)
    {
        ArgumentNullException.ThrowIfNull(documents);
        ChangeInTransaction(writer => AddAll(writer, documents));
    }

    /// <summary>Adds another index's documents, as <see cref="AddRange"/> does. They replace those of the same URI.</summary>
    public void Merge(SearchIndex other)
    {
        ArgumentNullException.ThrowIfNull(other);
        if (other == this || (_path is not null && other._path == _path))
        {
            throw new DatabaseException(DbError.InvalidArgument, $"{_name}: an index cannot be merged into itself.");
        }

        RequireAnalyzer(other.Analyzer.Name, other._name);

        // The source is taken second, when a read of it no longer waits for a merge that runs the other way.
        ChangeInTransaction(writer => other.Read(source =>
        {
            ReadHeader(source);
            return AddAll(writer, Walk(new DocumentTable(source).FindAfter));
        }));
    }

    /// <summary>Removes a document. Returns false if there is none with this URI.</summary>
    public bool Remove(string uri) => Change(writer => writer.Remove(uri));

    /// <summary>Removes a document. Returns false if there is none with this id.</summary>
    public bool Remove(long id) => Change(writer => writer.Remove(id));

    /// <summary>Fetches a document, or null.</summary>
    public SearchDocument? Find(string uri) => Read(db => new DocumentTable(db).Find(uri));

    /// <summary>Fetches a document, or null.</summary>
    public SearchDocument? Find(long id) => Read(db => new DocumentTable(db).Find(id));

    /// <summary>Gives the documents one at a time, oldest first. The index may change meanwhile.</summary>
    public IEnumerable<SearchDocument> Documents() => Walk(id => Read(db => new DocumentTable(db).FindAfter(id)));

    /// <summary>
    /// Runs a query of words, <c>prefix*</c> and <c>"quoted phrases"</c>. They are joined by a space or <c>&amp;</c>, or by
    /// <c>OR</c> or <c>|</c>; excluded by <c>-</c> or <c>!</c>; and grouped by parentheses.
    /// </summary>
    /// <param name="query">The query.</param>
    /// <param name="limit">The most hits to return. With 0 the matches are only counted.</param>
    /// <exception cref="QuerySyntaxException">The query cannot be read.</exception>
    public SearchResults Search(string query, int limit = 10) => Run(Parse(query, isLenient: false), limit);

    /// <summary>Like <see cref="Search"/>, for a search box: it leaves out an operator that is out of place.</summary>
    public SearchResults SearchLeniently(string query, int limit = 10) => Run(Parse(query, isLenient: true), limit);

    /// <summary>Finds the documents that have a word, given in its normal form. No character of it is an operator.</summary>
    public SearchResults SearchWord(string normal, int limit = 10) => Run(new Query.Term(normal), limit);

    /// <summary>Counts the documents that have a word, given in its normal form, without reading its postings.</summary>
    public long CountDocuments(string normal) => Read(db => new PostingLists(db).CountDocuments(normal));

    /// <summary>Counts the distinct words, by reading them all.</summary>
    public long CountWords() => Read(static db => new Vocabulary(db).Count());

    /// <summary>A document's most distinctive words by TF-IDF, best first. Empty if there is no such document.</summary>
    public IReadOnlyList<Keyword> Keywords(string uri, int limit = 10) => Read<Keyword[]>(db =>
    {
        double documents = IndexHeader.Read(db).Documents;
        PostingLists postings = new(db);
        IReadOnlyList<Word> words = new DocumentTable(db).Find(uri)?.Words ?? [];
        return [.. words.Where(static word => word.Normal.Length > 0).CountBy(static word => word.Normal)
            .Select(word => new Keyword(word.Key, word.Value * Math.Log((1 + documents) / postings.CountDocuments(word.Key))))
            .OrderByDescending(static keyword => keyword.Score).ThenBy(static keyword => keyword.Word, StringComparer.Ordinal)
            .Take(limit)];
    });

    /// <inheritdoc cref="SharedDb.BeginTransaction"/>
    public DatabaseTransaction BeginTransaction() => _db.BeginTransaction();

    /// <inheritdoc cref="SharedDb.LockShared"/>
    public DbLock LockShared() => _db.LockShared();

    /// <inheritdoc cref="SharedDb.LockExclusive"/>
    public DbLock LockExclusive() => _db.LockExclusive();

    /// <summary>Makes all changes durable, atomically, and releases the write lock.</summary>
    public void Sync() => _db.Sync();

    /// <summary>Checks the btree that holds the index.</summary>
    public IReadOnlyList<DbFault> Verify() => _db.Read(static db => db.Verify());

    /// <summary>Syncs and closes.</summary>
    public void Dispose() => _db.Dispose();

    private static long AddAll(IndexWriter writer, IEnumerable<SearchDocument> documents) =>
        documents.Aggregate(0L, (_, document) => writer.Add(document));

    private static IEnumerable<SearchDocument> Walk(Func<long, SearchDocument?> findAfter)
    {
        for (long id = 0; findAfter(id) is { } document; id = document.Id)
        {
            yield return document;
        }
    }

    private void InitializeIfEmpty(Db db)
    {
        bool IsEmpty() => db.Seq(DbFlag.R_FIRST, out _) == DbStatus.NotFound;
        if (!db.IsReadOnly && IsEmpty())
        {
            using DbLock writeLock = db.LockExclusive();
            if (IsEmpty())
            {
                new IndexHeader(Analyzer.Name, Documents: 0, Words: 0, LastId: 0).Write(db);
            }
        }
    }

    /// <summary>Checks the analyzer each time, since another handle may have truncated the file and built it anew.</summary>
    private IndexHeader ReadHeader(Db db)
    {
        IndexHeader header = IndexHeader.Read(db);
        RequireAnalyzer(header.Analyzer, db.Name);
        return header;
    }

    private void RequireAnalyzer(string name, string file)
    {
        if (name != Analyzer.Name)
        {
            string message = $"{file}: its words were found by the analyzer '{name}', not by '{Analyzer.Name}'.";
            throw new DatabaseException(DbError.InvalidArgument, message);
        }
    }

    private Query? Parse(string query, bool isLenient)
    {
        ArgumentNullException.ThrowIfNull(query);
        return new QueryParser(query, _threadSafeAnalyzer, isLenient).Parse();
    }

    private SearchResults Run(Query? query, int limit)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(limit);
        return query is null ? new SearchResults(0, []) : Read(db => new QueryRun(db, ReadHeader(db)).Run(query, limit));
    }

    private T Read<T>(Func<Db, T> read) => Guarded(() => _db.Read(read));

    private T Change<T>(Func<IndexWriter, T> change) => Guarded(() => _db.Write(db => Apply(db, change)));

    /// <summary>Unless the caller has a transaction, this syncs first, so that a failure undoes no earlier change.</summary>
    private void ChangeInTransaction(Func<IndexWriter, long> change) => Guarded(() => _db.Write(db =>
    {
        if (db.InTransaction)
        {
            return Apply(db, change);
        }

        // Without a journal there are no transactions, and two syncs come closest.
        db.Sync();
        using DatabaseTransaction? transaction = db.IsCrashSafe ? db.BeginTransaction() : null;
        long result = Apply(db, change);
        transaction?.Commit();
        db.Sync();
        return result;
    }));

    private T Apply<T>(Db db, Func<IndexWriter, T> change)
    {
        T result = default!;
        _changingThread = Environment.CurrentManagedThreadId;
        try
        {
            db.Atomically(() =>
            {
                IndexWriter writer = new(db, ReadHeader(db));
                result = change(writer);
                writer.Finish();
            });
            return result;
        }
        finally
        {
            _changingThread = 0;
        }
    }

    private T Guarded<T>(Func<T> call)
    {
        // Its postings are still in the writer's buffer, so the call would see half a change.
        if (_changingThread == Environment.CurrentManagedThreadId)
        {
            throw new InvalidOperationException($"{_name}: the documents that AddRange is reading cannot call its index.");
        }

        try
        {
            return call();
        }
        catch (EncoderFallbackException failure)
        {
            throw new DatabaseException(DbError.InvalidArgument, $"{_name}: a lone surrogate cannot be stored exactly.", failure);
        }
    }
}
