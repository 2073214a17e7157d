using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Collections;

/// <summary>Makes <see cref="ICollection{T}.CopyTo"/> give the items that <c>Count</c> has just counted.</summary>
/// <remarks>
/// <para>
/// LINQ and <see cref="List{T}"/> make those two calls in a row, and trust that nothing changes in between. So each such count
/// leaves a <see cref="Tally"/>, which pins the commit that it saw. Unsynced changes cannot be pinned, but then no other process
/// can write, and a thread that is about to copies the items first.
/// </para>
/// <para>Many counts are followed by no copy. Their tallies end at the thread's next call, or after some seconds.</para>
/// </remarks>
internal sealed class Census(Dispatcher dispatcher, string file) : IDisposable
{
    /// <summary><c>Concat</c> counts both of its sources before it copies either.</summary>
    private const int TalliesPerThread = 2;

    /// <summary>Age is counted in ticks, so that a pause of the whole process does not end a tally.</summary>
    private const int TickMilliseconds = 2000, OldestAge = 2;

    /// <summary>How long a writer waits to learn that a tally needs no copy after all.</summary>
    private const int GraceMilliseconds = 1;

    private readonly Lock _lock = new();

    // Replaced under the lock, and read anywhere.
    private volatile Tally[] _tallies = [];
    private Timer? _timer;

    public int Count<T>(Listing<T> listing)
    {
        DropOfThisThread(tally => tally is Tally<T> { Listing: var counted } && ReferenceEquals(counted, listing));
        PinnedReaders.Loan? pinned = TryPin();
        try
        {
            using Lease lease = dispatcher.ReadKeepingTallies();

            // A handle remembers its count, so prefer the one that makes the changes.
            int count = listing.Count(lease.Db);
            count = pinned is null || lease.Reader.SeesTheSameAs(pinned.Db) ? count : listing.Count(pinned.Db);
            Add(new Tally<T>(listing, count, pinned));
            pinned = null;
            return count;
        }
        finally
        {
            pinned?.Dispose();
        }
    }

    public void CopyTo<T>(Listing<T> listing, T[] array, int index)
    {
        ArgumentNullException.ThrowIfNull(array);
        ArgumentOutOfRangeException.ThrowIfNegative(index);
        Tally<T>? tally = Claim(listing);
        try
        {
            List<T> items = ReadIfUnchanged(listing, tally) ?? Recall(tally!);
            if (items.Count > array.Length - index)
            {
                throw new ArgumentException($"The array has no room for {items.Count} items from index {index}.", nameof(array));
            }

            items.CopyTo(array, index);
        }
        finally
        {
            if (tally is not null)
            {
                Drop(other => other == tally);
            }
        }
    }

    /// <summary>This thread is making some other call, so no copy follows its counts.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void MoveOn()
    {
        if (_tallies.Length > 0)
        {
            DropOfThisThread(static _ => true);
        }
    }

    /// <summary>Called with the collection's own handle, before it changes anything.</summary>
    public void PreserveItems(Db db)
    {
        foreach (Tally tally in _tallies)
        {
            if (tally.NeedsCopy && IsStillWanted(tally))
            {
                tally.Copy(db);
            }
        }
    }

    public void Dispose() => Drop(static tally => !tally.IsClaimed);

    private static bool IsOpenOnThisThread(Tally tally) => tally.Thread == Environment.CurrentManagedThreadId && !tally.IsClaimed;

    private static bool IsStillWanted(Tally tally)
    {
        SpinWait.SpinUntil(() => tally.IsDropped || tally.IsClaimed, GraceMilliseconds);
        return !tally.IsDropped;
    }

    private PinnedReaders.Loan? TryPin()
    {
        try
        {
            return dispatcher.MayPinLastCommit ? dispatcher.Readers.Pinned.Lend() : null;
        }
        catch (DatabaseException)
        {
            // A pipe, say, or no descriptor to spare. A count should still succeed.
            return null;
        }
    }

    private List<T>? ReadIfUnchanged<T>(Listing<T> listing, Tally<T>? tally)
    {
        using Lease lease = dispatcher.ReadKeepingTallies();
        using DbLock pin = lease.Db.PinCommit();
        bool isUnchanged = tally is null || (tally.Items is null && listing.Count(lease.Db) == tally.Count);
        return isUnchanged ? listing.Read(lease.Db) : null;
    }

    private List<T> Recall<T>(Tally<T> tally) =>
        (tally.Pinned is { } pinned ? tally.Listing.Read(pinned.Db) : tally.Items) is { } items && items.Count == tally.Count
            ? items
            : throw new InvalidOperationException(
                $"{file}: the collection changed between its Count and its CopyTo, and the earlier items cannot be read. "
                + "Copy it with foreach, or inside LockShared().");

    private Tally<T>? Claim<T>(Listing<T> listing)
    {
        lock (_lock)
        {
            Tally<T>? claimed = _tallies.OfType<Tally<T>>()
                .FirstOrDefault(tally => IsOpenOnThisThread(tally) && ReferenceEquals(tally.Listing, listing));
            claimed?.IsClaimed = true;
            return claimed;
        }
    }

    private void Add(Tally added)
    {
        Tally[] earlier = Array.FindAll(_tallies, IsOpenOnThisThread);
        if (earlier.Length >= TalliesPerThread)
        {
            Drop(tally => tally == earlier[0]);
        }

        lock (_lock)
        {
            _tallies = [.. _tallies, added];
            _timer ??= new Timer(_ => Tick(), null, TickMilliseconds, TickMilliseconds);
        }
    }

    private void Tick() => Drop(static tally => !tally.IsClaimed && ++tally.Age > OldestAge);

    private void DropOfThisThread(Func<Tally, bool> isOver)
    {
        if (Array.Exists(_tallies, IsOpenOnThisThread))
        {
            Drop(tally => IsOpenOnThisThread(tally) && isOver(tally));
        }
    }

    private void Drop(Predicate<Tally> isOver)
    {
        Tally[] dropped;
        lock (_lock)
        {
            dropped = Array.FindAll(_tallies, isOver);
            _tallies = Array.FindAll(_tallies, tally => !dropped.Contains(tally));
            if (_tallies.Length == 0)
            {
                _timer?.Dispose();
                _timer = null;
            }
        }

        foreach (Tally tally in dropped)
        {
            tally.IsDropped = true;
            tally.Pinned?.Dispose();
        }
    }
}
