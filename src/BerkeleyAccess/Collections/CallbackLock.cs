namespace BerkeleyAccess.Collections;

/// <summary>Lets one thread at a time into a caller's codecs, filters and comparers, which need not be thread-safe.</summary>
/// <remarks>
/// It is a biased lock, because a look-up makes some twenty comparisons. Until <see cref="Share"/>, only the thread that has the
/// collection's handle makes callbacks, and it merely counts them.
/// </remarks>
internal sealed class CallbackLock
{
    private readonly Lock _lock = new();
    private volatile bool _isShared;
    private volatile int _unlockedCalls;

    /// <summary>Whether every step of a search takes this lock, so that threads gain nothing by searching at once.</summary>
    public bool GuardsSearches { get; private set; }

    /// <summary>Whether a read may run code of the caller's, under this lock or not.</summary>
    public bool MayRunCallersCode { get; private set; }

    /// <summary>
    /// Whether the thread that has the collection's handle is in a callback that <see cref="Share"/> would wait for.
    /// </summary>
    public bool IsInUnlockedCall => _unlockedCalls > 0;

    public bool IsHeld => _isShared && _lock.IsHeldByCurrentThread;

    /// <summary>This lock, or null if the codec needs none.</summary>
    public CallbackLock? For<T>(IDbCodec<T> codec)
    {
        MayRunCallersCode |= !IBuiltIn.RunsOnlyOurCode(codec);
        return IBuiltIn.IsSafe(codec) ? null : this;
    }

    /// <summary>The same settings, with the caller's functions behind this lock.</summary>
    public DbInfo? Guard(DbInfo? info) => GuardValueOrder(info) switch
    {
        BTreeInfo tree => tree with { Compare = Guard(tree.Compare), Prefix = Guard(tree.Prefix) },
        HashInfo table => table with { Hash = Guard(table.Hash) },
        _ => info,
    };

    public KeyComparer? Guard(KeyComparer? compare)
    {
        GuardsSearches |= compare is not null;
        MayRunCallersCode |= compare is not null;
        return compare is null ? null : (left, right) =>
        {
            using Scope scope = Enter();
            return compare(left, right);
        };
    }

    public Scope Enter()
    {
        if (!_isShared)
        {
            _unlockedCalls++;
            if (!_isShared)
            {
                return new Scope(this, isLocked: false);
            }

            _unlockedCalls--;
        }

        _lock.Enter();
        return new Scope(this, isLocked: true);
    }

    /// <summary>Call this before making callbacks without the handle.</summary>
    public void Share()
    {
        _isShared = true;

        // Stands in for the fence that Enter lacks: after it, either Enter sees the flag, or we see its count.
        Interlocked.MemoryBarrierProcessWide();
        SpinWait.SpinUntil(() => _unlockedCalls == 0);
    }

    /// <summary>
    /// Gives the lock up until the result is disposed. A callback that calls its own collection must not wait for the handle
    /// with the lock held, since the thread that has the handle may be waiting for the lock.
    /// </summary>
    public Suspension Suspend()
    {
        int depth = 0;
        for (; IsHeld; depth++)
        {
            _lock.Exit();
        }

        return new Suspension(_lock, depth);
    }

    private DbInfo? GuardValueOrder(DbInfo? info) => info?.Sleepycat is { } settings
        ? info with { Sleepycat = settings with { CompareValues = Guard(settings.CompareValues) } }
        : info;

    private KeyPrefix? Guard(KeyPrefix? prefix) => prefix is null ? null : (lesser, greater) =>
    {
        using Scope scope = Enter();
        return prefix(lesser, greater);
    };

    private KeyHasher? Guard(KeyHasher? hash)
    {
        MayRunCallersCode |= hash is not null;
        return hash is null ? null : key =>
        {
            using Scope scope = Enter();
            return hash(key);
        };
    }

    /// <summary>One callback.</summary>
    public readonly ref struct Scope(CallbackLock owner, bool isLocked)
    {
        public void Dispose()
        {
            if (isLocked)
            {
                owner._lock.Exit();
            }
            else
            {
                owner._unlockedCalls--;
            }
        }
    }

    public readonly ref struct Suspension(Lock released, int depth)
    {
        public void Dispose()
        {
            for (int level = 0; level < depth; level++)
            {
                released.Enter();
            }
        }
    }
}
