namespace BerkeleyAccess.Memory;

/// <summary>
/// The process's slabs of one size. What one handle gives back the next one reuses, so closing and opening never raises the
/// peak. An arena that stays idle from one full collection to the next is freed.
/// </summary>
internal sealed class SlabHeap
{
    private const int SmallestArena = 4;

    private readonly List<Arena> _arenas = [];
    private readonly int _slabSize;
    private readonly int _largestArena;

    private SlabHeap(int slabSize, int largestArena)
    {
        (_slabSize, _largestArena) = (slabSize, largestArena);
        _ = new Trimmer(_arenas);
    }

    public static SlabHeap Full { get; } =
        new(Slab.Size, (int)Math.Clamp(CacheBudget.Shared.Limit / 8 / Slab.Size, SmallestArena, 128));

    /// <summary>Its arenas are too small for huge pages, so only the frames that are used become resident.</summary>
    public static SlabHeap Starters { get; } = new(Slab.StarterSize, largestArena: 64);

    public Slab Take()
    {
        lock (_arenas)
        {
            int slabs = 0;
            foreach (Arena arena in _arenas)
            {
                if (arena.HasSpare)
                {
                    return arena.Take();
                }

                slabs += arena.Slabs;
            }

            // Generous steps are cheap: memory is not resident until a page is put in it.
            _arenas.Add(new Arena(Math.Clamp(slabs * 4, SmallestArena, _largestArena), _slabSize));
            return _arenas[^1].Take();
        }
    }

    public void Return(Slab slab)
    {
        lock (_arenas)
        {
            slab.Arena.Return(slab);
        }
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
