using System.Diagnostics;

namespace BerkeleyAccess.Storage;

/// <summary>
/// The memory that the handles of a file share: the contents of the lock file. Nothing in it need survive a crash.
/// </summary>
/// <remarks><code>
/// 0                8               16      32                                 512    520          4096
/// | state sequence | tail sequence | label | FileState, twice | LogTail, twice | hint | ChangeRing |
/// </code>
/// A value is replaced by writing its spare copy and then advancing its sequence, whose lowest bit says which copy counts. So
/// readers never wait, and a writer that dies leaves the old value or the new one.
/// </remarks>
internal readonly unsafe struct SharedState(byte* start)
{
    public const int Size = RingAt + ChangeRing.Size, LabelAt = 16;

    private const int StateSequenceAt = 0, TailSequenceAt = 8, StateAt = 32, HintAt = 512, RingAt = 520;

    /// <summary>Advances with every change of <see cref="State"/>.</summary>
    public long Sequence => Volatile.Read(ref *(long*)(start + StateSequenceAt));

    public FileState State => Load(out _);

    public LogTail Tail => Load<LogTail>(TailSequenceAt, TailAt, out _);

    /// <summary>False if nobody is waiting for the write lock, which spares each commit a system call.</summary>
    public ref bool MayWritersBeWaiting => ref *(bool*)(start + HintAt);

    public ChangeRing Ring => new(new Span<byte>(start + RingAt, ChangeRing.Size));

    private static int TailAt => StateAt + (2 * sizeof(FileState));

    public FileState Load(out long sequence) => Load<FileState>(StateSequenceAt, StateAt, out sequence);

    public void Publish(in FileState state) => Publish(StateSequenceAt, StateAt, state);

    public void Publish(in LogTail tail) => Publish(TailSequenceAt, TailAt, tail);

    private T Load<T>(int sequenceAt, int valueAt, out long sequence)
        where T : unmanaged
    {
        while (true)
        {
            sequence = Volatile.Read(ref *(long*)(start + sequenceAt));
            T value = ((T*)(start + valueAt))[sequence & 1];
            Volatile.ReadBarrier();
            if (Volatile.Read(ref *(long*)(start + sequenceAt)) == sequence)
            {
                return value;
            }
        }
    }

    private void Publish<T>(int sequenceAt, int valueAt, T value)
        where T : unmanaged
    {
        Debug.Assert(valueAt + (2 * sizeof(T)) <= HintAt);
        long next = *(long*)(start + sequenceAt) + 1;
        ((T*)(start + valueAt))[next & 1] = value;
        Interlocked.Exchange(ref *(long*)(start + sequenceAt), next);
    }
}
