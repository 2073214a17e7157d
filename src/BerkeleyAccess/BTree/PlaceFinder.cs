using BerkeleyAccess.Trees;

namespace BerkeleyAccess.BTree;

/// <summary>Turns a cursor's place into a spot: its pair if that is still there, and otherwise the gap where it was.</summary>
internal sealed class PlaceFinder(TreeFile file, KeyOrder order, TreeFinder finder, CursorSet cursors)
{
    /// <param name="place">A place that is set.</param>
    /// <param name="isForward">The cursor's direction. It passes over its key, if that was deleted and put again.</param>
    public Spot Find(CursorPlace place, bool isForward)
    {
        if (file.IsBlank)
        {
            return default;
        }

        if (!place.IsLost && place.Leaf != 0)
        {
            Spot spot = new(finder.GetLeaf(place.Leaf), place.Index);
            if (place.IsDeleted ? IsStillTheGap(spot, place) : spot.Index < spot.Page.Count)
            {
                return spot with { IsMatch = !place.IsDeleted };
            }
        }

        if (file.AllowsDuplicates)
        {
            return place.IsLost ? FindAmongDuplicates(place) : finder.Descend(place.Key, isAfterEquals: true);
        }

        return place.IsDeleted ? finder.Descend(place.Key, isForward) with { IsMatch = false } : finder.Descend(place.Key);
    }

    // A put goes before its key's older values, and so before the gap. The gap is therefore just before the pair that
    // followed it if that has the same key, and after all the key's pairs if not.
    private bool IsStillTheGap(Spot spot, CursorPlace place)
    {
        if (place.InsertionsAtDeletion == cursors.Insertions)
        {
            return true;
        }

        Spot follower = file.AllowsDuplicates ? finder.AtOrAfter(spot) : default;
        return !follower.IsNowhere && order.Compare(place.Key, follower.Entry) == 0;
    }

    // The format gives duplicates no identity. The best guess is the pair with the same value that is nearest to the old
    // place; failing that, the gap nearest to it; failing that, the key's start, since repeating a pair beats skipping one.
    private Spot FindAmongDuplicates(CursorPlace place)
    {
        Spot spot = finder.Find(place.Key);
        if (!spot.IsMatch)
        {
            return spot;
        }

        (uint Leaf, int Index, bool IsMatch) best = (spot.Leaf.Number, spot.Index, false);
        long bestDistance = long.MaxValue, hops = 0;
        while (!spot.IsNowhere && bestDistance > 0)
        {
            bool isPair = spot.Index < spot.Page.Count && order.Compare(place.Key, spot.Entry) == 0;
            bool isMatch = isPair && !place.IsDeleted && CursorPlace.FingerprintOf(spot.Entry) == place.Fingerprint;
            long distance = (spot.Leaf.Number == place.Leaf ? Math.Abs(spot.Index - place.Index) : ushort.MaxValue)
                + (isMatch || place.IsDeleted ? 0L : int.MaxValue);
            if (distance < bestDistance)
            {
                (best, bestDistance) = ((spot.Leaf.Number, spot.Index, isMatch), distance);
            }

            spot = isPair ? spot with { Index = spot.Index + 1 }
                : spot.Index == spot.Page.Count ? new Spot(finder.Leave(spot.Leaf, ++hops), 0)
                : default;
        }

        return new Spot(finder.GetLeaf(best.Leaf), best.Index, best.IsMatch);
    }
}
