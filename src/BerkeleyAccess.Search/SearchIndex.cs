using System.Text;

namespace BerkeleyAccess.Search;

/// <summary>
/// An inverted index in one btree. Like a <see cref="Db"/>, it serves one thread at a time, and its changes become durable
/// and visible to other processes when it is synced or closed.
/// </summary>
public sealed class SearchIndex : IDisposable
{
    /// <summary>How deep a query's parentheses and negations may nest.</summary>
    public const int MaxQueryDepth = 100;

    private readonly Db _db;
    private readonly DocumentTable _documents;
    private readonly PostingLists _postings;
    private int _isInCall;

    private SearchIndex(Db db, IAnalyzer analyzer)
    {
        IndexKeys keys = new();
        _db = db;
        _documents = new DocumentTable(db, keys);
        _postings = new PostingLists(db, keys);
        Analyzer = analyzer;
    }

    /// <summary>What finds the words of texts and queries.</summary>
    public IAnalyzer Analyzer { get; }

    /// <summary>The number of documents.</summary>
    public long Count => IndexHeader.Read(_db).Documents;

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
        SearchIndex index = new(Db.Open(path, flags, new BTreeInfo(), options), analyzer ?? new UnicodeAnalyzer());
        try
        {
            index.InitializeIfEmpty();
            index.RequireAnalyzer(IndexHeader.Read(index._db).Analyzer, index._db);
            return index;
        }
        catch
        {
            index.Dispose();
            throw;
        }
    }

    /// <summary>Indexes a text. A document with the same URI is replaced.</summary>
    /// <returns>The document's id, which is new even when it replaces another.</returns>
    public long Add(string uri, string text, IReadOnlyDictionary<string, string>? attributes = null) =>
        Add(new SearchDocument(uri, Analyzer.Analyze(text), attributes));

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
        using DatabaseTransaction? transaction = _db.InTransaction || !_db.IsCrashSafe ? null : _db.BeginTransaction();
        Change(writer => documents.Aggregate(0L, (_, document) => writer.Add(document)));
        transaction?.Commit();
    }

    /// <summary>Adds another index's documents, as <see cref="AddRange"/> does. They replace those of the same URI.</summary>
    public void Merge(SearchIndex other)
    {
        ArgumentNullException.ThrowIfNull(other);
        if (other == this || (_db.Path is not null && other._db.Path == _db.Path))
        {
            throw new DatabaseException(DbError.InvalidArgument, $"{_db.Name}: an index cannot be merged into itself.");
        }

        RequireAnalyzer(other.Analyzer.Name, other._db);
        using DbLock pin = other._db.PinCommit();
        AddRange(other.Documents());
    }

    /// <summary>Removes a document. Returns false if there is none with this URI.</summary>
    public bool Remove(string uri) => Change(writer => _documents.FindId(uri) is long id && writer.Remove(id));

    /// <summary>Removes a document. Returns false if there is none with this id.</summary>
    public bool Remove(long id) => Change(writer => writer.Remove(id));

    /// <summary>Fetches a document, or null.</summary>
    public SearchDocument? Find(string uri) => Read(() => _documents.FindId(uri) is long id ? _documents.Find(id) : null);

    /// <summary>Fetches a document, or null.</summary>
    public SearchDocument? Find(long id) => Read(() => _documents.Find(id));

    /// <summary>Gives the documents one at a time, oldest first. The index may change meanwhile.</summary>
    public IEnumerable<SearchDocument> Documents()
    {
        for (long id = 0; Read(() => _documents.FindAfter(id)) is { } document; id = document.Id)
        {
            yield return document;
        }
    }

    /// <summary>Runs a query: words joined by <c>&amp;</c> or a space, <c>|</c>, <c>!</c> and parentheses.</summary>
    /// <param name="query">The query.</param>
    /// <param name="limit">The most hits to return. With 0 the matches are only counted.</param>
    /// <exception cref="QuerySyntaxException">The query cannot be read.</exception>
    public SearchResults Search(string query, int limit = 10)
    {
        ArgumentNullException.ThrowIfNull(query);
        return Run(new QueryParser(query, Analyzer).Parse(), limit);
    }

    /// <summary>Finds the documents that have a word, given in its normal form. No character of it is an operator.</summary>
    public SearchResults SearchWord(string normal, int limit = 10) => Run(new Query.Term(normal), limit);

    /// <summary>Counts the documents that have a word, given in its normal form, without reading its postings.</summary>
    public long CountDocuments(string normal) => Read(() => _postings.CountDocuments(normal));

    /// <summary>Counts the distinct words, by reading them all.</summary>
    public long CountWords() => Read(() =>
    {
        long count = 0;
        foreach (DbPair _ in _db.Prefix(IndexKeys.AllWords))
        {
            count++;
        }

        return count;
    });

    /// <summary>A document's most distinctive words by TF-IDF, best first. Empty if there is no such document.</summary>
    public IReadOnlyList<Keyword> Keywords(string uri, int limit = 10) => Read<Keyword[]>(() =>
    {
        double documents = Count;
        IReadOnlyList<Word> words = (_documents.FindId(uri) is long id ? _documents.Find(id)?.Words : null) ?? [];
        return [.. words.Where(static word => word.Normal.Length > 0).CountBy(static word => word.Normal)
            .Select(word => new Keyword(word.Key, word.Value * Math.Log((1 + documents) / _postings.CountDocuments(word.Key))))
            .OrderByDescending(static keyword => keyword.Score).ThenBy(static keyword => keyword.Word, StringComparer.Ordinal)
            .Take(limit)];
    });

    /// <inheritdoc cref="Db.BeginTransaction"/>
    public DatabaseTransaction BeginTransaction() => _db.BeginTransaction();

    /// <inheritdoc cref="Db.LockShared"/>
    public DbLock LockShared() => _db.LockShared();

    /// <inheritdoc cref="Db.LockExclusive"/>
    public DbLock LockExclusive() => _db.LockExclusive();

    /// <summary>Makes all changes durable, atomically, and releases the write lock.</summary>
    public void Sync() => _db.Sync();

    /// <summary>Checks the btree that holds the index.</summary>
    public IReadOnlyList<DbFault> Verify() => _db.Verify();

    /// <summary>Syncs and closes.</summary>
    public void Dispose() => _db.Dispose();

    private void InitializeIfEmpty()
    {
        bool IsEmpty() => _db.Seq(DbFlag.R_FIRST, out _) == DbStatus.NotFound;
        if (!_db.IsReadOnly && IsEmpty())
        {
            using DbLock writeLock = _db.LockExclusive();
            if (IsEmpty())
            {
                new IndexHeader(Analyzer.Name, Documents: 0, Words: 0, LastId: 0).Write(_db);
            }
        }
    }

    private void RequireAnalyzer(string name, Db holder)
    {
        if (name != Analyzer.Name)
        {
            string message = $"{holder.Name}: its words were found by the analyzer '{name}', not by '{Analyzer.Name}'.";
            throw new DatabaseException(DbError.InvalidArgument, message);
        }
    }

    private SearchResults Run(Query? query, int limit)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(limit);
        return query is null ? new SearchResults(0, []) : Read(() => new QueryRun(_db, _documents, _postings).Run(query, limit));
    }

    private T Read<T>(Func<T> work) => Guarded(() =>
    {
        using DbLock pin = _db.PinCommit();
        return work();
    });

    private T Change<T>(Func<IndexWriter, T> work) => Guarded(() =>
    {
        T result = default!;
        _db.Atomically(() =>
        {
            IndexWriter writer = new(_db, _documents, _postings);
            result = work(writer);
            writer.Finish();
        });
        return result;
    });

    /// <summary>The call guard. The handle's own would miss a thread that ran between two of our calls to it.</summary>
    private T Guarded<T>(Func<T> work)
    {
        if (Interlocked.Exchange(ref _isInCall, 1) == 1)
        {
            throw new InvalidOperationException($"{_db.Name}: the index is in another call. It serves one thread at a time.");
        }

        try
        {
            return work();
        }
        catch (EncoderFallbackException failure)
        {
            throw new DatabaseException(
                DbError.InvalidArgument, $"{_db.Name}: a lone surrogate cannot be stored exactly.", failure);
        }
        finally
        {
            Volatile.Write(ref _isInCall, 0);
        }
    }
}
