namespace BerkeleyAccess;

/// <summary>The shape of a database, as <see cref="Db.GetStatistics"/> finds it by reading all of it.</summary>
public sealed record DbStatistics
{
    /// <summary>The format's version number, or 0 where it has none.</summary>
    public int Version { get; init; }

    /// <summary>The order of the integers in the file.</summary>
    public ByteOrder ByteOrder { get; init; }

    /// <summary>The size of a page, in bytes.</summary>
    public int PageSize { get; init; }

    /// <summary>The number of pages in the file.</summary>
    public long Pages { get; init; }

    /// <summary>The number of pages that wait to be reused.</summary>
    public long FreePages { get; init; }

    /// <summary>The number of pairs.</summary>
    public long Records { get; init; }

    /// <summary>The number of levels of a tree, or 0.</summary>
    public int Depth { get; init; }

    /// <summary>The number of buckets of a hash table, or 0.</summary>
    public long Buckets { get; init; }

    /// <summary>The part of the leaf or bucket pages that is in use, from 0 to 1.</summary>
    public double Fill { get; init; }
}
