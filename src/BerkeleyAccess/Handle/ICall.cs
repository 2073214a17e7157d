namespace BerkeleyAccess.Handle;

/// <summary>
/// One call on an access method, with its arguments and results. Calls are ref structs, so that <see cref="Session"/> can
/// wrap and repeat them with no allocation and no indirection.
/// </summary>
internal interface ICall
{
    /// <summary>Copies arguments that may point into the cache. Called before a change, or a read that may reload.</summary>
    void Detach(Arguments arguments);

    /// <summary>A changing call answers <see cref="DbStatus.Success"/> exactly when it has changed something.</summary>
    DbStatus Run(AccessMethod method, Arguments arguments);
}
