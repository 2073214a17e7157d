using BerkeleyAccess.Formats.Recno;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>
/// A cursor of a recno tree. After another handle's commit it keeps its number. If the tree renumbers, it then changes the record
/// there only if that still looks like the one that it stood on.
/// </summary>
internal sealed class RecordCursor(SleepycatRecno method) : ShiftingCursor(method.Context, method.Cursors), ISearchingCursor
{
    private const int Whole = int.MaxValue;

    // The record's slot, until the next change.
    private SlotPosition _slot;
    private long _stamp = -1;

    private ulong _mark;
    private bool _mayBeRenumbered;

    public override void NoteNeighbours() => OnRenumbered();

    public override void OnRenumbered() => _mayBeRenumbered = method.Meta.Renumbers;

    public DbStatus Seek(scoped ReadOnlySpan<byte> key, scoped ReadOnlySpan<byte> value, out DbPair pair)
    {
        long index = BitConverter.ToUInt32(key) - 1L;
        SlotPosition slot = method.SlotAt(index);
        bool isFound = method.TryGetItem(slot, out Item record) && method.Reader.Holds(record, slot.Page, value);
        return Land(isFound, index, slot, Whole, out pair, out _);
    }

    public DbStatus SeekRecord(uint number, out DbPair pair)
    {
        SlotPosition slot = method.SlotAt(number - 1L);
        return Land(method.TryGetItem(slot, out _), number - 1L, slot, Whole, out pair, out _);
    }

    public uint GetRecordNumber() => FindOwn(out _, out _) ? (uint)(Place.Index + 1) : 0;

    public void MoveTo(ISearchingCursor other)
    {
        RecordCursor cursor = (RecordCursor)other;
        StandWith(cursor);
        (_slot, _stamp, _mark, _mayBeRenumbered) = (cursor._slot, cursor._stamp, cursor._mark, cursor._mayBeRenumbered);
    }

    protected internal override DbStatus First(out DbPair pair) => MoveFromGap(0, Direction.Forward, Whole, out pair, out _);

    protected internal override DbStatus Last(out DbPair pair) =>
        MoveFromGap(long.MaxValue, Direction.Backward, Whole, out pair, out _);

    protected internal override DbStatus Next(out DbPair pair) => NextSkippingLong(Whole, out pair, out _);

    protected internal override DbStatus Previous(out DbPair pair) =>
        Place == NotSet ? Last(out pair)
        : _stamp == method.Stamp ? Move(Place.Index, _slot, Direction.Backward, Whole, out pair, out _)
        : MoveFromGap(Place.Index, Direction.Backward, Whole, out pair, out _);

    protected internal override DbStatus Seek(scoped ReadOnlySpan<byte> key, out DbPair pair) =>
        MoveFromGap(BitConverter.ToUInt32(key) - 1L, Direction.Forward, Whole, out pair, out _);

    protected internal override DbStatus Current(out DbPair pair) =>
        Land(FindOwn(out SlotPosition slot, out _), Place.Index, slot, Whole, out pair, out _);

    protected internal override bool Replace(ReadOnlySpan<byte> value)
    {
        if (!IsOnItsRecord())
        {
            return false;
        }

        method.Put(Place.Index, value, overwrite: true);
        _mark = FindOwn(out SlotPosition slot, out Item record) ? MarkOf(record, slot) : 0;
        return true;
    }

    protected internal override bool Delete() => IsOnItsRecord() && method.Delete(Place.Index);

    protected internal override void Reset()
    {
        StandAt(NotSet);
        _stamp = -1;
    }

    internal override void ContinueFrom(AccessCursor other)
    {
        RecordCursor cursor = (RecordCursor)other;
        StandAt(cursor.Place);
        (_stamp, _mark) = (-1, cursor._mark);
        OnRenumbered();
    }

    internal override DbStatus NextSkippingLong(int longest, out DbPair pair, out bool skipped) => _stamp == method.Stamp
        ? Move(Place.Index, _slot, Direction.Forward, longest, out pair, out skipped)
        : MoveFromGap(Place.NextIndex, Direction.Forward, longest, out pair, out skipped);

    internal override void CopyValue(Action<ReadOnlySpan<byte>> piece)
    {
        if (FindOwn(out SlotPosition slot, out Item record))
        {
            method.Reader.Stream(record, slot.Page, piece);
        }
    }

    private bool FindOwn(out SlotPosition slot, out Item record)
    {
        slot = _stamp == method.Stamp ? _slot : method.SlotAt(Place.Index);
        return method.TryGetItem(slot, out record) && !Place.IsDeleted;
    }

    private bool IsOnItsRecord()
    {
        bool exists = FindOwn(out SlotPosition slot, out Item record);
        if (_mayBeRenumbered && !Place.IsDeleted && !(exists && MarkOf(record, slot) == _mark))
        {
            throw Conflict($"others have changed the file, and record {Place.Index + 1} may no longer be the cursor's");
        }

        _mayBeRenumbered = false;
        return exists;
    }

    private ulong MarkOf(in Item record, SlotPosition slot) =>
        method.Meta.Renumbers ? ValueMarks.MarkOf(method.Reader, record, slot.Page) : 0;

    /// <summary>Moves from the gap before an index.</summary>
    private DbStatus MoveFromGap(long index, Direction direction, int longest, out DbPair pair, out bool skipped)
    {
        index = Math.Min(index, method.LastRecordNumber());
        SlotPosition slot = method.SlotAt(index);
        int back = direction == Direction.Forward ? 1 : 0;
        return Move(index - back, slot with { Slot = slot.Slot - back }, direction, longest, out pair, out skipped);
    }

    private DbStatus Move(long index, SlotPosition slot, Direction direction, int longest, out DbPair pair, out bool skipped)
    {
        bool isFound;
        do
        {
            index += (int)direction;
            isFound = method.Reader.Step(method.Meta.Tree, ref slot, direction);
        }
        while (isFound && !method.TryGetItem(slot, out _));
        return Land(isFound, index, slot, longest, out pair, out skipped);
    }

    /// <summary>Reads the record that a search has found, if any, and only then moves there.</summary>
    private DbStatus Land(bool isFound, long index, SlotPosition slot, int longest, out DbPair pair, out bool skipped)
    {
        pair = default;
        skipped = false;
        if (!isFound)
        {
            return DbStatus.NotFound;
        }

        if (index is < 0 or >= uint.MaxValue)
        {
            throw method.Reader.Damaged(slot.Page, "it has more records than its branch says");
        }

        method.TryGetItem(slot, out Item record);
        ulong mark = MarkOf(record, slot);
        skipped = method.Reader.LengthOf(record, slot.Page) > longest;
        ReadOnlySpan<byte> value = skipped ? [] : method.Reader.Load(record, slot.Page, method.Context.ValueBuffer);
        Span<byte> key = method.Context.KeyBuffer.Reserve(sizeof(uint));
        BitConverter.TryWriteBytes(key, (uint)(index + 1));
        pair = new DbPair(key, value);
        StandAt(new Place(index, IsDeleted: false));
        (_slot, _stamp, _mark, _mayBeRenumbered) = (slot, method.Stamp, mark, false);
        return DbStatus.Success;
    }
}
