using System.Diagnostics.CodeAnalysis;

namespace BerkeleyAccess;

/// <summary>The routine flags of dbopen(3), with their C names and values.</summary>
[SuppressMessage("Naming", "CA1707", Justification = "These are the names in the manual.")]
public enum DbFlag
{
    /// <summary>No flag.</summary>
    None = 0,

    /// <summary>Put and delete: act on the cursor's pair. Seq: move to the given key.</summary>
    R_CURSOR = 1,

    /// <summary>Seq: move to the first pair.</summary>
    R_FIRST = 3,

    /// <summary>Recno put: insert after the given record.</summary>
    R_IAFTER = 4,

    /// <summary>Recno put: insert before the given record.</summary>
    R_IBEFORE = 5,

    /// <summary>Seq: move to the last pair.</summary>
    R_LAST = 6,

    /// <summary>Seq: move to the next pair, or to the first if the cursor is not set.</summary>
    R_NEXT = 7,

    /// <summary>Put: store only if the key is absent.</summary>
    R_NOOVERWRITE = 8,

    /// <summary>Seq: move to the previous pair, or to the last if the cursor is not set.</summary>
    R_PREV = 9,

    /// <summary>Put: store, and move the cursor to the pair.</summary>
    R_SETCURSOR = 10,

    /// <summary>Recno sync: write the underlying tree, not the source file.</summary>
    R_RECNOSYNC = 11,
}
