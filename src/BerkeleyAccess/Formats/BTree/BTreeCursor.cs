using System.Runtime.CompilerServices;
using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>A cursor of a btree. It holds no page between calls.</summary>
[SkipLocalsInit]
internal sealed unsafe class BTreeCursor(BTreeMethod tree) : AccessCursor
{
    private const int EntriesPrefetched = 10;
    private const int BytesBeforeHeaderArrives = 32 * Prefetch.LineSize;

    private readonly PageCache _cache = tree.Context.Cache;
    private readonly TreePages _pages = tree.File.Pages;
    private readonly TreeFinder _finder = tree.Finder;
    private readonly CursorState _state = new();

    // The leaves passed in one direction (negative: leftward) with no change between. It shows a scan, or a circle of leaves.
    private long _hops;
    private long _changeCountAtHop;

    // In a scan, each step prefetches a part of the next leaf, from its end downward. This is what is left of that.
    private byte* _nextLeaf;
    private int _bytesToPrefetch;

    protected internal override DbStatus First(out DbPair pair) => Jump(_finder.AtOrAfter(_finder.Edge(isLast: false)), out pair);

    protected internal override DbStatus Last(out DbPair pair) => Jump(_finder.Before(_finder.Edge(isLast: true)), out pair);

    protected internal override DbStatus Seek(scoped ReadOnlySpan<byte> key, out DbPair pair)
    {
        LeafPosition position = tree.File.IsBlank ? default : _finder.AtOrAfter(_finder.Descend(key));
        PrefetchFollowers(position);
        if (!position.IsNowhere && position.Index + EntriesPrefetched > position.Page.Count)
        {
            byte* next = _cache.Peek(position.Page.Next).Page;
            Prefetch.TwoLines(next);
            Prefetch.Line(next + _cache.PageSize - 1);
        }

        return Jump(position, out pair);
    }

    protected internal override DbStatus Next(out DbPair pair) =>
        TryStepInLeaf(1, out pair) ? DbStatus.Success : Land(Advance(isForward: true), out pair);

    protected internal override DbStatus Previous(out DbPair pair) =>
        TryStepInLeaf(-1, out pair) ? DbStatus.Success : Land(Advance(isForward: false), out pair);

    protected internal override DbStatus Current(out DbPair pair) => Land(FindOwnPair(), out pair);

    protected internal override bool Replace(ReadOnlySpan<byte> value) => Store(value, 0, isReplacing: true);

    protected internal override bool InsertDuplicate(ReadOnlySpan<byte> value, bool after) =>
        Store(value, after ? 1 : 0, isReplacing: false);

    protected internal override bool Delete()
    {
        LeafPosition position = FindOwnPair();
        if (position.IsNowhere)
        {
            return false;
        }

        MoveTo(position, _state.Key);
        tree.RemoveOne(position, _state.Key);
        return true;
    }

    protected internal override void Reset()
    {
        tree.Cursors.Remove(_state);
        _hops = 0;
    }

    internal override void PutAndMove(AccessMethod method, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) =>
        MoveTo(tree.Store(key, value, overwrite: true), key);

    internal override DbStatus NextSkippingLong(int longest, out DbPair pair, out bool skipped)
    {
        LeafPosition position = Advance(isForward: true);
        skipped = !position.IsNowhere && position.Entry.HasBigValue && position.Entry.ValueChain.Length > longest;
        return Land(position, out pair, skipped);
    }

    internal override void CopyValue(Action<ReadOnlySpan<byte>> piece)
    {
        LeafPosition position = FindOwnPair();
        if (position is { IsNowhere: false, Entry.HasBigValue: true })
        {
            tree.File.Chains.Stream(position.Entry.ValueChain, piece);
        }
        else if (!position.IsNowhere)
        {
            piece(position.Entry.Value);
        }
    }

    protected override void Close() => Reset();

    private static void PrefetchFollowers(LeafPosition position)
    {
        int end = position.IsNowhere ? 0 : Math.Min(position.Index + EntriesPrefetched, position.Page.Count);
        for (int index = position.Index; index < end; index++)
        {
            Prefetch.TwoLines(position.Page.Entry(index));
        }
    }

