namespace BerkeleyAccess.Sleepycat;

/// <summary>
/// A cursor over any of the later formats. Nothing here writes to them, so it can keep its place by page and slot.
/// </summary>
internal sealed class SleepycatCursor(SleepycatMethod method) : AccessCursor
{
    private Place _place;
    private bool _isSet;

    protected internal override DbStatus First(out DbPair pair) =>
        Move(method.Outside(Direction.Forward), Direction.Forward, out pair);

    protected internal override DbStatus Last(out DbPair pair) =>
        Move(method.Outside(Direction.Backward), Direction.Backward, out pair);

    protected internal override DbStatus Next(out DbPair pair) =>
        _isSet ? Move(_place, Direction.Forward, out pair) : First(out pair);

    protected internal override DbStatus Previous(out DbPair pair) =>
        _isSet ? Move(_place, Direction.Backward, out pair) : Last(out pair);

    protected internal override DbStatus Seek(scoped ReadOnlySpan<byte> key, out DbPair pair)
    {
        pair = default;
        return method.Find(key, exact: false, out Place place) ? Settle(place, int.MaxValue, out pair, out _) : DbStatus.NotFound;
    }

    protected internal override DbStatus Current(out DbPair pair) => Settle(_place, int.MaxValue, out pair, out _);

    protected internal override bool Replace(ReadOnlySpan<byte> value) => throw SleepycatFile.ReadOnly(method.Context);

    protected internal override bool Delete() => throw SleepycatFile.ReadOnly(method.Context);

    protected internal override void Reset() => _isSet = false;

    internal override DbStatus NextSkippingLong(int longest, out DbPair pair, out bool skipped)
    {
        Place place = _isSet ? _place : method.Outside(Direction.Forward);
        pair = default;
        skipped = false;
        return method.Move(ref place, Direction.Forward) ? Settle(place, longest, out pair, out skipped) : DbStatus.NotFound;
    }

    internal override void CopyValue(Action<ReadOnlySpan<byte>> piece) =>
        method.Reader.Stream(method.ValueAt(_place, out uint page), page, piece);

    private DbStatus Move(Place place, Direction direction, out DbPair pair)
    {
        pair = default;
        return method.Move(ref place, direction) ? Settle(place, int.MaxValue, out pair, out _) : DbStatus.NotFound;
    }

    private DbStatus Settle(Place place, int longest, out DbPair pair, out bool skipped)
    {
        ReadOnlySpan<byte> key = method.KeyAt(place, method.Context.KeyBuffer);
        Item value = method.ValueAt(place, out uint page);
        skipped = method.Reader.LengthOf(value, page) > longest;
        pair = new DbPair(key, skipped ? [] : method.Reader.Load(value, page, method.Context.ValueBuffer));
        (_place, _isSet) = (place, true);
        return DbStatus.Success;
    }
}
