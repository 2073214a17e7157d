namespace BerkeleyAccess;

/// <summary>The settings of a call of <see cref="DbMaintenance"/>.</summary>
public sealed record MaintenanceOptions
{
    /// <summary>Whether the output may replace an existing file. It does so only once it is complete.</summary>
    public bool Overwrite { get; init; }

    /// <summary>Is told, on the calling thread, how much of the work is done: from 0 to 1, and never less than before.</summary>
    public IProgress<double>? Progress { get; init; }

    /// <summary>What the source cannot say itself: its comparer or hash function, or that it is a flat file.</summary>
    public DbInfo? SourceInfo { get; init; }

    /// <summary>How the source is opened: its sub-database, and how long to wait for writers.</summary>
    public DbOptions? SourceOptions { get; init; }
}
