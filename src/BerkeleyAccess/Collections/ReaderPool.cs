namespace BerkeleyAccess.Collections;

/// <summary>A collection's read-only handles. Each is opened when a thread first needs it.</summary>
/// <remarks>
/// A thread returns to the slot that it had last, and each slot has a cache line to itself. So once the threads have spread out,
/// a lease writes nothing that another thread reads.
/// </remarks>
internal sealed class ReaderPool(Func<Db> open, bool seesOnlyCommits = true)
{
    /// <summary>More than the cores, because a thread may be preempted, or wait for the disk, while it has a reader.</summary>
    public static readonly int Capacity = Math.Clamp(2 * Environment.ProcessorCount, 8, 64);

    // Two cache lines, because processors fetch them in pairs.
    private const int Stride = 128 / sizeof(int);
    private const int Free = 0;

    [ThreadStatic]
    private static int t_lastSlot;

    // The id of the thread that has each slot. It guards the slot's reader.
    private readonly int[] _owners = new int[(Capacity + 2) * Stride];
    private readonly Reader?[] _readers = new Reader?[Capacity];
    private volatile bool _isClosed, _hasFailed;

    /// <summary>False for the readers of a <see cref="Draft"/>.</summary>
    public bool SeesOnlyCommits => seesOnlyCommits;

    public bool IsAvailable => !_isClosed && !_hasFailed;

    /// <summary>Takes a reader, waiting if all are in use. Returns null if none can be opened.</summary>
    public Reader? TryLease()
    {
        int slot = t_lastSlot, thread = Environment.CurrentManagedThreadId;
        if (!TryClaim(slot, thread))
        {
            t_lastSlot = slot = ClaimAny(thread);
        }

        Reader? reader = _readers[slot] ?? TryOpen(slot);
        if (reader is not null)
        {
            reader.Depth++;
        }

        return reader;
    }

    public void Return(Reader reader)
    {
        if (--reader.Depth == 0)
        {
            Release(reader.Slot);
        }
    }

    /// <summary>Forgets that a reader could not be opened.</summary>
    public void Retry() => _hasFailed = false;

    /// <summary>Waits for the reads that are under way, and closes the readers.</summary>
    public void Close()
    {
        _isClosed = true;
        int thread = Environment.CurrentManagedThreadId;
        for (int slot = 0; slot < Capacity; slot++)
        {
            for (SpinWait wait = default; !TryClaim(slot, thread);)
            {
                wait.SpinOnce();
            }

            Reader? reader = _readers[slot];
            _readers[slot] = null;
            reader?.Db.Dispose();
            if (reader is not { Depth: > 0 })
            {
                Release(slot);
            }
        }
    }

    private ref int OwnerOf(int slot) => ref _owners[(slot + 1) * Stride];

    // A callback's own call shares its thread's reader. If it waited for another, all threads might wait for each other.
    private bool TryClaim(int slot, int thread) =>
        Interlocked.CompareExchange(ref OwnerOf(slot), thread, Free) is int owner && (owner == Free || owner == thread);

    private void Release(int slot) => Volatile.Write(ref OwnerOf(slot), Free);

    private int ClaimAny(int thread)
    {
        for (SpinWait wait = default; ; wait.SpinOnce())
        {
            for (int slot = 0; slot < Capacity; slot++)
            {
                if (TryClaim(slot, thread))
                {
                    return slot;
                }
            }
        }
    }

    private Reader? TryOpen(int slot)
    {
        try
        {
            _readers[slot] = _isClosed ? null : new Reader(open(), this, slot);
        }
        catch (DatabaseException)
        {
            // A pipe, say, or no descriptor to spare. The collection's own handle still serves.
            _hasFailed = true;
        }
        finally
        {
            if (_readers[slot] is null)
            {
                Release(slot);
            }
        }

        return _readers[slot];
    }
}