    /// <summary>Nearly every step of a scan.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryStepInLeaf(int step, out DbPair pair)
    {
        CursorState state = _state;
        if (state.IsPlain)
        {
            TreePage page = new(_pages.Get(state.Leaf));
            int index = state.Index + step;
            if ((uint)index < (uint)page.Count && page.IsLeaf)
            {
                KeyLeafEntry entry = page.KeyLeaf(index);
                if (entry.Big == Big.None)
                {
                    PrefetchPartOfNextLeaf(page);
                    state.StepTo(index, entry);
                    pair = new DbPair(entry.Key, entry.Value);
                    return true;
                }
            }
        }

        pair = default;
        return false;
    }

    /// <summary>The pair after or before the cursor's place, or nowhere.</summary>
    private LeafPosition Advance(bool isForward)
    {
        long hops = _cache.ChangeCount == _changeCountAtHop && _hops > 0 == isForward ? Math.Abs(_hops) : 0;
        LeafPosition from = _state.IsSet ? tree.Locator.Find(_state, isForward) : _finder.Edge(isLast: !isForward);
        LeafPosition to = isForward
            ? _finder.AtOrAfter(from.IsMatch ? new LeafPosition(from.Leaf, from.Index + 1) : from, _state.IsLost ? 0 : hops)
            : _finder.Before(from, _state.IsLost ? 0 : hops);
        if (!to.IsNowhere && to.Leaf.Page != from.Leaf.Page)
        {
            hops = _state.IsLost ? 1 : hops + 1;
            (_hops, _changeCountAtHop) = (isForward ? hops : -hops, _cache.ChangeCount);
            LookAhead(to, isForward, isScan: hops > 1);
        }

        return to;
    }

    private void LookAhead(LeafPosition entered, bool isForward, bool isScan)
    {
        if (_nextLeaf is null && isForward)
        {
            PrefetchFollowers(entered);
        }

        _nextLeaf = isScan ? _cache.Peek(isForward ? entered.Page.Next : entered.Page.Previous).Page : null;
        _bytesToPrefetch = _nextLeaf is null ? 0 : _cache.PageSize;
        Prefetch.TwoLines(_nextLeaf);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void PrefetchPartOfNextLeaf(TreePage leaf)
    {
        if (_bytesToPrefetch > 0)
        {
            _bytesToPrefetch -= 4 * Prefetch.LineSize;
            Prefetch.FourLines(_nextLeaf + _bytesToPrefetch);

            // By now its header has come. The address noted earlier is good for prefetching only: the frame may have gone.
            if (_cache.PageSize - _bytesToPrefetch == BytesBeforeHeaderArrives && _cache.Peek(leaf.Next) is { IsNull: false } next)
            {
                _cache.PrefetchTable(new TreePage(next).Next);
            }
        }
    }

    private LeafPosition FindOwnPair()
    {
        LeafPosition position = _state.IsDeleted ? default : tree.Locator.Find(_state, isForward: true);
        return position.IsMatch ? position : default;
    }

    private DbStatus Jump(LeafPosition position, out DbPair pair)
    {
        (_hops, _bytesToPrefetch) = (0, 0);
        _nextLeaf = null;
        return Land(position, out pair);
    }

    /// <summary>Reads a pair, and only then moves there, because reading may fail and be tried again.</summary>
    private DbStatus Land(LeafPosition position, out DbPair pair, bool skipsValue = false)
    {
        if (position.IsNowhere)
        {
            pair = default;
            return DbStatus.NotFound;
        }

        pair = new DbPair(tree.Order.KeyOf(position.Entry, tree.Context.KeyBuffer), skipsValue ? default : tree.ValueOf(position.Entry));
        MoveTo(position, pair.Key);
        return DbStatus.Success;
    }

    private void MoveTo(LeafPosition position, ReadOnlySpan<byte> key)
    {
        _state.MoveTo(position, key, tree.File.AllowsDuplicates);
        tree.Cursors.Add(_state);
    }

    /// <summary>Stores a value under the cursor's key, at or beside its pair, and moves there.</summary>
    private bool Store(ReadOnlySpan<byte> value, int offset, bool isReplacing)
    {
        LeafPosition position = FindOwnPair();
        if (position.IsNowhere)
        {
            return false;
        }

        // A put may have given the key another spelling since the cursor came here.
        MoveTo(position, tree.KeyOf(position));
        MoveTo(tree.StoreAt(new LeafPosition(position.Leaf, position.Index + offset), _state.Key, value, isReplacing), _state.Key);
        return true;
    }
}
