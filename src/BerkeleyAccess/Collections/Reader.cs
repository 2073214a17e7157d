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
    private readonly List<(EncodeBuffer Key, EncodeBuffer Value)> _buffers = [];

    public Db Db => db;

    public ReaderPool? Pool => pool;

    public int Slot => slot;

    /// <summary>Whether it lacks the changes that have not been committed.</summary>
    public bool SeesOnlyCommits => pool is { SeesOnlyCommits: true };

    /// <summary>How many calls the thread is in. A callback may call its collection again.</summary>
    public int Depth { get; set; }

    public EncodeBuffer KeyBuffer => BuffersOfCall.Key;

    public EncodeBuffer ValueBuffer => BuffersOfCall.Value;

    // A codec's own call on the collection must not overwrite what its caller has encoded.
    private (EncodeBuffer Key, EncodeBuffer Value) BuffersOfCall
    {
        get
        {
            while (_buffers.Count < Depth)
            {
                _buffers.Add((new(), new()));
            }

            return _buffers[Depth - 1];
        }
    }

    /// <summary>Whether its last read saw just the commit that another handle is at.</summary>
    public bool SeesTheSameAs(Db other) =>
        (pool is null ? !db.Session.Changes.HasChanges : SeesOnlyCommits) && db.Session.Version == other.Session.Version;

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
