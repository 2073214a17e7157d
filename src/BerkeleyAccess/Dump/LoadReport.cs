namespace BerkeleyAccess;

/// <summary>What a load did.</summary>
public sealed record LoadReport
{
    /// <summary>The number of records that were read.</summary>
    public long Records { get; init; }

    /// <summary>
    /// How many of them had a key that already existed. Each replaced the old value, or was skipped under
    /// <see cref="LoadOptions.NoOverwrite"/>. Duplicates that were stored do not count.
    /// </summary>
    public long Collisions { get; init; }
}
