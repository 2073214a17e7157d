namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>The recno tree of Berkeley DB 3.0 and later. Deleted records may leave gaps in the numbers.</summary>
internal sealed class SleepycatRecno(PageReader reader, Meta meta) : SleepycatMethod(reader, meta)
{
    protected internal override bool IsOrdered => true;

    internal override DbFormat Format => DbFormat.SleepycatBTree;

    public override PairPosition StartPosition(Direction direction) => new()
    {
        Entry = Reader.StartPosition(Meta.Tree, direction),
        Ordinal = direction == Direction.Forward ? 0 : LastNumber() + 1,
    };

    public override ReadOnlySpan<byte> KeyAt(scoped in PairPosition position, ResultBuffer buffer)
    {
        Span<byte> key = buffer.Reserve(sizeof(uint));
        BitConverter.TryWriteBytes(key, position.Ordinal);
        return key;
    }

    protected internal override int Compare(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) =>
        BitConverter.ToUInt32(left).CompareTo(BitConverter.ToUInt32(right));

    internal override DbInfo Describe(DbInfo opened) => (RecnoInfo)opened with
    {
        FixedLength = Meta.RecordLength != 0,
        RecordLength = (int)Math.Min(Meta.RecordLength, MaxItemLength),
        Delimiter = Meta.RecordLength != 0 ? Meta.Pad : null,
        PageSize = Reader.Layout.PageSize,
        ByteOrder = Reader.Layout.Integers.Order,
    };

    private protected override KeyRules GetKeyRules() => default;

    private protected override bool StepEntry(ref PairPosition position, Direction direction)
    {
        position.Ordinal += (uint)direction;
        return Reader.Step(Meta.Tree, ref position.Entry, direction);
    }

    private protected override bool FindPair(ReadOnlySpan<byte> key, bool exact, out PairPosition position)
    {
        uint number = BitConverter.ToUInt32(key), before = number - 1;
        ItemPage page = Reader.Get(Meta.Root, PageRole.Records);
        while (page.IsBranch)
        {
            int slot = 0;
            for (; slot < page.Count - 1 && before >= RecordsBelow(page, slot); slot++)
            {
                before -= RecordsBelow(page, slot);
            }

            page = Reader.Descend(Meta.Tree, page, slot);
        }

        position = new PairPosition { Entry = new SlotPosition(page.Number, (int)before), Ordinal = number };
        if (before >= page.Count)
        {
            return page.Next == 0 ? false : throw Reader.Damaged(page.Number, "it has fewer records than its branch says");
        }

        return MoveToFirstValue(ref position, Direction.Forward) || (!exact && MoveToEntry(ref position, Direction.Forward));
    }

    private uint LastNumber()
    {
        ItemPage root = Reader.Get(Meta.Root, PageRole.Records);
        uint total = 0;
        for (int slot = 0; slot < root.Count; slot++)
        {
            total += root.IsBranch ? RecordsBelow(root, slot) : 1;
        }

        return total;
    }

    private uint RecordsBelow(in ItemPage branch, int slot)
    {
        Reader.ItemAt(branch, slot);
        return branch.ChildAtSlot(slot).Records;
    }
}
