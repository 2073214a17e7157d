using System.Buffers;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Handle;

/// <summary>The state of one <c>foreach</c>. A handle keeps finished walks for reuse, so that a loop allocates nothing.</summary>
internal sealed class RangeWalk(Session session, AccessCursor cursor)
{
    // A spare keeps its cursor open, and a method may have to visit every open cursor on each change.
    private const int MaxSpares = 16;

    // Copies, because a bound may point into the cache.
    private readonly Bound _first = new();
    private readonly Bound _end = new();
    private readonly Bound _filter = new();
    private bool _isReversed;
    private bool _hasStarted;
    private bool _isPlainForward;

    /// <summary>Counts the finished loops, so that a stale copy of an enumerator cannot step a later loop.</summary>
    public int Round { get; private set; }

    private AccessCursor Cursor => cursor;

    public void Start(scoped in DbRange range)
    {
        AccessMethod method = session.Method;
        _first.Set(range.First, range.HasFirst);
        _end.Set(range.End, range.HasEnd);
        _filter.Set(range.Prefix, !range.Prefix.IsEmpty);
        _isReversed = range.IsReversed;
        _hasStarted = _isPlainForward = false;

        // In byte order a prefix is a range. In any other, its keys may be anywhere, so each key is tested.
        if (_filter.IsSet && method.IsInByteOrder)
        {
            _first.Set(range.Prefix, isSet: true);
            _end.SetToSuccessorOf(range.Prefix);
            _filter.Set([], isSet: false);
        }
    }

    /// <summary>Takes over from a walk of the same range on another handle, which may be in use meanwhile.</summary>
    public void ContinueFrom(RangeWalk other)
    {
        using CallGuard guard = session.Enter();
        _hasStarted = other._hasStarted;
        cursor.ContinueFrom(other.Cursor);
    }

    public bool TryStep(out DbPair pair)
    {
        StepCall call = new(this);
        DbStatus status = session.Read(ref call);
        pair = call.Pair;
        return status == DbStatus.Success;
    }

    public void Finish()
    {
        if (!session.IsClosed)
        {
            using CallGuard guard = session.Enter();
            Round++;
            if (session.SpareWalks.Count < MaxSpares)
            {
                cursor.Reset();
                session.SpareWalks.Push(this);
            }
            else
            {
                cursor.Dispose();
            }
        }
    }

    private DbStatus Step(AccessMethod method, out DbPair pair) =>
        _isPlainForward ? cursor.Next(out pair) : StepWithin(method, out pair);

    private DbStatus StepWithin(AccessMethod method, out DbPair pair)
    {
        DbStatus status = _hasStarted ? Advance(out pair) : GoToStart(out pair);
        _hasStarted = true;
        _isPlainForward = status == DbStatus.Success && !_isReversed && !_end.IsSet && !_filter.IsSet;
        while (status == DbStatus.Success && _filter.IsSet && !pair.Key.StartsWith(_filter.Key))
        {
            method.Context.Cache.BeginCall();
            status = Advance(out pair);
        }

        return status == DbStatus.Success && IsPastStop(method, pair.Key) ? DbStatus.NotFound : status;
    }

    private DbStatus Advance(out DbPair pair) => _isReversed ? cursor.Previous(out pair) : cursor.Next(out pair);

    private DbStatus GoToStart(out DbPair pair)
    {
        if (!_isReversed)
        {
            return _first.IsSet ? cursor.Seek(_first.Key, out pair) : cursor.First(out pair);
        }

        return _end.IsSet && cursor.Seek(_end.Key, out _) == DbStatus.Success ? cursor.Previous(out pair) : cursor.Last(out pair);
    }

    private bool IsPastStop(AccessMethod method, ReadOnlySpan<byte> key) => _isReversed
        ? _first.IsSet && method.Compare(key, _first.Key) < 0
        : _end.IsSet && method.Compare(key, _end.Key) >= 0;

    private ref struct StepCall(RangeWalk walk) : ICall
    {
        public DbPair Pair;

        public readonly void Detach(Arguments arguments)
        {
        }

        public DbStatus Run(AccessMethod method, Arguments arguments) => walk.Step(method, out Pair);
    }

    private sealed class Bound
    {
        private readonly ArrayBufferWriter<byte> _key = new();

        public bool IsSet { get; private set; }

        public ReadOnlySpan<byte> Key => _key.WrittenSpan;

        public void Set(ReadOnlySpan<byte> key, bool isSet)
        {
            _key.ResetWrittenCount();
            _key.Advance(key.CopyPart(0, _key.GetSpan(key.Length)));
            IsSet = isSet;
        }

        public void SetToSuccessorOf(ReadOnlySpan<byte> prefix)
        {
            _key.ResetWrittenCount();
            _key.Advance(prefix.WriteSuccessor(_key.GetSpan(prefix.Length)));
            IsSet = _key.WrittenCount > 0;
        }
    }
}
