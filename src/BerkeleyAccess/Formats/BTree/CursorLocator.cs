using BerkeleyAccess.Formats.Trees;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Resolves a cursor's state to a position: its pair if that still exists, or else the gap where it was.</summary>
internal sealed class CursorLocator(TreeFile file, KeyOrder order, TreeFinder finder, CursorSet cursors)
{
    /// <summary>Finds a set cursor. If its key was deleted and stored again, a move in the given direction skips it.</summary>
    public LeafPosition Find(CursorState state, bool isForward)
    {
        if (file.IsBlank)
        {
            return default;
        }

        if (!state.IsStale && state.Leaf != 0)
        {
            LeafPosition position = new(finder.GetLeaf(state.Leaf), state.Index);
            if (state.IsDeleted ? IsStillTheGap(position, state) : position.Index < position.Page.Count)
            {
                return position with { IsMatch = !state.IsDeleted };
            }
        }

        if (file.AllowsDuplicates)
        {
            return state.IsStale ? FindAmongDuplicates(state) : finder.Descend(state.Key, isAfterEquals: true);
        }

        return state.IsDeleted ? finder.Descend(state.Key, isForward) with { IsMatch = false } : finder.Descend(state.Key);
    }

    // A put inserts before its key's existing values, and so before the gap. The gap therefore still precedes the pair that
    // followed it if that pair has the same key. Otherwise it comes after all of the key's pairs.
    private bool IsStillTheGap(LeafPosition position, CursorState state)
    {
        if (state.InsertionsAtDeletion == cursors.Insertions)
        {
            return true;
        }

        LeafPosition next = file.AllowsDuplicates ? finder.AtOrAfter(position) : default;
        return !next.IsNull && order.Compare(state.Key, next.Entry) == 0;
    }

    // Duplicates have no identity in the format, so guess. Prefer the pair with the same value nearest to the old position, then
    // the nearest gap, then the key's first pair, because repeating a pair is better than skipping one.
    private LeafPosition FindAmongDuplicates(CursorState state)
    {
        LeafPosition position = finder.Find(state.Key);
        if (!position.IsMatch)
        {
            return position;
        }

        (uint Leaf, int Index, bool IsMatch) best = (position.Leaf.Number, position.Index, false);
        long bestDistance = long.MaxValue, steps = 0;
        while (!position.IsNull && bestDistance > 0)
        {
            bool isPair = position.Index < position.Page.Count && order.Compare(state.Key, position.Entry) == 0;
            bool isMatch = isPair && !state.IsDeleted && CursorState.FingerprintOf(position.Entry) == state.Fingerprint;
            long distance = (position.Leaf.Number == state.Leaf ? Math.Abs(position.Index - state.Index) : ushort.MaxValue)
                + (isMatch || state.IsDeleted ? 0L : int.MaxValue);
            if (distance < bestDistance)
            {
                (best, bestDistance) = ((position.Leaf.Number, position.Index, isMatch), distance);
            }

            position = isPair ? position with { Index = position.Index + 1 }
                : position.Index == position.Page.Count ? new LeafPosition(finder.ReleaseAndGetNext(position.Leaf, ++steps), 0)
                : default;
        }

        return new LeafPosition(finder.GetLeaf(best.Leaf), best.Index, best.IsMatch);
    }
}
