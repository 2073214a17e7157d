using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Decides which process goes on with a writer's unsynced changes after a fork.</summary>
/// <remarks>
/// They stay the parent's while it lives. If it exits without touching them, as in daemon(3), the first child that writes or
/// closes adopts them, along with the locks. If it writes first, the children drop their copies.
/// </remarks>
internal sealed class Succession(IDisk disk, IForkingHost host) : IDisposable
{
    // Nothing tells a parent that is about to exit from one that stays. Most children only close, and must not be held up.
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(2), GraceOfMereClose = TimeSpan.FromMilliseconds(20);

    private Baton _baton = new(disk, host);
    private Baton? _parents;
    private bool _hasDropped;
    private int _lastToWait;

    /// <inheritdoc cref="Baton.IsSuperseded"/>
    public bool IsSuperseded => _baton.IsSuperseded;

    /// <summary>Whether this child has left its parent's session, and so counts on keeping the changes.</summary>
    public bool IsDaemon => !_baton.SharesSessionWithHolder;

    public void NoteWrite() => _baton.NoteWrite();

    public void NoteCommit() => _baton.NoteCommit();

    /// <summary>Gives the parent a moment to exit, once.</summary>
    public bool TryAdopt(bool isClosing)
    {
        if (_lastToWait != disk.ProcessId)
        {
            _lastToWait = disk.ProcessId;
            TimeSpan end = disk.Now + (isClosing && !IsDaemon ? GraceOfMereClose : Grace);
            while (!IsSuperseded && _baton.HasOtherHolder && disk.Now < end)
            {
                disk.Pause(500);
            }
        }

        return !IsSuperseded && _baton.TryTake() && !IsSuperseded;
    }

    /// <summary>The child goes on without its parent, and may have children of its own.</summary>
    /// <param name="hasDropped">Whether it has given up a copy of unsynced changes.</param>
    public void Separate(bool hasDropped)
    {
        Baton own = new(disk, host);
        _parents?.Dispose();
        (_parents, _baton, _hasDropped) = (_baton, own, hasDropped);
    }

    /// <summary>Runs work on the open file that this child still shares, if nobody else has a use for its locks.</summary>
    public void IfParentHasEnded(Action work)
    {
        if (_parents?.TryTake() != true)
        {
            return;
        }

        try
        {
            work();
        }
        finally
        {
            // A sibling may yet adopt the parent's changes. It takes the locks again.
            _parents.LetGo();
        }
    }

    /// <summary>True once, if the changes that were dropped have ended with the parent, which can tell nobody.</summary>
    /// <param name="hasWriteLock">If so, they have been settled one way or another.</param>
    public bool TakeLoss(bool hasWriteLock)
    {
        bool isLost = _hasDropped && !_parents!.HasOtherHolder && !_parents.IsCommitted;
        _hasDropped &= !isLost && !hasWriteLock;
        return isLost;
    }

    public void Dispose()
    {
        _baton.Dispose();
        _parents?.Dispose();
    }
}
