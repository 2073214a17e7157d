using System.Buffers;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>A cursor over any Sleepycat format.</summary>
/// <remarks>
/// Its page and slot hold for one version of the file. In a later one it searches for its key. Where a key does not mark one
/// place in an order, it fails as a conflict until it is set again.
/// </remarks>
internal sealed class SleepycatCursor(SleepycatMethod method) : AccessCursor
{
    private readonly ArrayBufferWriter<byte> _key = new();
    private PairPosition _position;
    private FileVersion _version;
    private bool _isSet, _hasKey;

    protected internal override DbStatus First(out DbPair pair) => Read(FindEnd(Direction.Forward, out var at), at, out pair);

    protected internal override DbStatus Last(out DbPair pair) => Read(FindEnd(Direction.Backward, out var at), at, out pair);

    protected internal override DbStatus Next(out DbPair pair) => Read(FindAdjacent(Direction.Forward, out var at), at, out pair);

    protected internal override DbStatus Previous(out DbPair pair) =>
        Read(FindAdjacent(Direction.Backward, out var at), at, out pair);

    protected internal override DbStatus Seek(scoped ReadOnlySpan<byte> key, out DbPair pair) =>
        Read(method.Find(key, exact: false, out var at), at, out pair);

    protected internal override DbStatus Current(out DbPair pair) => Read(FindCurrent(out var at), at, out pair);

    protected internal override bool Replace(ReadOnlySpan<byte> value) => throw SleepycatFormat.ReadOnly(method.Context);

    protected internal override bool Delete() => throw SleepycatFormat.ReadOnly(method.Context);

    protected internal override void Reset() => _isSet = false;

    internal override DbStatus NextSkippingLong(int longest, out DbPair pair, out bool skipped) =>
        Read(FindAdjacent(Direction.Forward, out var at), at, longest, out pair, out skipped);

    internal override void CopyValue(Action<ReadOnlySpan<byte>> piece)
    {
        if (FindCurrent(out PairPosition position))
        {
            method.Reader.Stream(method.ValueAt(position, out uint page), page, piece);
        }
    }

    private bool FindEnd(Direction direction, out PairPosition position)
    {
        position = method.StartPosition(direction);
        return method.Move(ref position, direction);
    }

    private bool FindCurrent(out PairPosition position)
    {
        position = _position;
        return _version == method.Version || method.Find(KeyToFindAgain(), exact: true, out position);
    }

    private bool FindAdjacent(Direction direction, out PairPosition position)
    {
        if (!_isSet)
        {
            return FindEnd(direction, out position);
        }

        if (FindCurrent(out position))
        {
            return method.Move(ref position, direction);
        }

        bool hasSuccessor = method.Find(KeyToFindAgain(), exact: false, out position);
        return direction == Direction.Forward ? hasSuccessor
            : hasSuccessor ? method.Move(ref position, direction)
            : FindEnd(direction, out position);
    }

    private ReadOnlySpan<byte> KeyToFindAgain() => _hasKey && method.KeysMarkPlaces
        ? _key.WrittenSpan
        : throw new DatabaseException(
            DbError.Conflict, $"{method.Context.Name}: the file has changed, and the cursor's place is lost. Set it again.");

    private DbStatus Read(bool isFound, scoped in PairPosition position, out DbPair pair) =>
        Read(isFound, position, int.MaxValue, out pair, out _);

    /// <summary>Reads the pair that a search has found, if any, and then moves there.</summary>
    private DbStatus Read(bool isFound, scoped in PairPosition position, int longest, out DbPair pair, out bool skipped)
    {
        if (!isFound)
        {
            pair = default;
            skipped = false;
            return DbStatus.NotFound;
        }

        ReadOnlySpan<byte> key = method.KeyAt(position, method.Context.KeyBuffer);
        Item value = method.ValueAt(position, out uint page);
        skipped = method.Reader.LengthOf(value, page) > longest;
        pair = new DbPair(key, skipped ? [] : method.Reader.Load(value, page, method.Context.ValueBuffer));
        (_position, _version, _isSet, _hasKey) = (position, method.Version, true, method.KeysMarkPlaces);
        if (_hasKey)
        {
            _key.ResetWrittenCount();
            _key.Write(key);
        }

        return DbStatus.Success;
    }
}
