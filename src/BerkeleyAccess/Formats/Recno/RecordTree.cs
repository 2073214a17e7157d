using System.Runtime.CompilerServices;
using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>A tree whose branches count the records below them, so that a record is found by its index in O(log n).</summary>
internal sealed unsafe partial class RecordTree(AccessContext context, TreeFile file)
{
    private readonly PageCache _cache = context.Cache;
    private readonly TreePages _pages = file.Pages;

    public ByteOrder ByteOrder => file.ByteOrder;

    /// <summary>Reads a record. The span is valid until the next call.</summary>
    public ReadOnlySpan<byte> Read(long index)
    {
        RecordLeafEntry entry = EntryAt(index);
        return entry.HasBigValue ? file.Chains.Read(entry.ValueChain, context.ValueBuffer) : entry.Value;
    }

    public int LengthOf(long index)
    {
        RecordLeafEntry entry = EntryAt(index);
        return entry.HasBigValue ? file.Chains.LengthOf(entry.ValueChain) : entry.ValueSize;
    }

    /// <summary>Copies part of a record, and returns how many bytes there were.</summary>
    public int Read(long index, int offset, Span<byte> destination)
    {
        RecordLeafEntry entry = EntryAt(index);
        return entry.HasBigValue
            ? file.Chains.Read(entry.ValueChain, offset, destination)
            : entry.Value.CopyPart(offset, destination);
    }

    /// <summary>Stores a record under an index that is at most the count.</summary>
    public void Insert(long index, ReadOnlySpan<byte> record)
    {
        if (Count == uint.MaxValue)
        {
            throw context.TooLarge($"recno holds at most {uint.MaxValue} records");
        }

        PrepareToChange();
        Frame leaf = LeafOf(index, mayBeEnd: true);

        // Dirty the page before changing the count: the handle rolls back a failed call only if a page has changed.
        _pages.Edit(leaf);
        AddToCounts(+1);
        Store(leaf, (int)(index - _leafStart), record);
    }

    public void Replace(long index, ReadOnlySpan<byte> record)
    {
        PrepareToChange();
        Frame leaf = LeafOf(index, mayBeEnd: false);
        TreePage page = new(leaf);
        int slot = (int)(index - _leafStart), size = RecordLeafEntry.SizeFor(record.Length);

        // Removing the record and inserting it would pack a full leaf each time.
        if (record.Length <= file.InlineLimit() && size - page.SizeOf(slot) <= page.Room && !page.RecordLeaf(slot).HasBigValue)
        {
            _pages.Edit(leaf);
            new RecordLeafEntry(page.Resize(slot, size)).Write(record, Big.None);
            return;
        }

        Store(RemoveFromLeaf(index, out slot), slot, record);
    }

    /// <summary>Adds to a record that lies in overflow pages, without reading it. Returns false for any other.</summary>
    public bool TryAppend(long index, ReadOnlySpan<byte> tail)
    {
        if (!EntryAt(index).HasBigValue)
        {
            return false;
        }

        PrepareToChange();
        _pages.Edit(LeafOf(index, mayBeEnd: false));
        RecordLeafEntry entry = EntryAt(index);
        entry.ValueChain = file.Chains.Append(entry.ValueChain, tail);
        return true;
    }

    public void Delete(long index)
    {
        Frame leaf = RemoveFromLeaf(index, out _);
        AddToCounts(-1);
        if (_leafCount == 0 && _depth > 0)
        {
            RemoveEmptied(leaf);
        }
    }

    public void Clear()
    {
        file.Clear();
        (_count, _leafCount, _isRightEdgeStale) = (0, Unknown, false);
    }

    /// <summary>Discards the cached count and path, and empties the page cache.</summary>
    public void Reload()
    {
        (_count, _leafCount) = (Unknown, Unknown);
        file.Reload();
    }

    /// <summary>Brings the header up to date. db 1.85 takes the number of records from there.</summary>
    public void Flush()
    {
        file.Flush();
        if (!file.IsBlank && _cache.Get(0) is Frame header && new TreeHeader(header.Bytes).Records != Count)
        {
            _cache.MarkDirty(header);
            new TreeHeader(header.Bytes).Records = (uint)Count;
        }
    }

    public void Verify(Action<DbFault> report) => new TreeVerifier(context, file, report).Verify();

    public DbStatistics Measure() => file.Measure();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private RecordLeafEntry EntryAt(long index) =>
        new TreePage(LeafOf(index, mayBeEnd: false)).RecordLeaf((int)(index - _leafStart));

