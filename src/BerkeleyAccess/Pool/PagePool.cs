using BerkeleyAccess.Memory;
using BerkeleyAccess.Pool;
using BerkeleyAccess.Storage;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess;

/// <summary>A file as cached, numbered pages: mpool(3). It serves one thread at a time.</summary>
public sealed class PagePool : IDisposable
{
    private const int MinPageSize = 16;

    // An access method's results stay valid for this many gets after their page is put back.
    private const int GetsPerHold = 16;

    private readonly PageCache _cache;
    private readonly Filters _filters = new();
    private readonly CallGate _gate;
    private readonly bool _isStandalone;
    private uint _lastCall;
    private int _getsInCall;

    /// <summary>The pool of an access method, whose handle owns the cache.</summary>
    internal PagePool(PageCache cache, int pageSize)
        : this(cache, pageSize, new CallGate(cache.Store.Name), isStandalone: false)
    {
    }

    private PagePool(PageCache cache, int pageSize, CallGate gate, bool isStandalone)
    {
        if (pageSize is < MinPageSize or > PageSizes.Max)
        {
            throw DatabaseException.Invalid(
                cache.Store.Name, $"a page has {MinPageSize} to {PageSizes.Max} bytes, not {pageSize}");
        }

        _cache = cache;
        _gate = gate;
        _isStandalone = isStandalone;

        // The pool's user pins pages, and may write to one before it says so.
        cache.MakePrivate();
        cache.Configure(pageSize, codec: _filters);
        cache.Discard();
    }

    /// <summary>The size of a page, in bytes.</summary>
    public int PageSize => _cache.PageSize;

    /// <summary>The number of pages, those not yet written included.</summary>
    public uint PageCount => _cache.PageCount;

    /// <summary>How many gets found their page in the cache.</summary>
    public long Hits => _cache.Hits;

    /// <summary>How many pages were read from the file.</summary>
    public long Misses => _cache.Misses;

    private bool SyncsWhenClosed { get; set; }

    private Store Store => _cache.Store;

    /// <summary>
    /// Opens a file whose syncs are atomic. Until it is closed, the pool keeps other writers out, even if it only reads.
    /// </summary>
    /// <param name="path">The file, or null for pages that live in memory and spill to a temporary file.</param>
    /// <param name="flags">How to open it.</param>
    /// <param name="pageSize">From 16 to 65,536 bytes.</param>
    /// <param name="cacheSize">The most bytes to cache, or 0 to draw on the process's budget.</param>
    /// <param name="options">The mode, the wait for a lock, and the durability.</param>
    public static PagePool Open(string? path, OpenFlags flags, int pageSize, long cacheSize = 0, DbOptions? options = null)
    {
        options ??= new DbOptions();
        Store store = Store.OpenFileOrMemory(path, flags, options);
        PagePool pool = Over(store, pageSize, cacheSize, options.Budget, flags.HasFlag(OpenFlags.Truncate));
        pool.SyncsWhenClosed = path is not null;
        return pool;
    }

    /// <summary>Works on a file that the caller opens and closes, as <c>mpool_open</c> does: no journal, no locks.</summary>
    /// <param name="file">A regular file.</param>
    /// <param name="pageSize">From 16 to 65,536 bytes.</param>
    /// <param name="cacheSize">The most bytes to cache, or 0 to draw on the process's budget.</param>
    public static PagePool Open(SafeFileHandle file, int pageSize, long cacheSize = 0) =>
        Over(Store.OverDescriptor(file), pageSize, cacheSize, CacheBudget.Shared, truncate: false);

    /// <summary>Sets the functions that pages pass through from now on: <c>mpool_filter</c>.</summary>
    public void SetFilters(PageFilter? pageIn, PageFilter? pageOut) => (_filters.In, _filters.Out) = (pageIn, pageOut);

    /// <summary>Adds a page of zeros at the end, and pins it: <c>mpool_new</c>.</summary>
    public Page New()
    {
        using CallGuard guard = _gate.Enter();
        RequireWritable();
        ReleaseOldPages();
        return Pinned(_cache.New());
    }

