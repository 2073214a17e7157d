namespace BerkeleyAccess.Pool;

/// <summary>What a handle's call may do to the pages that it gets.</summary>
internal enum CallKind
{
    Change,

    /// <summary>It changes none, so it may be given frames that other threads are reading.</summary>
    Read,
}
