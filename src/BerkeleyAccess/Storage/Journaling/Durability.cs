namespace BerkeleyAccess;

/// <summary>What a returned sync or commit survives.</summary>
public enum Durability
{
    /// <summary>A killed process, a crashed system and a power cut.</summary>
    PowerCut,

    /// <summary>A killed process only. No fsync is made, so a power cut may damage the file.</summary>
    ProcessKill,

    /// <summary>
    /// All that <see cref="PowerCut"/> survives, with one fsync for a small commit in place of two. Until the handle is closed,
    /// a power cut may leave a file that needs its journal.
    /// </summary>
    Logged,
}
