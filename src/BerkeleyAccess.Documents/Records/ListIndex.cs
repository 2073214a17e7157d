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

        return block.ChildAt(CheckPosition(index, block.Count));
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
            AddChild(taller, 0, Root);
            AddChild(taller, 1, right);
            list.Root = taller;
        }

        return slot;
    }

    /// <summary>Closes the gap at an index, and returns the slot that was there.</summary>
    public long Remove(int index)
    {
        long slot = Remove(Root, index);
        list.Count--;
        while (Root is { Height: > 0, Count: 1 } root)
        {
            list.Root = ReadChild(root, 0);
            db.Delete(KeyOfChild(root, 0));
        }

        return slot;
    }

    private void Insert(IndexBlock block, int index, long slot)
    {
        if (block.Height == 0)
        {
            block.Insert(CheckPosition(index, block.Count + 1), slot, size: 1);
            return;
        }

        int position = block.Locate(ref index);
        IndexBlock child = ReadChild(block, position);
        Insert(child, index, slot);
        int size = block.SizeOf(position) + 1;
        if (child.Count > IndexBlock.MaxChildren)
        {
            AddChild(block, position + 1, child.SplitOff());
            size = child.Size;
        }

        block.SetSize(position, size);
        db.Put(KeyOfChild(block, position), child.Bytes);
    }

    private long Remove(IndexBlock block, int index)
    {
        long slot;
        if (block.Height == 0)
        {
            slot = block.ChildAt(CheckPosition(index, block.Count));
            block.Remove(index);
            return slot;
        }

        int position = block.Locate(ref index);
        IndexBlock child = ReadChild(block, position);
        slot = Remove(child, index);
        if (child.Count == 0)
        {
            db.Delete(KeyOfChild(block, position));
            block.Remove(position);
        }
        else
        {
            db.Put(KeyOfChild(block, position), child.Bytes);
            block.SetSize(position, block.SizeOf(position) - 1);
        }

        return slot;
    }

    private void AddChild(IndexBlock parent, int position, IndexBlock child)
    {
        parent.Insert(position, ++list.SlotsUsed, child.Size);
        db.Put(KeyOfChild(parent, position), child.Bytes);
    }

    // Each child must be one level lower, so that a damaged index cannot loop.
    private IndexBlock ReadChild(IndexBlock parent, int position) =>
        db.TryGet(KeyOfChild(parent, CheckPosition(position, parent.Count)), out ReadOnlySpan<byte> bytes)
            && IndexBlock.Parse(db, bytes) is var child && child.Height == parent.Height - 1
            ? child
            : throw db.Damaged($"a block of list {list.Id} is missing or misplaced");

    private byte[] KeyOfChild(IndexBlock parent, int position) => RecordKey.Block(list.Id, parent.ChildAt(position));

    private int CheckPosition(int position, int count) =>
        (uint)position < (uint)count ? position : throw db.Damaged($"the counts of list {list.Id} disagree");
}
