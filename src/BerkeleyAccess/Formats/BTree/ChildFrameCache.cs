using System.Runtime.CompilerServices;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Locates a branch's row in the <see cref="ChildFrameCache"/>. Stored in its in-page index.</summary>
internal struct ChildFrameRow
{
    /// <summary>The row is valid only if this equals the cache's generation, which is never 0.</summary>
    public long Generation;
    public int Start;
}

/// <summary>
/// Caches, for each entry of a hot branch, the distance in memory to its child's frame. Otherwise a descent reads a slot, an
/// entry and the page table, and in a large tree each is a CPU cache miss.
/// </summary>
/// <remarks>
/// Any eviction invalidates all rows. So no row is ever stale, but only a fully cached tree benefits. Shared frames take no part:
/// a row belongs to one handle, and other handles evict them.
/// </remarks>
internal sealed unsafe class ChildFrameCache(PageCache cache)
{
    /// <summary>Frames are aligned to cache lines, so distances are counted in lines. 0 means unknown.</summary>
    private const int Unit = Prefetch.LineSize;

    /// <summary>The rows may use up to 1/32 of the page cache's memory.</summary>
    private const int CacheShareDivisor = 32;

    private int[] _rows = [];
    private int _used;
    private long _generation = 1;
    private long _frameGeneration;

    private bool AreCurrent => _frameGeneration == cache.FrameGeneration;

    /// <summary>The cached frame of a child, or a null frame.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Frame GetChild(Frame branch, Span<int> row, int index) =>
        (uint)index < (uint)row.Length && row[index] is not 0 and int distance
            ? new Frame(branch.Page + ((nint)distance * Unit))
            : default;

    public static void SetChild(Frame branch, Span<int> row, int index, Frame child)
    {
        long distance = (child.Page - branch.Page) / Unit;
        if (index < row.Length && distance == (int)distance && !child.IsShared)
        {
            row[index] = (int)distance;
        }
    }

    /// <summary>A branch's row, which may be empty. It is valid until the next page is fetched.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<int> RowOf(InPageIndex inPageIndex) => !inPageIndex.IsBuilt ? default
        : AreCurrent && inPageIndex.Row.Generation == _generation ? _rows.AsSpan(inPageIndex.Row.Start, inPageIndex.Capacity)
        : inPageIndex.IsShared ? default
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

        (_used, _frameGeneration) = (0, cache.FrameGeneration);
        _generation++;
    }
}
