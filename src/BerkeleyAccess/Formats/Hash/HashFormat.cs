namespace BerkeleyAccess;

/// <summary>The layout that a hash table has on disk. <see cref="Db.Format"/> tells which one a table has now.</summary>
public enum HashFormat
{
    /// <summary>
    /// The db 1.85 format, which other programs can read, until the table outgrows it. The table converts itself to the large
    /// format when it holds over 32 MB and a split point's overflow pages are used up, or when the old format has no address
    /// left.
    /// </summary>
    Automatic,

    /// <summary>
    /// Always the db 1.85 format. A put that does not fit fails as <see cref="DbError.TooLarge"/>, and nothing is lost.
    /// </summary>
    Classic,

    /// <summary>The large format from the start: it has checksums and keeps growing, but only BerkeleyAccess reads it.</summary>
    Large,
}
