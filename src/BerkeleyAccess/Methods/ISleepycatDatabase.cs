namespace BerkeleyAccess;

/// <summary>What the Sleepycat formats add to an <see cref="AccessMethod"/>, for work on a whole file.</summary>
internal interface ISleepycatDatabase
{
    /// <summary>Whether this is the list of a file's sub-databases.</summary>
    bool IsCatalog { get; }

    /// <summary>In a catalog: removes a sub-database, and frees all its pages. Returns false if there is no such name.</summary>
    bool RemoveSubDatabase(string name);

    /// <summary>The settings of a copy that takes pairs in the order of a scan. <c>given</c> may add a hash function.</summary>
    DbInfo InfoForCompactCopy(DbInfo? given);
}
