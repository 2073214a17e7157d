namespace BerkeleyAccess.Os;

/// <summary>A program that may fork while databases are open: one that is written in C, and not one that runs on .NET.</summary>
internal interface IForkingHost
{
    /// <summary>At a close: whether other processes may have copies of this one's descriptors.</summary>
    bool HasForked { get; }

    /// <summary>Zeroed memory, which the children that are forked from now on share with this process.</summary>
    Mapping ShareWithChildren(int length);

    /// <summary>Whether a process is known to have exited, even if nobody has waited for it yet.</summary>
    bool HasEnded(int process);

    /// <summary>False once this process has left the other's session, which is how a daemon begins.</summary>
    bool SharesSessionWith(int process);
}
