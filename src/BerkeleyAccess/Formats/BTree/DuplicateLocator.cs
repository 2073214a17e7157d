using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Finds a stale cursor's place among its key's values, or fails as a conflict.</summary>
/// <remarks>It looks where the cursor was, then in the leaves around that, and only then at all of the key's values.</remarks>
internal sealed class DuplicateLocator(AccessContext context, KeyOrder order, TreeFinder finder, NeighbourhoodReader reader)
{
    private const int NearbyLeaves = 3;

    /// <summary>Bounds the memory of a search. Values that repeat so often tell nothing.</summary>
    private const int MostKnownValues = 1 << 16;

    /// <summary>The cursor's pair, or else the gap from which to move in a direction. With no direction, a gap is null.</summary>
    public LeafPosition Find(CursorState state, bool? isForward)
    {
        ReadOnlySpan<byte> key = state.Key;
        if (state.Neighbourhood is { IsWhole: false } near
            && (TryInPlace(near, key, out LeafPosition found) || TryNearby(near, key, isForward, out found)))
        {
            return found;
        }

        LeafPosition first = finder.Find(key);
        if (!first.IsMatch)
        {
            return first;
        }

        return state.Neighbourhood is { } seen && TryAlign(seen, key, first, long.MaxValue, isForward, out found)
            ? found
            : throw new DatabaseException(
                DbError.Conflict,
                $"{context.Name}: a rollback or another handle has changed the duplicates around a cursor, "
                + "and its place is lost. Move it to a key or to an end.");
    }

    /// <summary>The cursor's pair, if a look at a few leaves finds it. Otherwise a position that is no match.</summary>
    public LeafPosition FindCheaply(Neighbourhood seen, ReadOnlySpan<byte> key)
    {
        LeafPosition found = default;
        bool isFound = seen.IsWhole
            ? finder.Find(key) is { IsMatch: true } first && TryAlign(seen, key, first, NearbyLeaves, isForward: null, out found)
            : TryInPlace(seen, key, out found) || TryNearby(seen, key, isForward: null, out found);
        return isFound ? found : default;
    }

    private bool TryInPlace(Neighbourhood seen, ReadOnlySpan<byte> key, out LeafPosition found)
    {
        found = default;
        Frame leaf = finder.FindLeaf(seen.Shares.Own.Leaf);
        (int first, int end) = leaf.IsNull ? default : finder.RangeOf(leaf, key);
        bool isGap = seen.OwnMark == Neighbourhood.Gap;
        if (first == end || (uint)seen.Offset >= end - first + (isGap ? 1 : 0))
        {
            return false;
        }

        found = new LeafPosition(leaf, first + seen.Offset, IsMatch: !isGap);
        return seen.AgreesWith(reader.Look(found, key, isGap)) && (isGap || HasOwnValue(seen, found));
    }

    private bool TryNearby(Neighbourhood seen, ReadOnlySpan<byte> key, bool? isForward, out LeafPosition found)
    {
        // A merge may have freed the cursor's own leaf.
        foreach (LeafShare share in (ReadOnlySpan<LeafShare>)[seen.Shares.Own, seen.Shares.Previous, seen.Shares.Next])
        {
            Frame leaf = finder.FindLeaf(share.Leaf);
            if (!leaf.IsNull && finder.RangeOf(leaf, key) is var (first, end) && first < end)
            {
                Frame previous = first > 0 ? default : finder.GetNeighbour(leaf, toTheRight: false, 1);
                LeafPosition from = previous.IsNull ? new(leaf, first) : new(previous, finder.RangeOf(previous, key).First);
                return TryAlign(seen, key, from, NearbyLeaves, isForward, out found);
            }
        }

        found = default;
        return false;
    }

    /// <summary>Looks at some leaves from a position on. That is a match if it is known to be the key's first pair.</summary>
    private bool TryAlign(
        Neighbourhood seen, ReadOnlySpan<byte> key, LeafPosition from, long leaves, bool? isForward, out LeafPosition found)
    {
        found = default;
        (uint leaf, int index) = (from.Leaf.Number, from.Index);
        if (ReadStretch(seen, key, from, leaves) is not { } stretch)
        {
            return false;
        }

        Alignment alignment = new(seen, stretch);
        if (alignment.Pair is { } pair)
        {
            found = finder.AtOrAfter(Skip(leaf, index + pair)) with { IsMatch = true };
            return HasOwnValue(seen, found);
        }

        if (alignment.IsGone && isForward is { } direction && alignment.GapFor(direction) is { } gap)
        {
            found = Skip(leaf, index + gap);
            return true;
        }

        return alignment.IsGone && isForward is null;
    }

    private Stretch? ReadStretch(Neighbourhood seen, ReadOnlySpan<byte> key, LeafPosition from, long leaves)
    {
        Stretch stretch = new() { ReachesStart = from.IsMatch || from.Index > 0 || from.Page.Previous == 0 };
        (Frame leaf, int index) = (from.Leaf, from.Index);
        for (long steps = 1; stretch.Known.Count <= MostKnownValues; index = 0)
        {
            TreePage page = new(leaf);
            for (; index < page.Count && order.Compare(key, page.KeyLeaf(index)) == 0; index++, stretch.Count++)
            {
                ulong mark = reader.MarkOf(page.KeyLeaf(index));
                if (seen.Marks.Contains(mark))
                {
                    stretch.Known.Add((stretch.Count, mark));
                }
            }

            stretch.ReachesEnd = index < page.Count || page.Next == 0;
            if (stretch.ReachesEnd || steps == leaves)
            {
                return stretch;
            }

            leaf = finder.ReleaseAndGetNext(leaf, steps++);
        }

        return null;
    }

    /// <summary>The gap after a number of pairs, counted from the start of a leaf.</summary>
    private LeafPosition Skip(uint number, long pairs)
    {
        Frame leaf = finder.GetLeaf(number);
        for (long steps = 1; pairs > new TreePage(leaf).Count; steps++)
        {
            pairs -= new TreePage(leaf).Count;
            leaf = finder.ReleaseAndGetNext(leaf, steps);
        }

        return new LeafPosition(leaf, (int)pairs);
    }

    private bool HasOwnValue(Neighbourhood seen, LeafPosition position) =>
        !NeighbourhoodReader.NeedsDigest(position.Entry) || reader.DigestOf(position.Entry) == seen.Digest;
}