    /// <summary>Gives a page, and pins it: <c>mpool_get</c>. Each get needs its <see cref="Put"/>.</summary>
    public Page Get(uint number)
    {
        using CallGuard guard = _gate.Enter();
        if (_isStandalone && number >= PageCount)
        {
            throw DatabaseException.Invalid(Store.Name, $"there is no page {number}: the file has {PageCount}");
        }

        ReleaseOldPages();
        return Pinned(_cache.Get(number));
    }

    /// <summary>Unpins a page: <c>mpool_put</c>. An access method may still return a span of its last pages.</summary>
    /// <param name="page">The page.</param>
    /// <param name="dirty">Whether it was changed, and so must be written.</param>
    public void Put(Page page, bool dirty = false)
    {
        using CallGuard guard = _gate.Enter();
        Frame frame = FrameOf(page);
        _cache.Unpin(frame);
        if (dirty)
        {
            RequireWritable();
            _cache.MarkDirty(frame);
        }
    }

    /// <summary>Makes all changed pages durable: <c>mpool_sync</c>. An access method leaves this to its handle.</summary>
    public void Sync()
    {
        using CallGuard guard = _gate.Enter();
        if (!_isStandalone)
        {
            throw DatabaseException.Invalid(Store.Name, "an access method's pool is synced through its Db");
        }

        try
        {
            Commit();
        }
        finally
        {
            // The close need not report what this has reported.
            SyncsWhenClosed &= !Store.HasFailed;
        }
    }

    /// <summary>
    /// Closes the pool: <c>mpool_close</c>. One that was opened by path syncs first; one over the caller's file does not, as in
    /// C. An access method's pool is closed by its handle instead.
    /// </summary>
    public void Dispose()
    {
        if (!_isStandalone || _gate.IsClosed)
        {
            return;
        }

        _gate.Enter();
        try
        {
            if (SyncsWhenClosed && Store.IsOwnedByThisProcess)
            {
                Commit();
            }
        }
        finally
        {
            _gate.Close();
            _cache.Dispose();
            Store.Dispose();
        }
    }

    internal Span<byte> BytesOf(Page page)
    {
        // Outside the gate, another thread may be taking frames out of the page table for the budget.
        using CallGuard guard = _gate.Enter();
        return FrameOf(page).Bytes;
    }

    private static PagePool Over(Store store, int pageSize, long cacheSize, CacheBudget budget, bool truncate)
    {
        PageCache? cache = null;
        try
        {
            CallGate gate = new(store.Name);
            cache = new PageCache(store, gate, cacheSize, budget);
            (store.IsReadOnly ? (Action)store.LockShared : store.AcquireWriteLock)();
            store.Refresh();
            PagePool pool = new(cache, pageSize, gate, isStandalone: true);
            if (truncate && !store.IsReadOnly)
            {
                cache.Truncate();
            }

            return pool;
        }
        catch
        {
            cache?.Dispose();
            store.Dispose();
            throw;
        }
    }

    private Frame FrameOf(Page page) => page.Pool == this && _cache.IsPinned(page.Frame, page.Number)
        ? page.Frame
        : throw DatabaseException.Invalid(Store.Name, $"page {page.Number} is not pinned in this pool");

    private void Commit()
    {
        if (Store.HasFailed)
        {
            throw new DatabaseException(DbError.RolledBack, $"{Store.Name}: a write has failed. Open the file again.");
        }

        if (!Store.IsReadOnly)
        {
            _cache.Flush();
            Store.Commit();
        }
    }

    private Page Pinned(Frame frame)
    {
        _cache.Pin(frame);
        return new Page(this, frame);
    }

    private void ReleaseOldPages()
    {
        _getsInCall = _lastCall == _cache.Call ? _getsInCall + 1 : 0;
        if (_isStandalone || _getsInCall == GetsPerHold)
        {
            _cache.BeginCall();
            _getsInCall = 0;
        }

        _lastCall = _cache.Call;
    }

    private void RequireWritable()
    {
        if (Store.IsReadOnly)
        {
            throw DatabaseException.ReadOnly(Store.Name, "it was opened read-only");
        }
    }

    private sealed class Filters : IPageCodec
    {
        public PageFilter? In { get; set; }

        public PageFilter? Out { get; set; }

        public void PageIn(uint number, Span<byte> page) => In?.Invoke(number, page);

        public void PageOut(uint number, Span<byte> page) => Out?.Invoke(number, page);
    }
}
