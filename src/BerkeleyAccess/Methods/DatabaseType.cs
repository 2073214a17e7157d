namespace BerkeleyAccess;

/// <summary>The access method behind a handle: dbopen's <c>DBTYPE</c>.</summary>
public enum DatabaseType
{
    /// <summary><c>DB_BTREE</c>: pairs in key order.</summary>
    BTree = 0,

    /// <summary><c>DB_HASH</c>: pairs in no particular order.</summary>
    Hash = 1,

    /// <summary><c>DB_RECNO</c>: records numbered from 1.</summary>
    Recno = 2,

    /// <summary>A caller's own <see cref="AccessMethod"/>.</summary>
    Custom = 3,
}
