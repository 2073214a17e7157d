using System.Runtime.CompilerServices;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.BTree;

/// <summary>Where a branch's row of <see cref="Shortcuts"/> is. It is kept in the branch's <see cref="SearchAid"/>.</summary>
internal struct ShortcutRow
{
    /// <summary>The row exists only if this is the present one, which is never 0.</summary>
    public long Generation;
    public int Start;
}

/// <summary>
/// For each entry of a hot branch, the distance in memory to its child's frame. The long way there leads through a slot, an
/// entry and the page table, and in a large tree each of those is a cache miss.
/// </summary>
/// <remarks>All shortcuts lapse when any page leaves the cache, so they serve only a tree that fits, and are never wrong.</remarks>
internal sealed unsafe class Shortcuts(PageCache cache)
{
    /// <summary>Frames lie whole cache lines apart, so distances are counted in those. 0 stands for "not known".</summary>
    private const int Unit = Prefetch.LineSize;

    /// <summary>The rows may take this part of what the cache does.</summary>
    private const int ShareOfCache = 32;

    private int[] _rows = [];
    private int _used;
    private long _generation = 1;
    private long _departures;

    private bool AreCurrent => _departures == cache.Departures;

    /// <summary>The frame that a shortcut leads to, or a null frame.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Frame Follow(Frame branch, Span<int> row, int index) =>
        (uint)index < (uint)row.Length && row[index] is not 0 and int distance ? new Frame(branch.Page + ((nint)distance * Unit)) : default;

    public static void Note(Frame branch, Span<int> row, int index, Frame child)
    {
        long distance = (child.Page - branch.Page) / Unit;
        if (index < row.Length && distance == (int)distance)
        {
            row[index] = (int)distance;
        }
    }

    /// <summary>A branch's shortcuts, which may be none. They are good until the next page is fetched.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<int> RowOf(SearchAid aid) => !aid.IsBuilt ? default
        : AreCurrent && aid.Row.Generation == _generation ? _rows.AsSpan(aid.Row.Start, aid.Capacity)
        : Add(ref aid.Row, aid.Capacity);

    public void OnInserted(SearchAid aid, int index)
    {
        Span<int> row = RowOf(aid);
        if (index < row.Length)
        {
            row[index..^1].CopyTo(row[(index + 1)..]);
            row[index] = 0;
        }
    }

    public void OnRemoved(SearchAid aid, int index)
    {
        Span<int> row = RowOf(aid);
        if (index < row.Length)
        {
            row[(index + 1)..].CopyTo(row[index..]);
            row[^1] = 0;
        }
    }

    private Span<int> Add(ref ShortcutRow row, int length)
    {
        if (!AreCurrent || _used + length > _rows.Length)
        {
            StartAgain(length);
            return default;
        }

        row = new ShortcutRow { Generation = _generation, Start = _used };
        _used += length;
        Span<int> added = _rows.AsSpan(row.Start, length);
        added.Clear();
        return added;
    }

    private void StartAgain(int rowLength)
    {
        long longer = Math.Max(4L * _rows.Length, 4 * rowLength);
        if (AreCurrent && longer * sizeof(int) <= cache.Footprint / ShareOfCache)
        {
            _rows = new int[longer];
        }

        (_used, _departures) = (0, cache.Departures);
        _generation++;
    }
}
