using System.Numerics;
using System.Runtime.CompilerServices;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>
/// What stands in for the <see cref="ChildFrameCache"/> under a shared branch: where each entry's child was when this handle last
/// went there. A hint may be wrong, and is only prefetched. The child then loads while the descent looks it up properly.
/// </summary>
internal sealed unsafe class ChildFrameHints(PageCache cache)
{
    /// <summary>The branches of a smaller tree stay in the processor's cache.</summary>
    private const int FewestPages = 4096;

    private const int MostPages = 1 << 18;
    private const uint GoldenRatio = 0x9E3779B1;

    // Distances from the branch in cache lines, as in the ChildFrameCache. Entries may collide.
    private int[] _hints = [];
    private ushort _steps;

    /// <summary>Returns whether there are hints. They come late, so that a few look-ups do not pay for them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool NoteStep()
    {
        if (++_steps == 0)
        {
            Resize();
        }

        return _hints.Length > 0;
    }

    public Frame Get(Frame branch, int index) => new(branch.Page + ((nint)HintOf(branch, index) * Prefetch.LineSize));

    public void Set(Frame branch, int index, Frame child) =>
        HintOf(branch, index) = (int)((child.Page - branch.Page) / Prefetch.LineSize);

    // Each branch's entries lie together, from a place that its number chooses.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref int HintOf(Frame branch, int index) =>
        ref _hints[(((branch.Number * GoldenRatio) >> 12) + (uint)index) & (uint)(_hints.Length - 1)];

    private void Resize()
    {
        uint length = BitOperations.RoundUpToPowerOf2(2 * Math.Min(cache.PageCount, MostPages));
        if (cache.PageCount >= FewestPages && length > _hints.Length)
        {
            _hints = new int[length];
        }
    }
}
