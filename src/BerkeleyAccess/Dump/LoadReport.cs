namespace BerkeleyAccess;

/// <summary>What a load did.</summary>
public sealed record LoadReport
{
    /// <summary>The number of records that were read.</summary>
    public long Records { get; init; }

    /// <summary>
    /// How many of them met a key that was already there, and replaced its value or, with
    /// <see cref="LoadOptions.NoOverwrite"/>, were left out. Duplicates that were stored do not count.
    /// </summary>
    public long Collisions { get; init; }
}
