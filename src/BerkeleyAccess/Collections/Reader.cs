using System.Collections.Concurrent;
using BerkeleyAccess.Handle;

namespace BerkeleyAccess.Collections;

/// <summary>A handle, with all else that a read writes to. It serves one thread at a time.</summary>
/// <param name="db">The handle.</param>
/// <param name="pool">Null for the collection's own handle, which also makes the changes.</param>
/// <param name="slot">Its place in the pool.</param>
internal sealed class Reader(Db db, ReaderPool? pool = null, int slot = 0)
{
    private readonly ConcurrentStack<RangeWalk> _abandoned = new();

    public Db Db => db;

    public ReaderPool? Pool => pool;

    public int Slot => slot;

    /// <summary>Whether it lacks the changes that have not been committed.</summary>
    public bool SeesOnlyCommits => pool is { SeesOnlyCommits: true };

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
