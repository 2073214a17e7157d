using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>The states of a tree's positioned cursors. Every change to a leaf is reported here, to adjust them.</summary>
internal sealed class CursorSet
{
    private readonly List<CursorState> _states = [];

    /// <summary>Counts insertions. While it is unchanged, the gap of a deleted pair still has the same neighbours.</summary>
    public long Insertions { get; private set; }

    public ReadOnlySpan<CursorState> States => CollectionsMarshal.AsSpan(_states);

    public void Add(CursorState state)
    {
        if (!state.IsSet)
        {
            state.Slot = _states.Count;
            _states.Add(state);
        }
    }

    public void Remove(CursorState state)
    {
        if (state.IsSet)
        {
            CursorState last = _states[^1];
            _states[last.Slot = state.Slot] = last;
            _states.RemoveAt(_states.Count - 1);
            state.Unset();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void OnInserted(uint leaf, int index)
    {
        Insertions++;
        if (_states.Count > 0)
        {
            OnMoved(leaf, index, int.MaxValue, leaf, index + 1);
        }
    }

    /// <summary>Entries <c>first</c> to <c>end</c> (exclusive) of leaf <c>from</c> now start at <c>at</c> in <c>to</c>.</summary>
    public void OnMoved(uint from, int first, int end, uint to, int at)
    {
        foreach (CursorState state in States)
        {
            if (state.Leaf == from && state.Index >= first && state.Index < end)
            {
                (state.Leaf, state.Index) = (to, state.Index - first + at);
            }
        }
    }

    /// <summary>Entries have been removed from a leaf. If it is empty now, no cursor stays on it.</summary>
    public void OnRemoved(TreePage leaf, int first, int count)
    {
        foreach (CursorState state in States)
        {
            if (state.Leaf != leaf.Number || state.Index < first)
            {
                continue;
            }

            if (state.Index < first + count && !state.IsStale)
            {
                state.MarkDeleted(Insertions);
            }

            state.Index = Math.Max(state.Index - count, first);
            if (state.Index >= leaf.Count)
            {
                (state.Leaf, state.Index) = (leaf.Next, 0);
            }
        }
    }

    /// <summary>A pair has a new value.</summary>
    public void OnValueChanged(uint leaf, int index)
    {
        foreach (CursorState state in States)
        {
            if (state.Leaf == leaf && state.Index == index && !state.IsStale)
            {
                state.HasNewValue = true;
            }
        }
    }

    public void OnCleared()
    {
        foreach (CursorState state in States)
        {
            state.MarkDeleted(Insertions);
            state.Leaf = 0;
        }
    }

    public void OnCommitted(FileVersion version)
    {
        foreach (CursorState state in States)
        {
            state.OnCommitted(version);
        }
    }

    /// <summary>If the tree has been built anew, a page number no longer says anything of its pairs.</summary>
    public void OnReloaded(bool isRewritten)
    {
        foreach (CursorState state in States)
        {
            state.MarkStale();
            if (isRewritten)
            {
                state.Neighbourhood?.Shares = default;
            }
        }
    }
}
