namespace BerkeleyAccess.Memory;

/// <summary>A cache that draws on a <see cref="CacheBudget"/>. The budget asks it from any thread.</summary>
internal interface ISlabOwner
{
    /// <summary>The number of the cache's latest call. While it stands still, the cache is idle.</summary>
    uint Call { get; }

    /// <summary>Returns one slab to the heap, if the cache is between calls and has one whose pages can be read again.</summary>
    bool TryGiveUpSlab();
}

/// <summary>The memory that caches share. Once it is spent, a cache grows only by taking from a larger or an idle one.</summary>
internal sealed class CacheBudget(long limit)
{
    private const long IdleMilliseconds = 1000;

    private readonly List<Account> _accounts = [];
    private long _used;

    public static CacheBudget Shared { get; } = new(Math.Min(GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 4, 1L << 30));

    public long Limit { get; } = limit;

    public long Used => Volatile.Read(ref _used);

    /// <summary>Growth stops short of the limit, which leaves room for the one slab that a growing handle must have.</summary>
    private bool HasRoom => _used + Slab.Size <= Limit - (Limit / 32);

    public Account Join(ISlabOwner cache)
    {
        Account account = new(cache);
        lock (_accounts)
        {
            _accounts.Add(account);
        }

        return account;
    }

    public void Leave(Account account)
    {
        lock (_accounts)
        {
            Charge(account, -account.Slabs);
            _accounts.Remove(account);
        }
    }

    /// <summary>Charges one slab. One that the cache cannot work without is granted even when there is no room.</summary>
    public bool TryCharge(Account account, bool isEssential)
    {
        lock (_accounts)
        {
            if (!HasRoom && !TryReclaimFor(account) && !isEssential)
            {
                return false;
            }

            Charge(account, 1);
            return true;
        }
    }

    /// <summary>Takes back the charge for one slab, which the cache has returned of its own accord.</summary>
    public void Refund(Account account)
    {
        lock (_accounts)
        {
            Charge(account, -1);
        }
    }

    private void Charge(Account account, int slabs)
    {
        account.Slabs += slabs;
        _used += (long)slabs * Slab.Size;
    }

    private bool TryReclaimFor(Account taker)
    {
        long now = Environment.TickCount64;
        foreach (Account donor in _accounts)
        {
            if (donor != taker && donor.Slabs > 1 && donor.Cache.TryGetTarget(out ISlabOwner? cache)
                && (donor.Slabs > taker.Slabs + 1 || donor.IsIdle(cache.Call, now)) && cache.TryGiveUpSlab())
            {
                Charge(donor, -1);
                return true;
            }
        }

        return false;
    }

    /// <summary>One cache's share. The reference is weak, so that a handle that was never closed is still collected.</summary>
    internal sealed class Account(ISlabOwner cache)
    {
        private uint _lastCall;
        private long _lastCallSeenAt = Environment.TickCount64;

        public WeakReference<ISlabOwner> Cache { get; } = new(cache);

        public int Slabs { get; set; }

        public bool IsIdle(uint call, long now)
        {
            if (call != _lastCall)
            {
                (_lastCall, _lastCallSeenAt) = (call, now);
            }

            return now - _lastCallSeenAt > IdleMilliseconds;
        }
    }
}
