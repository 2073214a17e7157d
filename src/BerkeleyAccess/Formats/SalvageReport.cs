namespace BerkeleyAccess;

/// <summary>What <see cref="DbMaintenance.Salvage"/> could and could not rescue.</summary>
public sealed record SalvageReport
{
    /// <summary>The records that were rescued.</summary>
    public long Recovered { get; init; }

    /// <summary>The records that are known to be lost.</summary>
    public long Lost { get; init; }

    /// <summary>False if pages are gone and nothing tells how many records they held, so that more may be lost.</summary>
    public bool IsLostExact { get; init; }

    /// <summary>The pages on which damage was met.</summary>
    public long DamagedPages { get; init; }
}
