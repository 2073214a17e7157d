namespace BerkeleyAccess.Documents.Records;

/// <summary>
/// The order of a list: a counted tree that maps an index to the slot under which the element is stored. An element keeps its
/// slot for life, so inserting or removing rewrites one path of blocks and no other element.
/// </summary>
/// <remarks>
/// The root block is part of the node's record, which the caller writes. Blocks are freed when empty, not merged.
/// </remarks>
internal readonly struct ListIndex(Db db, NodeRecord list)
{
    private IndexBlock Root => list.Root ?? throw db.Damaged($"node {list.Id} is referred to as a list, but is a map");

    public long SlotAt(int index)
    {
        IndexBlock block = Root;
        while (block.Height > 0)
        {
            block = ReadChild(block, block.Locate(ref index));
        }

        return block.ChildAt(Checked(index, block.Count));
    }

    /// <summary>Makes room at an index, and returns the new slot.</summary>
    public long Insert(int index)
    {
        long slot = ++list.SlotsUsed;
        Insert(Root, index, slot);
        list.Count++;
        if (Root.Count > IndexBlock.MaxChildren)
        {
            IndexBlock taller = new(Root.Height + 1);
            IndexBlock right = Root.SplitOff();
            Adopt(taller, 0, Root);
            Adopt(taller, 1, right);
            list.Root = taller;
        }

        return slot;
    }

    /// <summary>Closes the gap at an index, and returns the slot that was there.</summary>
    public long Remove(int index)
    {
        long slot = Remove(Root, index);
        list.Count--;
        while (Root is { Height: > 0, Count: 1 } lone)
        {
            list.Root = ReadChild(lone, 0);
            db.Delete(KeyOfChild(lone, 0));
        }

        return slot;
    }

    private void Insert(IndexBlock block, int index, long slot)
    {
        if (block.Height == 0)
        {
            block.Insert(Checked(index, block.Count + 1), slot, size: 1);
            return;
        }

        int place = block.Locate(ref index);
        IndexBlock child = ReadChild(block, place);
        Insert(child, index, slot);
        int size = block.SizeOf(place) + 1;
        if (child.Count > IndexBlock.MaxChildren)
        {
            Adopt(block, place + 1, child.SplitOff());
            size = child.Size;
        }

        block.Resize(place, size);
        db.Put(KeyOfChild(block, place), child.Bytes);
    }

    private long Remove(IndexBlock block, int index)
    {
        long slot;
        if (block.Height == 0)
        {
            slot = block.ChildAt(Checked(index, block.Count));
            block.Remove(index);
            return slot;
        }

        int place = block.Locate(ref index);
        IndexBlock child = ReadChild(block, place);
        slot = Remove(child, index);
        if (child.Count == 0)
        {
            db.Delete(KeyOfChild(block, place));
            block.Remove(place);
        }
        else
        {
            db.Put(KeyOfChild(block, place), child.Bytes);
            block.Resize(place, block.SizeOf(place) - 1);
        }

        return slot;
    }

    private void Adopt(IndexBlock parent, int place, IndexBlock child)
    {
        parent.Insert(place, ++list.SlotsUsed, child.Size);
        db.Put(KeyOfChild(parent, place), child.Bytes);
    }

    // Heights must fall by one, so even a damaged index leads to a leaf in a few steps.
    private IndexBlock ReadChild(IndexBlock parent, int place) =>
        db.TryGet(KeyOfChild(parent, Checked(place, parent.Count)), out ReadOnlySpan<byte> bytes)
            && IndexBlock.Parse(db, bytes) is var child && child.Height == parent.Height - 1
            ? child
            : throw db.Damaged($"a block of list {list.Id} is missing or misplaced");

    private byte[] KeyOfChild(IndexBlock parent, int place) => RecordKey.Block(list.Id, parent.ChildAt(place));

    private int Checked(int place, int count) =>
        (uint)place < (uint)count ? place : throw db.Damaged($"the counts of list {list.Id} disagree");
}
