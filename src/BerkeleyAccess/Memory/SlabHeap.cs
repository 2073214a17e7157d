namespace BerkeleyAccess.Memory;

/// <summary>
/// The process's slabs. What one handle gives back the next one reuses, so closing and opening never raises the peak. An
/// arena that stays idle from one full collection to the next is freed.
/// </summary>
internal static class SlabHeap
{
    private const int SmallestArena = 4;
    private static readonly int LargestArena = (int)Math.Clamp(CacheBudget.Shared.Limit / 8 / Slab.Size, SmallestArena, 128);
    private static readonly List<Arena> Arenas = [];

    static SlabHeap() => _ = new Trimmer();

    public static Slab Take()
    {
        lock (Arenas)
        {
            int slabs = 0;
            foreach (Arena arena in Arenas)
            {
                if (arena.HasSpare)
                {
                    return arena.Take();
                }

                slabs += arena.Slabs;
            }

            // Generous steps are cheap: memory is not resident until a page is put in it.
            Arenas.Add(new Arena(Math.Clamp(slabs * 4, SmallestArena, LargestArena)));
            return Arenas[^1].Take();
        }
    }

    public static void Return(Slab slab)
    {
        lock (Arenas)
        {
            slab.Arena.Return(slab);
        }
    }

    /// <summary>Trims the heap after garbage collections: nothing refers to it, and its finalizer revives it.</summary>
    private sealed class Trimmer
    {
        ~Trimmer()
        {
            lock (Arenas)
            {
                Arenas.RemoveAll(static arena => arena.HasStayedIdle);
                Arenas.ForEach(static arena => arena.NoteIdleness());
            }

            GC.ReRegisterForFinalize(this);
        }
    }
}
