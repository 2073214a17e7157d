namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>The btree of Berkeley DB 3.0 and later.</summary>
internal sealed class SleepycatBTree(PageReader reader, Meta meta, KeyComparer? comparer) : SleepycatMethod(reader, meta)
{
    protected internal override bool IsOrdered => true;

    internal override DbFormat Format => DbFormat.SleepycatBTree;

    internal override bool IsInByteOrder => comparer is null;

    public override PairPosition StartPosition(Direction direction) =>
        new() { Entry = Reader.StartPosition(Meta.Tree, direction) };

    protected internal override int Compare(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) =>
        comparer is null ? left.SequenceCompareTo(right) : comparer(left, right);

    internal override DbInfo Describe(DbInfo opened) => (BTreeInfo)opened with
    {
        Duplicates = Meta.HasDuplicates,
        PageSize = Reader.Layout.PageSize,
        ByteOrder = Reader.Layout.Integers.Order,
    };

    private protected override KeyRules GetKeyRules() => new(Compare, Hash: null);

    private protected override bool StepEntry(ref PairPosition position, Direction direction) =>
        Reader.Step(Meta.Tree, ref position.Entry, direction);

    private protected override bool FindPair(ReadOnlySpan<byte> key, bool exact, out PairPosition position)
    {
        // The duplicates of a key never span leaves, so the child to take is the last whose separator is not greater.
        ItemPage page = Reader.Get(Meta.Root, PageRole.Pairs);
        while (page.IsBranch)
        {
            page = Reader.Descend(Meta.Tree, page, FirstEntryAbove(page, key, orEqual: false) - 1);
        }

        int slotBefore = (FirstEntryAbove(page, key, orEqual: true) - 1) * page.Stride;
        position = new PairPosition { Entry = new SlotPosition(page.Number, slotBefore) };
        return MoveToEntry(ref position, Direction.Forward) && (!exact || Compare(key, KeyAt(position, Scratch)) == 0);
    }

    private int FirstEntryAbove(in ItemPage page, ReadOnlySpan<byte> key, bool orEqual)
    {
        // The first key of a branch is never compared.
        int low = page.IsBranch ? 1 : 0, high = page.Count / page.Stride;
        while (low < high)
        {
            int middle = (low + high) / 2;
            int order = Compare(key, Reader.Load(Reader.ItemAt(page, middle * page.Stride), page.Number, Scratch));
            (low, high) = order < 0 || (order == 0 && orEqual) ? (low, middle) : (middle + 1, high);
        }

        return low;
    }
}
