using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>
/// Memory that a process shares with its forked children, about something that they have a copy of. It tells them who holds the
/// original, and whether their copy is still good.
/// </summary>
internal sealed unsafe class Baton : IDisposable
{
    private const int Nobody = 0;

    private readonly IDisk _disk;
    private readonly IForkingHost _host;
    private readonly Mapping _memory;

    // The count of writes that this process's copy dates from.
    private long _writes;

    public Baton(IDisk disk, IForkingHost host)
    {
        (_disk, _host, _memory) = (disk, host, host.ShareWithChildren(sizeof(Fields)));
        Shared->Holder = disk.ProcessId;
    }

    /// <summary>Whether the holder has written since this process was forked.</summary>
    public bool IsSuperseded => Volatile.Read(ref Shared->Writes) != _writes;

    /// <summary>Whether it has committed since.</summary>
    public bool IsCommitted => Volatile.Read(ref Shared->LastCommit) > _writes;

    public bool HasOtherHolder => Volatile.Read(ref Shared->Holder) is int holder && holder != _disk.ProcessId && !IsGone(holder);

    public bool SharesSessionWithHolder => _host.SharesSessionWith(Shared->Holder);

    private Fields* Shared => (Fields*)_memory.Address;

    /// <summary>Call before each write.</summary>
    public void NoteWrite() => Interlocked.Exchange(ref Shared->Writes, ++_writes);

    public void NoteCommit()
    {
        Volatile.Write(ref Shared->LastCommit, _writes + 1);
        NoteWrite();
    }

    /// <summary>Succeeds for one process, once the holder has let go or exited.</summary>
    public bool TryTake() => Volatile.Read(ref Shared->Holder) is int holder && (holder == _disk.ProcessId
        || (IsGone(holder) && Interlocked.CompareExchange(ref Shared->Holder, _disk.ProcessId, holder) == holder));

    public void LetGo() => Interlocked.CompareExchange(ref Shared->Holder, Nobody, _disk.ProcessId);

    public void Dispose()
    {
        LetGo();
        _memory.Owner.Dispose();
    }

    private bool IsGone(int holder) => holder == Nobody || _host.HasEnded(holder);

    private struct Fields
    {
        public long Writes, LastCommit;
        public int Holder;
    }
}
