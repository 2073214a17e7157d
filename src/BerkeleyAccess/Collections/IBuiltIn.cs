namespace BerkeleyAccess.Collections;

/// <summary>A codec or filter of this library. It keeps no state, so threads may call it at once.</summary>
internal interface IBuiltIn
{
    /// <summary>False if it calls code of the caller's.</summary>
    bool IsThreadSafe => true;

    static bool IsSafe(object codecOrFilter) => codecOrFilter is IBuiltIn { IsThreadSafe: true };
}
