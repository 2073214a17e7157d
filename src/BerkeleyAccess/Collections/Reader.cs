using System.Collections.Concurrent;
using BerkeleyAccess.Handle;

namespace BerkeleyAccess.Collections;

/// <summary>A handle, with all else that a read writes to. It serves one thread at a time.</summary>
internal sealed class Reader(Db db, int slot)
{
    /// <summary>The <see cref="Slot"/> of the collection's own handle, which also makes the changes.</summary>
    public const int NoSlot = -1;

    private readonly ConcurrentStack<RangeWalk> _abandoned = new();

    public Db Db => db;

    /// <summary>Its place in the <see cref="ReaderPool"/>.</summary>
    public int Slot => slot;

    public bool IsPooled => slot != NoSlot;

    /// <summary>How many calls the thread is in. A callback may call its collection again.</summary>
    public int Depth { get; set; }

    public EncodeBuffer KeyBuffer { get; } = new();

    public RangeWalk StartWalk(DbRange range)
    {
        while (_abandoned.TryPop(out RangeWalk? walk))
        {
            walk.Finish();
        }

        return range.StartWalk();
    }

    /// <summary>Leaves a walk for the next one to finish. Any thread may call this at any time.</summary>
    public void Abandon(RangeWalk walk) => _abandoned.Push(walk);
}
