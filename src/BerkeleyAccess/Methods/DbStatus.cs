namespace BerkeleyAccess;

/// <summary>What a call answers. Failures are not answers: they throw <see cref="DatabaseException"/>.</summary>
public enum DbStatus
{
    /// <summary>Done.</summary>
    Success,

    /// <summary>There is no such pair, or no further one.</summary>
    NotFound,

    /// <summary><see cref="DbFlag.R_NOOVERWRITE"/> was given, and the key is there.</summary>
    KeyExists,

    /// <summary>The recno source is a pipe or a device, and no whole record has arrived yet.</summary>
    NoRecordYet,
}
