namespace BerkeleyAccess;

/// <summary>The kind of failure behind a <see cref="DatabaseException"/>.</summary>
public enum DbError
{
    /// <summary>The system refused: a missing file, a full disk. <see cref="DatabaseException.Errno"/> says how.</summary>
    System,

    /// <summary>A flag, key, setting or text that the call cannot take (<c>EINVAL</c>).</summary>
    InvalidArgument,

    /// <summary>The file is not a database of the kind asked for (<c>EFTYPE</c>; <c>EINVAL</c> on Linux).</summary>
    WrongFormat,

    /// <summary>The file breaks the rules of its format (<c>EFTYPE</c>; <c>EINVAL</c> on Linux).</summary>
    Damaged,

    /// <summary>The handle or the format cannot be written (<c>EPERM</c>).</summary>
    ReadOnly,

    /// <summary>Another handle kept its lock for longer than this one waits (<c>EBUSY</c>).</summary>
    Busy,

    /// <summary>A stated limit would be passed (<c>EFBIG</c>).</summary>
    TooLarge,

    /// <summary>An earlier failure undid the transaction (<c>EIO</c>).</summary>
    RolledBack,

    /// <summary>
    /// Another writer changed or replaced a flat file, and these edits would undo that; or a cursor has lost its place among
    /// duplicates (<c>EIO</c>).
    /// </summary>
    Conflict,
}
