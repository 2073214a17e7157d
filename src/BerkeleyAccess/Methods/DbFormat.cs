namespace BerkeleyAccess;

/// <summary>How a database is laid out on disk.</summary>
public enum DbFormat
{
    /// <summary>The layout of a caller's own <see cref="AccessMethod"/>.</summary>
    Custom,

    /// <summary>The db 1.85 btree, which also holds a recno tree that has no source file.</summary>
    BTree185,

    /// <summary>The db 1.85 hash table.</summary>
    Hash185,

    /// <summary>The extendible hash table of BerkeleyAccess.</summary>
    LargeHash,

    /// <summary>A flat file of delimited or fixed-length records.</summary>
    FlatFile,

    /// <summary>A Sleepycat or Oracle btree or recno file.</summary>
    SleepycatBTree,

    /// <summary>A Sleepycat or Oracle hash table.</summary>
    SleepycatHash,

    /// <summary>A file of GDBM. Read-only.</summary>
    Gdbm,

    /// <summary>The <c>.pag</c> file of SDBM. Read-only.</summary>
    Sdbm,
}
