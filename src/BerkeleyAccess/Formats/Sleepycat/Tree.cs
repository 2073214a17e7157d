namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>What a structure keeps, which decides the types that its pages may have.</summary>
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

/// <summary>A slot among the leaves of a <see cref="Tree"/>.</summary>
/// <param name="Page">The leaf.</param>
/// <param name="Slot">The slot. Just outside the page's slots, it stands before the first or after the last.</param>
/// <param name="Distance">How many links were followed to get here, those backwards counted as negative.</param>
internal record struct SlotPosition(uint Page, int Slot, long Distance = 0);

internal enum Direction
{
    Backward = -1,
    Forward = 1,
}
