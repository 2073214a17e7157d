using System.Runtime.CompilerServices;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>
/// Splits pages until the end of a <see cref="Descent"/> has room, and keeps that way true. It compares no keys.
/// </summary>
internal sealed class TreeSplitter(ItemStore items, Descent path, TreeRules rules)
{
    private readonly PageWriter _pages = items.Pages;
    private readonly PageReader _reader = items.Pages.Reader;
    private readonly ResultBuffer _lesser = new(), _greater = new();
    private bool _isAppending;

    /// <summary>Gives the leaf, with room for the entry at the end of the way to grow by some bytes.</summary>
    public PageEditor MakeRoomToGrow(int bytes) => MakeRoom(0, bytes, isNew: false, []);

    /// <summary>Gives the leaf, with room for a new entry.</summary>
    public PageEditor MakeRoomToInsert(int bytes, scoped ReadOnlySpan<byte> key) => MakeRoom(0, bytes, isNew: true, key);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private PageEditor MakeRoom(int height, int bytes, bool isNew, scoped ReadOnlySpan<byte> newKey)
    {
        PageEditor page = _pages.Edit(path[height].Page);
        while (page.View.FreeBytes < bytes)
        {
            Split(height, isNew, newKey);
            page = _pages.Edit(path[height].Page);
        }

        return page;
    }

    private void Split(int height, bool isNew, ReadOnlySpan<byte> newKey)
    {
        if (height == path.Height - 1)
        {
            PushRootDown();
        }

        (uint left, int position, _) = path[height];
        ItemPage page = _reader.Get(left);
        _isAppending = page.IsBranch ? _isAppending && position == page.Count - 1
            : isNew && position == page.Count && page.Next == 0;
        int cut = ChooseCut(page, position, isNew);
        bool goesRight = position > cut || (position == cut && cut > 0), isLeftFinished = _isAppending;

        // A copy, because the parent's own split uses the buffers again.
        PageType parentType = _reader.Get(path[height + 1].Page).Type;
        ReadOnlySpan<byte> bytes =
            parentType == PageType.KeyBranch ? SeparatorAt(page, cut, isNew && position == cut, newKey) : [];
        using SpanOwner<byte> copy = SpanOwner<byte>.Allocate(bytes.Length);
        bytes.CopyTo(copy.Span);
        Item separator = items.Store(copy.Span, rules.InlineLimit);
        PageEditor parent = MakeRoom(height + 1, PageEditor.SizeOf(separator, parentType) + ItemPage.SlotSize, isNew: false, []);

        uint right = MoveToNewPage(left, cut);
        int slot = path[height + 1].Slot;
        parent.Insert(slot + 1, separator);
        parent.SetChild(slot, left, RecordsIn(left));
        parent.SetChild(slot + 1, right, RecordsIn(right));
        if (goesRight)
        {
            (path[height], path[height + 1].Slot) = (new SlotPosition(right, position - cut), slot + 1);
        }

        if (isLeftFinished && height == 0)
        {
            _pages.Finish(left);
        }
    }

    /// <summary>The root never moves, so the tree grows below it.</summary>
    private void PushRootDown()
    {
        ItemPage root = _reader.Get(path.Tree.Root);
        if (root.Level == byte.MaxValue)
        {
            throw _reader.Damaged(root.Number, $"no tree has {root.Level} levels");
        }

        PageEditor child = _pages.Allocate(root.Type, root.Level);
        child.CopyFrom(root);
        bool hasKeys = root.Type is not (PageType.RecordLeaf or PageType.RecordBranch);
        PageEditor branch = _pages.Format(root.Number, hasKeys ? PageType.KeyBranch : PageType.RecordBranch, root.Level + 1);
        uint records = RecordsIn(child.Number);
        branch.Insert(0, Item.Inline([]));
        branch.SetChild(0, child.Number, records);
        branch.SetPrevious(records);
        path.OnRootPushedDown(child.Number);
    }

    /// <summary>
    /// The first slot of the right page. Keys that come in order leave full pages behind. Duplicates stay together.
    /// </summary>
    private int ChooseCut(in ItemPage page, int position, bool isNew)
    {
        if ((_isAppending && position > 0) || (isNew && position == 0 && page.Previous == 0))
        {
            return position;
        }

        int cut = 0;
        for (int slot = 0, left = (page.UsedBytes - _pages.Layout.HeaderSize) / 2; slot < page.Count; slot++)
        {
            if (page.RepeatsKey(slot))
            {
                continue;
            }

            cut = (slot & (page.Stride - 1)) == 0 ? slot : cut;
            if (left <= 0 && cut == slot)
            {
                break;
            }

            left -= page.SizeAt(slot) + ItemPage.SlotSize;
        }

        return cut > 0 ? cut
            : isNew ? position
            : throw _reader.Damaged(page.Number, "one entry takes all of it, and leaves no room");
    }

    /// <summary>A new key that lies at the cut goes right, unless the left page would then be empty.</summary>
    private ReadOnlySpan<byte> SeparatorAt(scoped in ItemPage page, int cut, bool isNewKeyAtCut, ReadOnlySpan<byte> newKey)
    {
        ReadOnlySpan<byte> greater = isNewKeyAtCut && cut > 0 ? newKey : KeyAt(page, cut, _greater);
        if (page.IsBranch || !rules.ShortensKeys)
        {
            return greater;
        }

        ReadOnlySpan<byte> lesser = cut == 0 ? newKey : KeyAt(page, cut - page.Stride, _lesser);
        return greater[..Math.Min(lesser.CommonPrefixLength(greater) + 1, greater.Length)];
    }

    private ReadOnlySpan<byte> KeyAt(scoped in ItemPage page, int slot, ResultBuffer buffer) =>
        _reader.Load(_reader.ItemAt(page, slot), page.Number, buffer);

    /// <summary>Moves the slots from one on to a new right sibling, and returns its number. Only leaves are chained.</summary>
    private uint MoveToNewPage(uint number, int cut)
    {
        PageEditor left = _pages.Edit(number);
        PageEditor right = left.View.IsBranch ? _pages.Allocate(left.View.Type, left.View.Level) : _pages.AllocateAfter(number);
        if (cut < left.Count)
        {
            using SpanOwner<byte> copy = SpanOwner<byte>.Allocate(_pages.Layout.PageSize);
            left.View.Bytes.CopyTo(copy.Span);
            ItemPage whole = new(copy.Span, _pages.Layout);
            left.Clear();
            left.Append(whole, 0, cut);
            right.Append(whole, cut, whole.Count);
        }

        return right.Number;
    }

    private uint RecordsIn(uint number)
    {
        ItemPage page = _reader.Get(number);
        return rules.IsCounted ? (uint)_reader.RecordsBefore(page, page.Count) : 0;
    }
}
