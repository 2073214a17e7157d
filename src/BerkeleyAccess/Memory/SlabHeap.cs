using BerkeleyAccess.Os;

namespace BerkeleyAccess.Memory;

/// <summary>
/// The process's slabs of one size. What one handle gives back the next one reuses, so closing and opening never raises the
/// peak. An arena that stays idle from one full collection to the next is freed.
/// </summary>
internal sealed class SlabHeap
{
    private const int SmallestArena = 4;

    // Addresses that caches leave free for what a write or a commit needs.
    private const int WorkingRoom = 16 << 20;

    // Before an allocation fails, the runtime makes a full collection.
    private const int MillisecondsAfterFailure = 1000;

    private readonly List<Arena> _arenas = [];
    private readonly int _slabSize;
    private readonly int _largestArena;
    private long _nextTry;

    private SlabHeap(int slabSize, int largestArena)
    {
        (_slabSize, _largestArena) = (slabSize, largestArena);
        _ = new Trimmer(_arenas);
    }

    public static SlabHeap Full { get; } =
        new(Slab.Size, (int)Math.Clamp(CacheBudget.Shared.Limit / 8 / Slab.Size, SmallestArena, 128));

    /// <summary>Its arenas are too small for huge pages, so only the frames that are used become resident.</summary>
    public static SlabHeap Starters { get; } = new(Slab.StarterSize, largestArena: 64);

    /// <summary>Gives a slab that a cache cannot work without.</summary>
    /// <exception cref="OutOfMemoryException">There is none.</exception>
    public Slab Take()
    {
        lock (_arenas)
        {
            return (FindSpare() ?? TryGrow() ?? Add(SmallestArena)).Take();
        }
    }

    /// <summary>Gives a slab, or a null one if memory is short.</summary>
    public Slab TryTake()
    {
        lock (_arenas)
        {
            return (FindSpare() ?? TryGrow())?.Take() ?? default;
        }
    }

    public void Return(Slab slab)
    {
        lock (_arenas)
        {
            slab.Arena.Return(slab);
        }
    }

    private Arena? FindSpare() => _arenas.Find(static arena => arena.HasSpare);

    private Arena? TryGrow()
    {
        if (Environment.TickCount64 < _nextTry)
        {
            return null;
        }

        int present = 0;
        foreach (Arena arena in _arenas)
        {
            present += arena.Slabs;
        }

        try
        {
            // Generous steps are cheap: memory is not resident until a page is put in it.
            for (int slabs = Math.Clamp(present * 4, SmallestArena, _largestArena); slabs >= SmallestArena; slabs /= 2)
            {
                if (LeavesRoom(slabs, present + slabs))
                {
                    return Add(slabs);
                }
            }
        }
        catch (OutOfMemoryException)
        {
            _nextTry = Environment.TickCount64 + MillisecondsAfterFailure;
        }

        return null;
    }

    /// <summary>Under a limit on addresses, the program keeps twice as many free as the caches take.</summary>
    private bool LeavesRoom(int added, int total) => AddressSpace.HasRoomFor(((added + (2L * total)) * _slabSize) + WorkingRoom);

    private Arena Add(int slabs)
    {
        _arenas.Add(new Arena(slabs, _slabSize));
        return _arenas[^1];
    }

    /// <summary>Trims the heap after garbage collections: nothing refers to it, and its finalizer revives it.</summary>
    private sealed class Trimmer(List<Arena> arenas)
    {
        ~Trimmer()
        {
            lock (arenas)
            {
                arenas.RemoveAll(static arena => arena.HasStayedIdle);
                arenas.ForEach(static arena => arena.NoteIdleness());
            }

            GC.ReRegisterForFinalize(this);
        }
    }
}
