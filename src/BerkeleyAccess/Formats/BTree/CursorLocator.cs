using BerkeleyAccess.Formats.Trees;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Resolves a cursor's state to a position: its pair if that still exists, or else the gap where it was.</summary>
internal sealed class CursorLocator(
    AccessContext context, TreeFile file, KeyOrder order, TreeFinder finder, CursorSet cursors, NeighbourhoodReader reader)
{
    private readonly DuplicateLocator _duplicates = new(context, order, finder, reader);

    /// <summary>Finds a set cursor's pair, or gives a null position.</summary>
    public LeafPosition FindPair(CursorState state) =>
        !state.IsDeleted && Find(state, isForward: null) is { IsMatch: true } position ? position : default;

    /// <summary>Finds a set cursor. If its pair was deleted and is back, that is a match, so that a move skips it.</summary>
    public LeafPosition Find(CursorState state, bool? isForward)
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
            return state.IsStale ? _duplicates.Find(state, isForward) : finder.Descend(state.Key, isAfterEquals: true);
        }

        return finder.Descend(state.Key);
    }

    /// <summary>Before a commit: lets cursors among duplicates see this handle's changes, while their places are exact.</summary>
    public void RefreshNeighbourhoods()
    {
        foreach (CursorState state in cursors.States)
        {
            if (state is { IsStale: false, Neighbourhood: { } seen } && seen.ChangeCount != context.Cache.ChangeCount)
            {
                context.Cache.BeginCall();
                Refresh(state, seen.Digest);
            }
        }
    }

    /// <summary>
    /// After a reload: puts cursors among duplicates back on their pairs, where that is cheap. One that stayed stale could not
    /// follow this handle's next changes.
    /// </summary>
    public void SettleAmongDuplicates()
    {
        foreach (CursorState state in file.AllowsDuplicates && !file.IsBlank ? cursors.States : [])
        {
            if (state is { IsDeleted: false, Neighbourhood: { } seen })
            {
                context.Cache.BeginCall();
                Settle(state, seen);
            }
        }
    }

    private void Settle(CursorState state, Neighbourhood seen)
    {
        try
        {
            if (_duplicates.FindCheaply(seen, state.Key) is { IsMatch: true } position)
            {
                state.Settle(position, reader.Look(position, state.Key, isGap: false).Copy());
            }
        }
        catch (Exception failure) when (reader.OnlyHidesPairs(failure))
        {
            // The cursor's next call will meet this.
        }
    }

    private void Refresh(CursorState state, ulong digest)
    {
        try
        {
            LeafPosition position = Find(state, isForward: true);
            if (position.IsMatch)
            {
                digest = state.HasNewValue ? reader.DigestOf(position.Entry) : digest;
            }
            else if (finder.Before(position) is { IsNull: false } last && order.Compare(state.Key, last.Entry) == 0)
            {
                // The next leaf may hold none of the key's pairs, and so could not show the place.
                position = last with { Index = last.Index + 1 };
            }

            state.AtCommit = reader.Look(position, state.Key, isGap: !position.IsMatch).Copy();
            state.AtCommit.Digest = digest;
        }
        catch (Exception failure) when (reader.OnlyHidesPairs(failure))
        {
            // What the cursor saw earlier must do. The commit needs none of this.
        }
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
}
