using System.Runtime.CompilerServices;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Where a branch's row of <see cref="ChildFrameCache"/> is. It is kept in the branch's <see cref="InPageIndex"/>.</summary>
internal struct ChildFrameRow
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
internal sealed unsafe class ChildFrameCache(PageCache cache)
{
    /// <summary>Frames lie whole cache lines apart, so distances are counted in those. 0 stands for "not known".</summary>
    private const int Unit = Prefetch.LineSize;

    /// <summary>The rows may take this part of what the cache does.</summary>
    private const int CacheShareDivisor = 32;

    private int[] _rows = [];
    private int _used;
    private long _generation = 1;
    private long _departures;

    private bool AreCurrent => _departures == cache.Departures;

    /// <summary>The frame that a shortcut leads to, or a null frame.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Frame GetChild(Frame branch, Span<int> row, int index) =>
        (uint)index < (uint)row.Length && row[index] is not 0 and int distance
            ? new Frame(branch.Page + ((nint)distance * Unit))
            : default;

    public static void SetChild(Frame branch, Span<int> row, int index, Frame child)
    {
        long distance = (child.Page - branch.Page) / Unit;
        if (index < row.Length && distance == (int)distance)
        {
            row[index] = (int)distance;
        }
    }

    /// <summary>A branch's shortcuts, which may be none. They are good until the next page is fetched.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<int> RowOf(InPageIndex inPageIndex) => !inPageIndex.IsBuilt ? default
        : AreCurrent && inPageIndex.Row.Generation == _generation ? _rows.AsSpan(inPageIndex.Row.Start, inPageIndex.Capacity)
        : Add(ref inPageIndex.Row, inPageIndex.Capacity);

    public void OnInserted(InPageIndex inPageIndex, int index)
    {
        Span<int> row = RowOf(inPageIndex);
        if (index < row.Length)
        {
            row[index..^1].CopyTo(row[(index + 1)..]);
            row[index] = 0;
        }
    }

    public void OnRemoved(InPageIndex inPageIndex, int index)
    {
        Span<int> row = RowOf(inPageIndex);
        if (index < row.Length)
        {
            row[(index + 1)..].CopyTo(row[index..]);
            row[^1] = 0;
        }
    }

    private Span<int> Add(ref ChildFrameRow row, int length)
    {
        if (!AreCurrent || _used + length > _rows.Length)
        {
            Reset(length);
            return default;
        }

        row = new ChildFrameRow { Generation = _generation, Start = _used };
        _used += length;
        Span<int> added = _rows.AsSpan(row.Start, length);
        added.Clear();
        return added;
    }

    private void Reset(int rowLength)
    {
        long longer = Math.Max(4L * _rows.Length, 4 * rowLength);
        if (AreCurrent && longer * sizeof(int) <= cache.Footprint / CacheShareDivisor)
        {
            _rows = new int[longer];
        }

        (_used, _departures) = (0, cache.Departures);
        _generation++;
    }
}
