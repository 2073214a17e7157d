namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>What a page is expected to hold, which determines the page types allowed.</summary>
internal enum PageRole
{
    Pairs,
    Records,
    Duplicates,
    Bucket,
    Overflow,
}

/// <summary>A tree. The chain of a bucket counts as one that has no branches.</summary>
internal readonly record struct Tree(uint Root, PageRole Role);

/// <summary>
/// A slot in a leaf of a <see cref="Tree"/>. A slot just out of range is before the page's first or after its last.
/// <c>Distance</c> is the net number of links followed forward, for cycle detection.
/// </summary>
internal record struct SlotPosition(uint Page, int Slot, long Distance = 0);

internal enum Direction
{
    Backward = -1,
    Forward = 1,
}
