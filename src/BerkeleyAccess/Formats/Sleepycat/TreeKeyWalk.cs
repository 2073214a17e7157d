namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Walks the keys of a btree. After a change it searches for its key.</summary>
internal sealed class TreeKeyWalk(SleepycatBTree tree) : KeyWalk
{
    private readonly SleepycatBTree _tree = tree;
    private KeptBytes _key = new();
    private SlotPosition _entry;
    private long _stamp = -1;

    public override ReadOnlySpan<byte> Key => _key.Span;

    public override bool FindOwn(out SlotPosition entry)
    {
        entry = _entry;
        return _stamp == _tree.Stamp || _tree.FindEntry(Key, out entry);
    }

    public override bool Start(Direction direction, out SlotPosition entry)
    {
        entry = _tree.Reader.StartPosition(_tree.Meta.Tree, direction);
        return StepSlot(direction, ref entry);
    }

    public override bool Resume(Direction direction, out SlotPosition entry) =>
        FindOwn(out entry) ? Step(direction, ref entry) : StepFromGap(direction, ref entry);

    public override bool Seek(scoped ReadOnlySpan<byte> key, bool isExact, out SlotPosition entry) =>
        _tree.FindEntry(key, out entry) || (!isExact && StepFromGap(Direction.Forward, ref entry));

    public override bool Step(Direction direction, ref SlotPosition entry)
    {
        if (direction == Direction.Forward)
        {
            entry.Slot += _tree.Reader.Get(entry.Page).SlotsOfKey(entry.Slot) - 2;
        }

        return StepSlot(direction, ref entry);
    }

    public override void Settle(SlotPosition entry, ReadOnlySpan<byte> key)
    {
        _key.Set(key);
        (_entry, _stamp) = (entry, _tree.Stamp);
    }

    public override bool TryAdvance(out DbPair pair)
    {
        if (_stamp == _tree.Stamp)
        {
            ItemPage leaf = _tree.Reader.Get(_entry.Page);
            int slot = _entry.Slot + 2;
            if (slot < leaf.Count && leaf.TryGetInline(slot, out var key) && leaf.TryGetInline(slot + 1, out var value))
            {
                _key.Set(key);
                _entry.Slot = slot;
                pair = new DbPair(key, value);
                return true;
            }

            _tree.Reader.PrefetchPage(leaf.Next);
        }

        pair = default;
        return false;
    }

    public override void CopyFrom(KeyWalk other)
    {
        TreeKeyWalk walk = (TreeKeyWalk)other;
        _key.Set(walk.Key);
        (_entry, _stamp) = (walk._entry, walk._tree == _tree ? walk._stamp : -1);
    }

    private bool StepFromGap(Direction direction, ref SlotPosition entry)
    {
        entry.Slot -= direction == Direction.Forward ? 2 : 0;
        return StepSlot(direction, ref entry);
    }

    private bool StepSlot(Direction direction, ref SlotPosition entry)
    {
        if (!_tree.Reader.Step(_tree.Meta.Tree, ref entry, direction))
        {
            return false;
        }

        entry.Slot = direction == Direction.Forward ? entry.Slot : _tree.Reader.Get(entry.Page).FirstSlotOfKey(entry.Slot);
        return true;
    }
}
