using System.Runtime.CompilerServices;
using BerkeleyAccess.Handle;

namespace BerkeleyAccess;

/// <summary>Some of a database's pairs, for <c>foreach</c>. The loop allocates nothing, and may change the database.</summary>
public readonly ref struct DbRange
{
    private readonly Session _session;

    internal DbRange(Session session) => _session = session;

    internal ReadOnlySpan<byte> First { get; init; }

    internal ReadOnlySpan<byte> End { get; init; }

    internal ReadOnlySpan<byte> Prefix { get; init; }

    internal bool HasFirst { get; init; }

    internal bool HasEnd { get; init; }

    internal bool IsReversed { get; private init; }

    /// <summary>The same pairs in the opposite order. Not for a hash table.</summary>
    public DbRange Reverse()
    {
        _session.RequireOrder();
        return this with { IsReversed = !IsReversed };
    }

    /// <summary>Starts a loop.</summary>
    public Enumerator GetEnumerator() => new(StartWalk());

    /// <summary>Starts a loop that can outlive the stack frame. The caller finishes the walk, once.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)] // Leaves the caller's inlining budget to the steps of its loop.
    internal RangeWalk StartWalk()
    {
        RangeWalk walk = _session.TakeWalk();
        walk.Start(this);
        return walk;
    }

    /// <summary>The state of a loop.</summary>
    public ref struct Enumerator : IDisposable
    {
        private readonly RangeWalk? _walk;
        private readonly int _round;
        private DbPair _current;

        internal Enumerator(RangeWalk walk) => (_walk, _round) = (walk, walk.Round);

        /// <summary>The pair, which is valid until the next call on the handle.</summary>
        public readonly DbPair Current => _current;

        /// <summary>Moves to the next pair.</summary>
        public bool MoveNext()
        {
            if (_walk?.Round == _round && _walk.TryStep(out _current))
            {
                return true;
            }

            Dispose();
            return false;
        }

        /// <summary>Gives the loop's cursor back to the handle.</summary>
        public readonly void Dispose()
        {
            if (_walk?.Round == _round)
            {
                _walk.Finish();
            }
        }
    }
}
