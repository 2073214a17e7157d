using System.Runtime.CompilerServices;
using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Recno;

// Finds the leaf of an index. The path to the last leaf used is cached, so nearby records need no search.
internal sealed partial class RecordTree
{
    private const int Unknown = -1;
    private const int SmallestEntry = 10;
    private const int SumIsChecked = TreePages.FirstSpareBit;

    // The cached path: a page and a slot for each branch. Its leaf holds _leafCount records, starting at index _leafStart.
    private readonly (uint Page, int Slot)[] _path = new (uint, int)[TreeFile.MaxDepth];
    private int _depth;
    private uint _leaf;
    private long _leafStart;
    private int _leafCount = Unknown;

    private long _count = Unknown;

    // db 1.85 does not update the counts along the tree's right edge when it appends, because its search never reads them.
    private bool _isRightEdgeStale;

    public long Count => _count == Unknown ? CountAlongRightEdge(repair: false) : _count;

    /// <inheritdoc cref="RecnoMethod.Peek"/>
    public Peeked Peek(long index, out ReadOnlySpan<byte> record)
    {
        record = default;
        if (index >= _count)
        {
            return _count == Unknown ? Peeked.Unknown : Peeked.PastTheEnd;
        }

        long start = 0, end = _count;
        Frame frame = _pages.Find(TreeFile.Root);
        for (int depth = 0; !frame.IsNull && depth < TreeFile.MaxDepth && !new TreePage(frame).IsLeaf; depth++)
        {
            TreePage branch = new(frame);
            frame = _pages.Find(branch.RecordBranch(ChooseChild(branch, index, fromTheEnd: false, ref start, ref end)).Child);
        }

        if (frame.IsNull || new TreePage(frame) is not { IsLeaf: true } leaf || index - start >= leaf.Count
            || leaf.RecordLeaf((int)(index - start)) is not { HasBigValue: false } entry)
        {
            return Peeked.Unknown;
        }

        record = entry.Value;
        return Peeked.Found;
    }

    private static long RecordsIn(TreePage page)
    {
        long sum = page.IsLeaf ? page.Count : 0;
        for (int slot = page.IsLeaf ? 0 : page.Count; slot > 0; slot--)
        {
            sum += page.RecordBranch(slot - 1).Records;
        }

        return sum;
    }

    /// <summary>Returns the slot of the child that holds an index, and narrows the record range to that child's.</summary>
    private static int ChooseChild(TreePage branch, long index, bool fromTheEnd, ref long start, ref long end)
    {
        int last = branch.Count - 1, slot;
        if (fromTheEnd)
        {
            for (slot = last; slot > 0 && end - branch.RecordBranch(slot).Records > index; slot--)
            {
                end -= branch.RecordBranch(slot).Records;
            }

            start = end - branch.RecordBranch(slot).Records;
        }
        else
        {
            for (slot = 0; slot < last && start + branch.RecordBranch(slot).Records <= index; slot++)
            {
                start += branch.RecordBranch(slot).Records;
            }

            end = slot == last ? end : start + branch.RecordBranch(slot).Records;
        }

        return slot;
    }

    private void PrepareToChange()
    {
        file.PrepareToChange();
        if (_count == Unknown || _isRightEdgeStale)
        {
            CountAlongRightEdge(repair: true);
        }
    }

    private long CountAlongRightEdge(bool repair)
    {
        _isRightEdgeStale = false;
        long count = file.IsBlank ? 0 : CountBelow(TreeFile.Root, 0, repair);
        return count <= Math.Min(uint.MaxValue, (long)_cache.PageCount * (file.PageSize / SmallestEntry))
            ? _count = count
            : throw context.Damaged(TreeFile.Root, $"it counts {count} records, more than can be there");
    }

    private long CountBelow(uint number, int depth, bool repair)
    {
        Frame frame = _pages.Get(number);
        TreePage page = new(frame);
        if (page.IsLeaf)
        {
            return page.Count;
        }

        CheckDepth(number, depth);
        RecordBranchEntry last = page.RecordBranch(page.Count - 1);
        long before = RecordsIn(page) - last.Records;
        long below = CountBelow(last.Child, depth + 1, repair);
        if (repair && below != last.Records)
        {
            _pages.Edit(frame);
            last.Records = (uint)below;
        }

        _isRightEdgeStale |= below != last.Records;
        return before + below;
    }

    /// <summary>The leaf that holds a record or, if <paramref name="mayBeEnd"/>, one that ends just before it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Frame LeafOf(long index, bool mayBeEnd)
    {
        if (index >= _leafStart && index - _leafStart < _leafCount + (mayBeEnd ? 1 : 0))
        {
            // The page may have been evicted and reread since, so check its count again.
            Frame leaf = _pages.Get(_leaf);
            if (new TreePage(leaf) is { IsLeaf: true } page && page.Count == _leafCount)
            {
                return leaf;
            }
        }

        return Descend(index);
    }

    private Frame Descend(long index)
    {
        long start = 0, end = Count;
        _leafCount = Unknown;
        Frame frame = _pages.Get(TreeFile.Root);
        for (_depth = 0; !new TreePage(frame).IsLeaf; _depth++)
        {
            TreePage branch = new(frame);
            CheckDepth(branch.Number, _depth);
            bool isStale = _isRightEdgeStale && end == _count;
            if (!isStale && !frame.Has(SumIsChecked))
            {
                frame.Mark(RecordsIn(branch) == end - start ? SumIsChecked : throw Miscounted(branch));
            }

            int slot = ChooseChild(branch, index, fromTheEnd: !isStale && end - index < index - start, ref start, ref end);
            _path[_depth] = (branch.Number, slot);
            frame = _pages.Get(branch.RecordBranch(slot).Child);
        }

        int count = new TreePage(frame).Count;
        if (count != end - start || index < start || index > end || (index == end && index != _count))
        {
            throw Miscounted(new TreePage(frame));
        }

        (_leaf, _leafStart, _leafCount) = (frame.Number, start, count);
        return frame;
    }

    private void CheckDepth(uint branch, int depth)
    {
        if (depth + 1 >= TreeFile.MaxDepth)
        {
            throw context.Damaged(branch, $"the tree is more than {TreeFile.MaxDepth} levels deep");
        }
    }

    private DatabaseException Miscounted(TreePage page) =>
        context.Damaged(page.Number, $"it has {RecordsIn(page)} records, which does not agree with the counts above it");
}
