namespace BerkeleyAccess.Collections;

/// <summary>A codec or filter of this library. It keeps no state, so threads may call it at once.</summary>
internal interface IBuiltIn
{
    /// <summary>False if it calls objects of the caller's, which may keep state.</summary>
    bool IsThreadSafe => true;

    /// <summary>False if it may also run the constructors and properties of the caller's types.</summary>
    bool IsSelfContained => IsThreadSafe;

    static bool RunsOnlyOurCode(object codec) => codec is IBuiltIn { IsSelfContained: true };

    static bool IsSafe(object codecOrFilter) => codecOrFilter is IBuiltIn { IsThreadSafe: true };
}
