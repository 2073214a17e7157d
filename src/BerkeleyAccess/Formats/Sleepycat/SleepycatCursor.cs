namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>A cursor over any Sleepycat format. They are read-only here, so page and slot are a stable position.</summary>
internal sealed class SleepycatCursor(SleepycatMethod method) : AccessCursor
{
    private PairPosition _position;
    private bool _isSet;

    protected internal override DbStatus First(out DbPair pair) =>
        Move(method.StartPosition(Direction.Forward), Direction.Forward, out pair);

    protected internal override DbStatus Last(out DbPair pair) =>
        Move(method.StartPosition(Direction.Backward), Direction.Backward, out pair);

    protected internal override DbStatus Next(out DbPair pair) =>
        _isSet ? Move(_position, Direction.Forward, out pair) : First(out pair);

    protected internal override DbStatus Previous(out DbPair pair) =>
        _isSet ? Move(_position, Direction.Backward, out pair) : Last(out pair);

    protected internal override DbStatus Seek(scoped ReadOnlySpan<byte> key, out DbPair pair)
    {
        pair = default;
        return method.Find(key, exact: false, out PairPosition position)
            ? ReadAndMoveTo(position, int.MaxValue, out pair, out _)
            : DbStatus.NotFound;
    }

    protected internal override DbStatus Current(out DbPair pair) => ReadAndMoveTo(_position, int.MaxValue, out pair, out _);

    protected internal override bool Replace(ReadOnlySpan<byte> value) => throw SleepycatFormat.ReadOnly(method.Context);

    protected internal override bool Delete() => throw SleepycatFormat.ReadOnly(method.Context);

    protected internal override void Reset() => _isSet = false;

    internal override DbStatus NextSkippingLong(int longest, out DbPair pair, out bool skipped)
    {
        PairPosition position = _isSet ? _position : method.StartPosition(Direction.Forward);
        pair = default;
        skipped = false;
        return method.Move(ref position, Direction.Forward)
            ? ReadAndMoveTo(position, longest, out pair, out skipped)
            : DbStatus.NotFound;
    }

    internal override void CopyValue(Action<ReadOnlySpan<byte>> piece) =>
        method.Reader.Stream(method.ValueAt(_position, out uint page), page, piece);

    private DbStatus Move(PairPosition position, Direction direction, out DbPair pair)
    {
        pair = default;
        return method.Move(ref position, direction) ? ReadAndMoveTo(position, int.MaxValue, out pair, out _) : DbStatus.NotFound;
    }

    private DbStatus ReadAndMoveTo(PairPosition position, int longest, out DbPair pair, out bool skipped)
    {
        ReadOnlySpan<byte> key = method.KeyAt(position, method.Context.KeyBuffer);
        Item value = method.ValueAt(position, out uint page);
        skipped = method.Reader.LengthOf(value, page) > longest;
        pair = new DbPair(key, skipped ? [] : method.Reader.Load(value, page, method.Context.ValueBuffer));
        (_position, _isSet) = (position, true);
        return DbStatus.Success;
    }
}
