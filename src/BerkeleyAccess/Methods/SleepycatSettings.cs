namespace BerkeleyAccess;

/// <summary>
/// What the files of Berkeley DB 5.3 add to a btree, a hash table or a recno. An existing file keeps the flags that it was made
/// with, and <see cref="Db.Info"/> shows them.
/// </summary>
public sealed record SleepycatSettings
{
    /// <summary><c>DB_DUP</c>: a key of a btree or a hash table can have several values.</summary>
    public bool Duplicates { get; init; }

    /// <summary><c>DB_DUPSORT</c>: a key can have several values, which are kept in order, each once.</summary>
    public bool SortedDuplicates { get; init; }

    /// <summary>
    /// The order of sorted duplicates; by default that of their bytes. The file does not record it, so every open must give the
    /// same one.
    /// </summary>
    public KeyComparer? CompareValues { get; init; }

    /// <summary><c>DB_RECNUM</c>: a btree without duplicates counts its pairs, so that a cursor can go to the n-th.</summary>
    public bool RecordNumbers { get; init; }

    /// <summary>
    /// <c>DB_RENUMBER</c>: records of a recno can be inserted, and later ones move down when one is deleted. Without it, a record
    /// keeps its number for good.
    /// </summary>
    public bool Renumber { get; init; }

    /// <summary><c>DB_CHKSUM</c>: each page of the file has a checksum.</summary>
    public bool Checksums { get; init; }

    /// <summary>For tools that lack a database's comparers and hash function: neither open nor verify holds them to it.</summary>
    internal bool AreFunctionsUnknown { get; init; }

    /// <summary>The version of a new database, where a copy must keep that of its source.</summary>
    internal int? Version { get; init; }
}
