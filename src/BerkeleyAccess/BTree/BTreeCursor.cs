using System.Runtime.CompilerServices;
using BerkeleyAccess.Pool;
using BerkeleyAccess.Trees;

namespace BerkeleyAccess.BTree;

/// <summary>A cursor of a btree. It holds no page between calls.</summary>
[SkipLocalsInit]
internal sealed unsafe class BTreeCursor(BTreeMethod tree) : AccessCursor
{
    private const int EntriesPrefetched = 10;
    private const int BytesBeforeHeaderArrives = 32 * Prefetch.LineSize;
    private const int CopyPieceSize = 1 << 16;

    private readonly PageCache _cache = tree.Context.Cache;
    private readonly TreePages _pages = tree.File.Pages;
    private readonly TreeFinder _finder = tree.Finder;
    private readonly CursorPlace _place = new();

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
        Spot spot = tree.File.IsBlank ? default : _finder.AtOrAfter(_finder.Descend(key));
        PrefetchFollowers(spot);
        if (!spot.IsNowhere && spot.Index + EntriesPrefetched > spot.Page.Count)
        {
            byte* next = _cache.Peek(spot.Page.Next).Page;
            Prefetch.TwoLines(next);
            Prefetch.Line(next + _cache.PageSize - 1);
        }

        return Jump(spot, out pair);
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
        Spot spot = FindOwnPair();
        if (spot.IsNowhere)
        {
            return false;
        }

        MoveTo(spot, _place.Key);
        tree.RemoveOne(spot, _place.Key);
        return true;
    }

    protected internal override void Reset()
    {
        tree.Cursors.Remove(_place);
        _hops = 0;
    }

    internal override void PutAndMove(AccessMethod method, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) =>
        MoveTo(tree.Store(key, value, overwrite: true), key);

    internal override DbStatus NextSkippingLong(int longest, out DbPair pair, out bool skipped)
    {
        Spot spot = Advance(isForward: true);
        skipped = !spot.IsNowhere && spot.Entry.HasBigValue && spot.Entry.ValueChain.Length > longest;
        return Land(spot, out pair, skipped);
    }

    internal override void CopyValue(Action<ReadOnlySpan<byte>> piece)
    {
        Spot spot = FindOwnPair();
        if (spot.IsNowhere)
        {
            return;
        }

        if (!spot.Entry.HasBigValue)
        {
            piece(spot.Entry.Value);
            return;
        }

        Chain chain = spot.Entry.ValueChain;
        Span<byte> buffer = tree.Context.ValueBuffer.Reserve(CopyPieceSize);
        for (int offset = 0, count; (count = tree.File.Chains.Read(chain, offset, buffer)) > 0; offset += count)
        {
            piece(buffer[..count]);
        }
    }

    protected override void Close() => Reset();

    private static void PrefetchFollowers(Spot spot)
    {
        int end = spot.IsNowhere ? 0 : Math.Min(spot.Index + EntriesPrefetched, spot.Page.Count);
        for (int index = spot.Index; index < end; index++)
        {
            Prefetch.TwoLines(spot.Page.Entry(index));
        }
    }

    /// <summary>Nearly every step of a scan.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryStepInLeaf(int step, out DbPair pair)
    {
        CursorPlace place = _place;
        if (place.IsPlain)
        {
            TreePage page = new(_pages.Get(place.Leaf));
            int index = place.Index + step;
            if ((uint)index < (uint)page.Count && page.IsLeaf)
            {
                KeyLeafEntry entry = page.KeyLeaf(index);
                if (entry.Big == Big.None)
                {
                    PrefetchPartOfNextLeaf(page);
                    place.StepTo(index, entry);
                    pair = new DbPair(entry.Key, entry.Value);
                    return true;
                }
            }
        }

        pair = default;
        return false;
    }

    /// <summary>The pair after or before the cursor's place, or nowhere.</summary>
    private Spot Advance(bool isForward)
    {
        long hops = _cache.ChangeCount == _changeCountAtHop && _hops > 0 == isForward ? Math.Abs(_hops) : 0;
        Spot from = _place.IsSet ? tree.Places.Find(_place, isForward) : _finder.Edge(isLast: !isForward);
        Spot to = isForward
            ? _finder.AtOrAfter(from.IsMatch ? new Spot(from.Leaf, from.Index + 1) : from, _place.IsLost ? 0 : hops)
            : _finder.Before(from, _place.IsLost ? 0 : hops);
        if (!to.IsNowhere && to.Leaf.Page != from.Leaf.Page)
        {
            hops = _place.IsLost ? 1 : hops + 1;
            (_hops, _changeCountAtHop) = (isForward ? hops : -hops, _cache.ChangeCount);
            LookAhead(to, isForward, isScan: hops > 1);
        }

        return to;
    }

    private void LookAhead(Spot entered, bool isForward, bool isScan)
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

    private Spot FindOwnPair()
    {
        Spot spot = _place.IsDeleted ? default : tree.Places.Find(_place, isForward: true);
        return spot.IsMatch ? spot : default;
    }

    private DbStatus Jump(Spot spot, out DbPair pair)
    {
        (_hops, _bytesToPrefetch) = (0, 0);
        _nextLeaf = null;
        return Land(spot, out pair);
    }

    /// <summary>Reads a pair, and only then moves there, because reading may fail and be tried again.</summary>
    private DbStatus Land(Spot spot, out DbPair pair, bool skipsValue = false)
    {
        if (spot.IsNowhere)
        {
            pair = default;
            return DbStatus.NotFound;
        }

        pair = new DbPair(tree.Order.KeyOf(spot.Entry, tree.Context.KeyBuffer), skipsValue ? default : tree.ValueOf(spot.Entry));
        MoveTo(spot, pair.Key);
        return DbStatus.Success;
    }

    private void MoveTo(Spot spot, ReadOnlySpan<byte> key)
    {
        _place.MoveTo(spot, key, tree.File.AllowsDuplicates);
        tree.Cursors.Add(_place);
    }

    /// <summary>Stores a value under the cursor's key, at or beside its pair, and moves there.</summary>
    private bool Store(ReadOnlySpan<byte> value, int offset, bool isReplacing)
    {
        Spot spot = FindOwnPair();
        if (spot.IsNowhere)
        {
            return false;
        }

        // A put may have given the key another spelling since the cursor came here.
        MoveTo(spot, tree.KeyOf(spot));
        MoveTo(tree.StoreAt(new Spot(spot.Leaf, spot.Index + offset), _place.Key, value, isReplacing), _place.Key);
        return true;
    }
}