    private void AddToCounts(int change)
    {
        for (int level = 0; level < _depth; level++)
        {
            new TreePage(EditBranch(level)).RecordBranch(_path[level].Slot).Records += (uint)change;
        }

        _count += change;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Frame EditBranch(int level)
    {
        Frame frame = _pages.Get(_path[level].Page);
        if (new TreePage(frame) is var page && (page.IsLeaf || _path[level].Slot >= page.Count))
        {
            throw context.Damaged(frame.Number, "it has changed since it was read");
        }

        _pages.Edit(frame);
        return frame;
    }

    /// <summary>Removes a record from its leaf, and leaves the counts above to the caller.</summary>
    private Frame RemoveFromLeaf(long index, out int slot)
    {
        PrepareToChange();
        Frame leaf = LeafOf(index, mayBeEnd: false);
        slot = (int)(index - _leafStart);
        _pages.Edit(leaf);
        if (new TreePage(leaf).RecordLeaf(slot) is { HasBigValue: true } entry)
        {
            file.Chains.Free(entry.ValueChain);
        }

        TreePages.Remove(leaf, slot);
        _leafCount--;
        return leaf;
    }

    /// <summary>Inserts a record into the path's leaf. The counts on the path must already include it.</summary>
    private void Store(Frame leaf, int slot, ReadOnlySpan<byte> record)
    {
        bool isBig = record.Length > file.InlineLimit();
        Chain chain = isBig ? file.Chains.Write(record) : default;
        scoped ReadOnlySpan<byte> stored = isBig ? Chain.BytesOf(in chain) : record;
        int level = _depth;
        _leafCount++;
        new RecordLeafEntry(MakeRoom(ref level, leaf, slot, RecordLeafEntry.SizeFor(stored.Length), out Frame added))
            .Write(stored, isBig ? Big.Value : Big.None);

        while (!added.IsNull)
        {
            (uint records, uint child) = ((uint)RecordsIn(new TreePage(added)), added.Number);
            Frame parent = EditBranch(--level);
            new TreePage(parent).RecordBranch(_path[level].Slot).Records -= records;
            RecordBranchEntry entry = new(MakeRoom(ref level, parent, _path[level].Slot + 1, RecordBranchEntry.Size, out added));
            entry.Records = records;
            entry.Child = child;
        }
    }

    /// <summary>Makes room for an entry. If the page splits, the caller must insert the added page into the parent.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private byte* MakeRoom(ref int level, Frame frame, int slot, int size, out Frame added)
    {
        _pages.Edit(frame);
        added = default;
        return TreePages.Fits(frame, size) ? _pages.Insert(frame, slot, size) : Split(ref level, frame, slot, size, out added);
    }

    private byte* Split(ref int level, Frame frame, int slot, int size, out Frame added)
    {
        _leafCount = Unknown;
        int leftCount = _pages.ChooseSplit(frame, slot, size);
        if (level == 0)
        {
            Frame root = frame;
            frame = _pages.PushDown(root);
            RecordBranchEntry only = new(_pages.Insert(root, 0, RecordBranchEntry.Size));
            only.Records = (uint)Count;
            only.Child = frame.Number;
            _path[level++] = (TreeFile.Root, 0);
        }

        bool goesLeft = slot < leftCount;
        added = _pages.Split(frame, goesLeft ? leftCount - 1 : leftCount);
        return goesLeft ? _pages.Insert(frame, slot, size) : _pages.Insert(added, slot - leftCount, size);
    }

    /// <summary>Frees an empty leaf and any branches that become empty, then collapses a root with a single child.</summary>
    private void RemoveEmptied(Frame frame)
    {
        _leafCount = Unknown;
        for (int level = _depth; level > 0 && new TreePage(frame).Count == 0;)
        {
            _pages.Unlink(frame);
            frame = EditBranch(--level);
            TreePages.Remove(frame, _path[level].Slot);
        }

        Frame root = _pages.Get(TreeFile.Root);
        TreePage top = new(root);
        if (top.Count == 0)
        {
            _pages.Format(root, _pages.LeafKind);
        }

        while (!top.IsLeaf && top.Count == 1 && top.Child(0) != TreeFile.Root)
        {
            Frame child = _pages.Get(top.Child(0));
            _pages.Edit(root);
            _pages.Format(root, new TreePage(child).Kind);
            _pages.Move(child, 0, new TreePage(child).Count, root, 0);
            file.FreeList.Free(child.Number);
        }
    }
}
