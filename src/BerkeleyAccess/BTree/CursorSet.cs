using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using BerkeleyAccess.Trees;

namespace BerkeleyAccess.BTree;

/// <summary>The places of a tree's cursors that are set. Every change to a leaf is told to them here.</summary>
internal sealed class CursorSet
{
    private readonly List<CursorPlace> _places = [];

    /// <summary>Counts new pairs. While it stands still, nothing has come between a deleted pair and its neighbours.</summary>
    public long Insertions { get; private set; }

    private Span<CursorPlace> Places => CollectionsMarshal.AsSpan(_places);

    public void Add(CursorPlace place)
    {
        if (!place.IsSet)
        {
            place.Slot = _places.Count;
            _places.Add(place);
        }
    }

    public void Remove(CursorPlace place)
    {
        if (place.IsSet)
        {
            CursorPlace last = _places[^1];
            _places[last.Slot = place.Slot] = last;
            _places.RemoveAt(_places.Count - 1);
            place.Unset();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void OnInserted(uint leaf, int index)
    {
        Insertions++;
        if (_places.Count > 0)
        {
            OnMoved(leaf, index, int.MaxValue, leaf, index + 1);
        }
    }

    /// <summary>The entries from <paramref name="first"/> up to <paramref name="end"/> now start at another place.</summary>
    public void OnMoved(uint from, int first, int end, uint to, int at)
    {
        foreach (CursorPlace place in Places)
        {
            if (place.Leaf == from && place.Index >= first && place.Index < end)
            {
                (place.Leaf, place.Index) = (to, place.Index - first + at);
            }
        }
    }

    /// <summary>Entries have been removed from a leaf. If it is empty now, no cursor stays on it.</summary>
    public void OnRemoved(TreePage leaf, int first, int count)
    {
        foreach (CursorPlace place in Places)
        {
            if (place.Leaf != leaf.Number || place.Index < first)
            {
                continue;
            }

            if (place.Index < first + count && !place.IsLost)
            {
                place.MarkDeleted(Insertions);
            }

            place.Index = Math.Max(place.Index - count, first);
            if (place.Index >= leaf.Count)
            {
                (place.Leaf, place.Index) = (leaf.Next, 0);
            }
        }
    }

    /// <summary>One of several duplicates has a new value.</summary>
    public void OnValueChanged(Spot spot)
    {
        foreach (CursorPlace place in Places)
        {
            if (place.Leaf == spot.Leaf.Number && place.Index == spot.Index && !place.IsLost)
            {
                place.Fingerprint = CursorPlace.FingerprintOf(spot.Entry);
            }
        }
    }

    public void OnCleared()
    {
        foreach (CursorPlace place in Places)
        {
            place.MarkDeleted(Insertions);
            place.Leaf = 0;
        }
    }

    public void OnReloaded()
    {
        foreach (CursorPlace place in Places)
        {
            place.MarkLost();
        }
    }
}
