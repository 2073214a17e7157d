namespace BerkeleyAccess;

/// <summary>What a returned sync or commit survives.</summary>
public enum Durability
{
    /// <summary>A killed process, a crashed system and a power cut.</summary>
    PowerCut,

    /// <summary>A killed process only. No fsync is made, so a power cut may damage the file.</summary>
    ProcessKill,
}
