using BerkeleyAccess.Handle;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Collections;

/// <summary>The insertions and removals of a list, by which an enumeration stays on its item.</summary>
/// <remarks>
/// A cursor cannot do that: it may be on a reader, which sees an edit only when that commits, and does not learn where it was.
/// The log keeps only its last batch. Earlier ones live as long as an enumeration has yet to apply them.
/// </remarks>
internal sealed class ShiftLog
{
    private const int LongestVisibleBatch = 1024;

    // Written by the thread that has the collection's own handle, and read by any.
    private volatile Batch _last = new(null, default);

    /// <summary>Notes that items were just inserted at an index, or if the count is negative, removed from it.</summary>
    /// <param name="db">The collection's own handle.</param>
    /// <param name="index">The first item's index.</param>
    /// <param name="count">How many items.</param>
    /// <param name="isHidden">Whether an enumeration that starts later may still see the list as it was.</param>
    public void Add(Db db, int index, int count, bool isHidden)
    {
        UnsyncedChanges? changes = db.Session.Changes.Watch();
        if (changes != _last.Changes || (!isHidden && _last.Shifts.Count >= LongestVisibleBatch))
        {
            Batch batch = new(changes, db.Session.Version);
            _last.Next = batch;
            _last = batch;
        }

        _last.Shifts.Add((index, count));
    }

    public Position Start() => new(_last);

    /// <summary>The place of one enumeration, in the list and in the log.</summary>
    public sealed class Position(Batch batch)
    {
        private Batch _batch = batch;
        private int _applied;

        /// <summary>The number of the record that was read last, which is how many items lie behind.</summary>
        public uint Passed { get; private set; }

        /// <summary>Reads the next record, after applying the shifts that this reader sees.</summary>
        public bool TryAdvance(Reader reader, out ReadOnlySpan<byte> record)
        {
            while (true)
            {
                // A reader moves to the last commit as it reads. Only afterwards can it tell which commit that is.
                bool wasBehind = IsBehind();
                if (!wasBehind || reader.SeesOnlyCommits)
                {
                    bool isPending = _batch.IsPending;
                    bool found = reader.Db.TryGet(Passed + 1, out record);
                    if (wasBehind ? isPending && _batch.ComesAfter(reader.Db.Session.Version) : !IsBehind())
                    {
                        Passed += found ? 1u : 0u;
                        return found;
                    }
                }

                if (wasBehind)
                {
                    ApplyBatch();
                }
            }
        }

        /// <summary>Moves on to the first shift that has not been applied. Returns false if there is none.</summary>
        private bool IsBehind()
        {
            while (true)
            {
                // In this order, because a batch grows until it has a successor.
                Batch? next = _batch.Next;
                if (_applied < _batch.Shifts.Count)
                {
                    return true;
                }

                if (next is null)
                {
                    return false;
                }

                (_batch, _applied) = (next, 0);
            }
        }

        private void ApplyBatch()
        {
            for (; _applied < _batch.Shifts.Count && Passed > 0 && !_batch.IsUndone; _applied++)
            {
                (int index, int count) = _batch.Shifts[_applied];
                Passed = index < Passed ? (uint)Math.Max(Passed + count, index) : Passed;
            }

            _applied = _batch.Shifts.Count;
        }
    }

    /// <summary>Shifts that commit, or are undone, together.</summary>
    public sealed class Batch(UnsyncedChanges? changes, FileVersion before)
    {
        private volatile Batch? _next;

        public UnsyncedChanges? Changes => changes;

        public bool IsPending => changes is { AreCommitted: false, AreUndone: false };

        public bool IsUndone => changes is { AreUndone: true };

        public List<(int Index, int Count)> Shifts { get; } = [];

        public Batch? Next
        {
            get => _next; set => _next = value;
        }

        /// <summary>
        /// The write lock is held, so the commit after the one that they change is theirs. A reader may not even have that one
        /// yet, if it is still in the log.
        /// </summary>
        public bool ComesAfter(FileVersion version) => version.Era == before.Era && version.Changes <= before.Changes;
    }
}
