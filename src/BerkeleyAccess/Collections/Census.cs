using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Collections;

/// <summary>Makes <see cref="ICollection{T}.CopyTo"/> give the items that <c>Count</c> has just counted.</summary>
/// <remarks>
/// <para>
/// LINQ and <see cref="List{T}"/> make those two calls in a row, and trust that nothing changes in between. So each such count
/// leaves a <see cref="Tally"/>, which pins the commit that it saw. Unsynced changes cannot be pinned, but then no other process
/// can write, and a thread that is about to copies the items first.
/// </para>
/// <para>Many counts are followed by no copy. Their tallies end with the thread's next call, or after some seconds.</para>
/// </remarks>
internal sealed class Census(Dispatcher dispatcher, string file) : IDisposable
{
    /// <summary><c>Concat</c> counts all of its sources before it copies any.</summary>
    private const int TalliesPerThread = 16;

    /// <summary>Age is counted in ticks, so that a pause of the whole process does not end a tally.</summary>
    private const int TickMilliseconds = 2000, OldestAge = 2;

    /// <summary>How long a writer waits to learn that a tally needs no copy after all.</summary>
    private const int GraceMilliseconds = 1;

    // A flow that has the mark of a count went on from it, by an await or a new task. So no copy directly follows that count.
    private static readonly AsyncLocal<object?> LastMark = new();

    private readonly Lock _lock = new();

    // Replaced under the lock, and read anywhere.
    private volatile Tally[] _tallies = [];
    private Timer? _timer;

    public int Count<T>(Listing<T> listing)
    {
        int? count = TryReopen(listing);
        while (count is null)
        {
            count = TryCountAnew(listing);
        }

        return count.Value;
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
            Drop(tally);
        }
    }

    /// <summary>This thread is making some other call, so no copy follows its counts.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void MoveOn()
    {
        foreach (Tally tally in _tallies)
        {
            if (tally.State == TallyState.Open && IsOfThisThread(tally))
            {
                tally.State = TallyState.Passed;
            }
        }
    }

    /// <summary>Called with the collection's own handle, before it changes anything.</summary>
    public void PreserveItems(Db db)
    {
        foreach (Tally tally in _tallies)
        {
            if (tally is { HoldsItems: true, State: TallyState.Passed })
            {
                Drop(static other => other is { HoldsItems: true, State: TallyState.Passed });
            }
            else if (tally is { HoldsItems: false, State: not TallyState.Passed } && IsStillWanted(tally))
            {
                tally.Copy(db);
            }
        }
    }

    public void Dispose()
    {
        Drop(static tally => tally.State != TallyState.Claimed);
        StopTimerIfIdle();
    }

    private static bool IsOfThisThread(Tally tally) => tally.Thread == Environment.CurrentManagedThreadId;

    private static bool IsStillWanted(Tally tally)
    {
        if (tally.Mark == LastMark.Value)
        {
            tally.State = TallyState.Passed;
        }

        SpinWait.SpinUntil(() => tally.State != TallyState.Open, GraceMilliseconds);
        return tally.State != TallyState.Passed;
    }

    private static void Open(Tally tally) =>
        (tally.Mark, tally.Age, tally.State) = (tally.HoldsItems ? null : LastMark.Value = new(), 0, TallyState.Open);

    /// <summary>Spares a loop that counts at each step a new pin and a new tally.</summary>
    private int? TryReopen<T>(Listing<T> listing)
    {
        if (Find(listing) is not { } tally)
        {
            return null;
        }

        bool needsPin = dispatcher.MayPinLastCommit;
        using (Lease lease = dispatcher.ReadKeepingTallies())
        {
            bool isSame = listing.Count(lease.Db) == tally.Count && (tally.Pinned is { } pinned
                ? lease.Reader.SeesTheSameAs(pinned.Db)
                : !needsPin && !lease.Reader.SeesOnlyCommits && !tally.HoldsItems);
            lock (_lock)
            {
                if (isSame && _tallies.Contains(tally))
                {
                    Open(tally);
                    return tally.Count;
                }
            }
        }

        Drop(tally);
        return null;
    }

    /// <summary>Returns null if unsynced changes were committed just now, so that the count needs a pin after all.</summary>
    private int? TryCountAnew<T>(Listing<T> listing)
    {
        bool needsPin = dispatcher.MayPinLastCommit;
        PinnedReaders.Loan? pinned = needsPin ? TryPin() : null;
        try
        {
            using Lease lease = dispatcher.ReadKeepingTallies();
            if (!needsPin && lease.Reader.SeesOnlyCommits)
            {
                return null;
            }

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

    private PinnedReaders.Loan? TryPin()
    {
        try
        {
            return dispatcher.Readers.Pinned.Lend();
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

    /// <summary>This thread's tally of a listing, unless a copy of it is under way.</summary>
    private Tally<T>? Find<T>(Listing<T> listing)
    {
        foreach (Tally tally in _tallies)
        {
            if (IsOfThisThread(tally) && tally is Tally<T> { State: not TallyState.Claimed } own && own.Listing == listing)
            {
                return own;
            }
        }

        return null;
    }

    private Tally<T>? Claim<T>(Listing<T> listing)
    {
        lock (_lock)
        {
            Tally<T>? open = Find(listing) is { State: TallyState.Open } tally ? tally : null;
            open?.State = TallyState.Claimed;
            return open;
        }
    }

    private void Add(Tally added)
    {
        Tally[] earlier = Array.FindAll(_tallies, tally => IsOfThisThread(tally) && tally.State != TallyState.Claimed);
        Drop(earlier.Length >= TalliesPerThread ? earlier[0] : null);
        Open(added);
        lock (_lock)
        {
            _tallies = [.. _tallies, added];
            _timer ??= new Timer(_ => Tick(), null, TickMilliseconds, TickMilliseconds);
        }
    }

    private void Tick()
    {
        Drop(static tally => tally.State != TallyState.Claimed && ++tally.Age > OldestAge);
        StopTimerIfIdle();
    }

    private void StopTimerIfIdle()
    {
        lock (_lock)
        {
            if (_tallies.Length == 0)
            {
                _timer?.Dispose();
                _timer = null;
            }
        }
    }

    private void Drop(Tally? tally)
    {
        if (tally is not null)
        {
            Drop(other => other == tally);
        }
    }

    private void Drop(Predicate<Tally> isOver)
    {
        Tally[] dropped;
        lock (_lock)
        {
            dropped = Array.FindAll(_tallies, isOver);
            _tallies = Array.FindAll(_tallies, tally => !dropped.Contains(tally));
        }

        Array.ForEach(dropped, tally => tally.Pinned?.Dispose());
    }
}
