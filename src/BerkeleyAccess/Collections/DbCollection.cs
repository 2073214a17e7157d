using System.Runtime.CompilerServices;
using BerkeleyAccess.Collections;

namespace BerkeleyAccess;

/// <summary>What the typed collections share: thread safety, transactions and lock scopes.</summary>
/// <remarks>
/// Threads read in parallel, and change the collection one at a time. A transaction or a lock scope belongs to the code that
/// began it, across <c>await</c>, and to the tasks that this code starts. Meanwhile other threads and tasks read the last commit,
/// and their changes wait, up to <see cref="DbOptions.BusyTimeout"/>. So they never see its uncommitted changes, and its
/// rollback never undoes theirs.
/// </remarks>
public abstract class DbCollection : IDisposable
{
    // What a function may return in place of a Task, and so be taken for synchronous.
    private static readonly Type[] Awaitables =
    [
        typeof(ValueTask), typeof(ValueTask<>), typeof(ConfiguredTaskAwaitable), typeof(ConfiguredTaskAwaitable<>),
        typeof(ConfiguredValueTaskAwaitable), typeof(ConfiguredValueTaskAwaitable<>),
    ];

    private readonly bool _ownsFile = true;

    private protected DbCollection(Db db, DbOptions? options, CallbackLock callbacks)
    {
        (Db, Options, Callbacks) = (db, options ?? new DbOptions(), callbacks);
        Dispatcher = new Dispatcher(db, Options, callbacks, OpenReader);
        IsReadOnly = db.IsReadOnly;
    }

    /// <summary>A collection within another's file.</summary>
    private protected DbCollection(DbCollection owner) => (Db, Options, Callbacks, Dispatcher, IsReadOnly, _ownsFile) =
        (owner.Db, owner.Options, owner.Callbacks, owner.Dispatcher, owner.IsReadOnly, false);

    /// <summary>Whether the file was opened for reading only, or this is a snapshot.</summary>
    public bool IsReadOnly { get; }

    internal Dispatcher Dispatcher { get; }

    /// <summary>The collection's own handle, for changes. A read uses that of its <see cref="Lease"/>.</summary>
    private protected Db Db { get; }

    private protected DbOptions Options { get; }

    private protected CallbackLock Callbacks { get; }

    /// <summary>Syncs earlier changes, and begins a transaction. Disposing it without a commit rolls it back.</summary>
    /// <remarks>It blocks while another is open. Asynchronous code should call <c>WriteAsync</c> instead.</remarks>
    public DbCollectionTransaction BeginTransaction() => new(Dispatcher, Dispatcher.Reserve(static db => db.BeginTransaction()));

    /// <summary>
    /// Waits for earlier writers without holding a thread, runs some work as one transaction, and commits it. If the task fails
    /// or is cancelled, the transaction is rolled back.
    /// </summary>
    /// <remarks>It fails as busy if no writer in its queue can begin for <see cref="DbOptions.BusyTimeout"/>.</remarks>
    /// <param name="work">Runs at most once. Transactions do not nest, so it must not begin another.</param>
    /// <param name="cancellation">Ends the wait, or prevents the commit.</param>
    public Task<TResult> WriteAsync<TResult>(Func<Task<TResult>> work, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(work);
        return Dispatcher.Writers.RunAsync(work, cancellation);
    }

    /// <inheritdoc cref="WriteAsync{TResult}(Func{Task{TResult}}, CancellationToken)"/>
    public Task WriteAsync(Func<Task> work, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(work);
        return WriteAsync(WorkAsync, cancellation);

        async Task<bool> WorkAsync()
        {
            await work().ConfigureAwait(false);
            return true;
        }
    }

    /// <inheritdoc cref="WriteAsync{TResult}(Func{Task{TResult}}, CancellationToken)"/>
    public Task<TResult> WriteAsync<TResult>(Func<TResult> work, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(work);
        Type result = typeof(TResult).IsGenericType ? typeof(TResult).GetGenericTypeDefinition() : typeof(TResult);
        return Awaitables.Contains(result)
            ? throw new ArgumentException("The commit would not wait for this work. Write async () => await ...", nameof(work))
            : WriteAsync(() => Task.FromResult(work()), cancellation);
    }

    /// <inheritdoc cref="WriteAsync{TResult}(Func{Task{TResult}}, CancellationToken)"/>
    public Task WriteAsync(Action work, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(work);
        return WriteAsync(Work, cancellation);

        bool Work()
        {
            work();
            return true;
        }
    }

    /// <summary>Keeps other processes and other tasks from changing the file, until disposed. It allows no change.</summary>
    public IDisposable LockShared() => new LockScope(Dispatcher, static db => db.LockShared());

    /// <summary>Like <see cref="LockShared"/>, but allows changes, and syncs them when the outermost scope is disposed.</summary>
    public IDisposable LockExclusive() => new LockScope(Dispatcher, static db => db.LockExclusive());

    /// <summary>Makes all changes durable and visible to other processes, and releases the write lock.</summary>
    /// <remarks>Threads that sync at once share one commit. If that fails, each of their calls does.</remarks>
    public void Sync() => Dispatcher.Sync();

    /// <summary>Checks every rule of the file's format, and lists those that are broken.</summary>
    public IReadOnlyList<DbFault> Verify()
    {
        using Lease lease = Dispatcher.Read();
        return lease.Db.Verify();
    }

    /// <summary>Syncs and closes the file. An open transaction is rolled back.</summary>
    /// <remarks>On a dictionary of a <see cref="DbStore"/> it does nothing, since the file is the store's.</remarks>
    public void Dispose()
    {
        GC.SuppressFinalize(this);
        if (_ownsFile)
        {
            Dispatcher.Close();
        }
    }

    /// <summary>Opens a collection's own handle. The collection does the autocommits, so that threads can share them.</summary>
    internal static Db OpenHandle(string? path, OpenFlags flags, DbInfo? info, DbOptions? options) =>
        Db.Open(path, flags, info, options is { AutoCommit: true } ? options with { AutoCommit = false } : options);

    private protected static DbRange AllPairs(Db db) => db.All();

    private protected virtual Db OpenReader(bool isSnapshot) => Db.OpenReader(isSnapshot);

    private protected IEnumerable<T> Scan<T>(Func<Db, DbRange> range, Func<DbPair, T> read) =>
        PairScan<T>.Of(Dispatcher, Db, range, read);

    private sealed class LockScope(Dispatcher dispatcher, Func<Db, DbLock> take) : IDisposable
    {
        private readonly (DbLock Lock, FlowGate.Reservation Reservation) _held = dispatcher.Reserve(take);

        public void Dispose() => dispatcher.End(_held.Reservation, _held.Lock.Dispose);
    }
}
