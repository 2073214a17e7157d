namespace BerkeleyAccess.Storage;

/// <summary>Lets the copy of a handle in a forked child go on under locks of its own.</summary>
internal sealed class ForkedChild(
    LockManager locks, NameClaim claim, CommitReader reader, Repairer repairer, Succession? succession)
{
    /// <summary>Call before taking any lock. It does nothing in the process that opened the handle.</summary>
    public void RequireOwnLocks()
    {
        if (locks.IsInherited)
        {
            Rejoin(hasDroppedChanges: false);
        }

        DropLocksOfEndedParent();
    }

    public void Rejoin(bool hasDroppedChanges)
    {
        claim.Dispose();
        locks.Rejoin();
        succession?.Separate(hasDroppedChanges);
        repairer.ForgetExamination();
        reader.OnLockFileChanged();
    }

    /// <summary>They live as long as the open file, which a child without the right to open another must keep.</summary>
    public void DropLocksOfEndedParent()
    {
        if (locks.LockFile is { SharesOpenFile: true } file && !locks.IsInherited)
        {
            succession?.IfParentHasEnded(file.DropInheritedLocks);
        }
    }
}
