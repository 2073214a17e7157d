namespace BerkeleyAccess.Collections.Codecs.Json;

/// <summary>What counts as a loss.</summary>
internal enum Scrutiny
{
    /// <summary>Data that the JSON lacks, but not what it has and fails to restore.</summary>
    Unwritten,

    /// <summary>Data that does not come back. Private fields that may be caches, and comparers, are not data.</summary>
    Data,

    /// <summary>Any difference.</summary>
    Everything,
}
