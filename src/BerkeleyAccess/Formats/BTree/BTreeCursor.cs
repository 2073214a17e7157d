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

    // Leaves crossed in one direction (negative: leftward). Detects scans, and says when to look for a circle of leaves.
    private long _leafSteps;

    // During a scan, each step prefetches part of the next leaf, from its end downward. These track what remains.
    private byte* _nextLeaf;
    private int _bytesToPrefetch;

    private enum Motion
    {
        Stay,
        Forward,
        Backward,
        Jump,
    }

    protected internal override DbStatus First(out DbPair pair) =>
        JumpTo(_finder.AtOrAfter(_finder.StartOrEnd(isEnd: false)), out pair);

    protected internal override DbStatus Last(out DbPair pair) =>
        JumpTo(_finder.Before(_finder.StartOrEnd(isEnd: true)), out pair);

    protected internal override DbStatus Seek(scoped ReadOnlySpan<byte> key, out DbPair pair)
    {
        LeafPosition position = tree.File.IsBlank ? default : _finder.AtOrAfter(_finder.Descend(key));
        PrefetchEntriesFrom(position);
        if (!position.IsNull && position.Index + EntriesPrefetched > position.Page.Count)
        {
            byte* next = _cache.Peek(position.Page.Next).Page;
            Prefetch.TwoLines(next);
            Prefetch.Line(next + _cache.PageSize - 1);
        }

        return JumpTo(position, out pair);
    }

    protected internal override DbStatus Next(out DbPair pair) =>
        TryStepInLeaf(1, out pair)
            ? DbStatus.Success
            : ReadAndMoveTo(FindAdjacent(isForward: true), Motion.Forward, out pair);

    protected internal override DbStatus Previous(out DbPair pair) =>
        TryStepInLeaf(-1, out pair)
            ? DbStatus.Success
            : ReadAndMoveTo(FindAdjacent(isForward: false), Motion.Backward, out pair);

    protected internal override DbStatus Current(out DbPair pair) => ReadAndMoveTo(FindCurrent(), Motion.Stay, out pair);

    protected internal override bool Replace(ReadOnlySpan<byte> value) => Store(value, 0, isReplacing: true);

    protected internal override bool InsertDuplicate(ReadOnlySpan<byte> value, bool after) =>
        Store(value, after ? 1 : 0, isReplacing: false);

    protected internal override bool Delete()
    {
        LeafPosition position = FindCurrent();
        if (position.IsNull)
        {
            return false;
        }

        MoveTo(position, Motion.Stay, _state.Key, default);
        tree.RemoveOne(position, _state.Key);
        return true;
    }

    protected internal override void Reset()
    {
        tree.Cursors.Remove(_state);
        _leafSteps = 0;
    }

    internal override void PutAndMove(AccessMethod method, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) =>
        MoveTo(tree.Store(key, value, overwrite: true), Motion.Jump, key, value);

    internal override void ContinueFrom(AccessCursor other)
    {
        if (((BTreeCursor)other)._state is not { IsSet: true } state)
        {
            return;
        }

        // A cursor that is sure of its place among duplicates must not become less so by changing handles.
        Neighbourhood? seen = state.Neighbourhood?.Copy();
        if (seen is not null && !state.IsStale && seen.Version != _cache.Store.Version)
        {
            throw new DatabaseException(DbError.Conflict, $"{tree.Context.Name}: the two handles are at different commits.");
        }

        _state.MoveToKey(state.Key, seen);
        tree.Cursors.Add(_state);
    }

    internal override DbStatus NextSkippingLong(int longest, out DbPair pair, out bool skipped)
    {
        LeafPosition position = FindAdjacent(isForward: true);
        skipped = !position.IsNull && position.Entry.HasBigValue && position.Entry.ValueChain.Length > longest;
        return ReadAndMoveTo(position, Motion.Forward, out pair, skipped);
    }

    internal override void CopyValue(Action<ReadOnlySpan<byte>> piece)
    {
        LeafPosition position = FindCurrent();
        if (position is { IsNull: false, Entry.HasBigValue: true })
        {
            tree.File.Chains.Stream(position.Entry.ValueChain, piece);
        }
        else if (!position.IsNull)
        {
            piece(position.Entry.Value);
        }
    }

    protected override void Close() => Reset();

    private static void PrefetchEntriesFrom(LeafPosition position)
    {
        int end = position.IsNull ? 0 : Math.Min(position.Index + EntriesPrefetched, position.Page.Count);
        for (int index = position.Index; index < end; index++)
        {
            Prefetch.TwoLines(position.Page.Entry(index));
        }
    }

    /// <summary>The fast path of a scan: moves within the leaf to an entry that has no overflow chain.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryStepInLeaf(int step, out DbPair pair)
    {
        CursorState state = _state;
        if (state.CanStepInLeaf)
        {
            TreePage page = new(_pages.Get(state.Leaf));
            int index = state.Index + step;
            if ((uint)index < (uint)page.Count && page.IsLeaf)
            {
                KeyLeafEntry entry = page.KeyLeaf(index);
                if (entry.Big == Big.None
                    && (state.Neighbourhood is not { } seen || tree.Neighbourhoods.TryStepInLeaf(seen, page, index, step > 0)))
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

    /// <summary>The pair after or before the cursor, or a null position.</summary>
    private LeafPosition FindAdjacent(bool isForward)
    {
        LeafPosition from = _state.IsSet ? tree.CursorLocator.Find(_state, isForward) : _finder.StartOrEnd(isEnd: !isForward);
        long steps = _leafSteps > 0 == isForward ? Math.Abs(_leafSteps) : 0;
        if (steps > _cache.PageCount && !from.IsNull)
        {
            // A sound tree allows this too, if it changes under the scan. Only a walk within one call can tell.
            _finder.RequireEnd(from.Leaf, isForward);
            _leafSteps = steps = 0;
        }

        LeafPosition to = isForward
            ? _finder.AtOrAfter(from.IsMatch ? new LeafPosition(from.Leaf, from.Index + 1) : from, steps)
            : _finder.Before(from);
        if (!to.IsNull && to.Leaf.Page != from.Leaf.Page)
        {
            _leafSteps = isForward ? steps + 1 : -steps - 1;
            StartPrefetching(to, isForward, isScan: steps > 0);
        }

        return to;
    }

    private void StartPrefetching(LeafPosition entered, bool isForward, bool isScan)
    {
        if (_nextLeaf is null && isForward)
        {
            PrefetchEntriesFrom(entered);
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

            // The next leaf's header has loaded by now. Look its frame up again: _nextLeaf may be stale, and is safe only to
            // prefetch.
            if (_cache.PageSize - _bytesToPrefetch == BytesBeforeHeaderArrives
                && _cache.PeekToRead(leaf.Next) is { IsNull: false } next)
            {
                _cache.PrefetchTable(new TreePage(next).Next);
            }
        }
    }

    private LeafPosition FindCurrent() => tree.CursorLocator.FindPair(_state);

    private DbStatus JumpTo(LeafPosition position, out DbPair pair)
    {
        (_leafSteps, _bytesToPrefetch) = (0, 0);
        _nextLeaf = null;
        return ReadAndMoveTo(position, Motion.Jump, out pair);
    }

    /// <summary>Reads the pair before moving the cursor, so that a failed read can be retried.</summary>
    private DbStatus ReadAndMoveTo(LeafPosition position, Motion motion, out DbPair pair, bool skipsValue = false)
    {
        if (position.IsNull)
        {
            pair = default;
            return DbStatus.NotFound;
        }

        ReadOnlySpan<byte> key = tree.Order.KeyOf(position.Entry, tree.Context.KeyBuffer);
        pair = new DbPair(key, skipsValue ? default : tree.ValueOf(position.Entry));
        MoveTo(position, motion, key, pair.Value);
        return DbStatus.Success;
    }

    private void MoveTo(LeafPosition position, Motion motion, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        bool hasDuplicates = tree.File.AllowsDuplicates;
        if (hasDuplicates)
        {
            LookAround(position, motion, key, value);
        }

        _state.MoveTo(position, key, hasDuplicates);
        tree.Cursors.Add(_state);
    }

    // A cursor that stays keeps what it saw before its own changes, because a rollback would bring that back.
    private void LookAround(LeafPosition position, Motion motion, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        if (motion is Motion.Forward or Motion.Backward)
        {
            tree.Neighbourhoods.Step(_state, position, key, motion == Motion.Forward, Math.Max(_leafSteps, 0));
            _state.SetDigest(NeighbourhoodReader.DigestOf(value));
        }
        else if (motion == Motion.Jump || _state.IsStale)
        {
            ulong digest = motion == Motion.Jump ? NeighbourhoodReader.DigestOf(value) : _state.Neighbourhood!.Digest;
            tree.Neighbourhoods.Read(_state, position, key);
            _state.SetDigest(digest);
        }
    }

    /// <summary>Stores a value under the cursor's key, at or beside its pair, and moves there.</summary>
    private bool Store(ReadOnlySpan<byte> value, int offset, bool isReplacing)
    {
        LeafPosition position = FindCurrent();
        if (position.IsNull)
        {
            return false;
        }

        // Refresh the cursor's key: a put may have replaced it with different bytes that compare as equal.
        MoveTo(position, Motion.Stay, tree.KeyOf(position), default);
        LeafPosition target = new(position.Leaf, position.Index + offset);
        LeafPosition stored = tree.StoreAt(target, _state.Key, value, isReplacing);
        MoveTo(stored, isReplacing ? Motion.Stay : Motion.Jump, _state.Key, value);
        return true;
    }
}
