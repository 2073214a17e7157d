using BerkeleyAccess.Memory;

namespace BerkeleyAccess.Pool;

/// <summary>
/// The frames of a <see cref="SharedPages"/>, whose lock guards all of this. A frame is vacant, or published in the table, or
/// <i>retired</i>: out of the table, but perhaps still being read. It becomes vacant again once no hazard slot names it.
/// </summary>
internal sealed unsafe partial class SharedFrames : IDisposable
{
    private const int SmallestTable = 64;
    private const int MaxSlotsPerFrame = 4;
    private const int LargestBatch = 64;

    private readonly FrameSlabs _slabs;
    private readonly List<Frame> _vacant = [];
    private readonly List<Frame> _retired = [];
    private readonly HashSet<nint> _held = [];
    private SharedTable _table = new(SmallestTable);
    private int _heldAtLastReclaim;

    public SharedFrames(IFrameOwner owner, CacheLimit limit, PageGeometry geometry)
    {
        _slabs = new FrameSlabs(owner, limit);
        _slabs.LayOut(geometry);
    }

    /// <summary>The hazard slots of every cache that reads these frames. The array is replaced, never changed.</summary>
    public HazardSlots[] Readers { get; set; } = [];

    public SharedTable Table => _table;

    /// <summary>A barrier interrupts every processor, so one must serve many frames.</summary>
    private int Batch => Math.Clamp(_slabs.Count / 8, 2, LargestBatch);

    public Frame Find(uint number) => _table[number] is { IsNull: false } frame && frame.Number == number ? frame : default;

    /// <summary>Publishes a copy of a page that is not here. False if another has its slot, or all frames are held.</summary>
    public bool TryPublish(uint number, ReadOnlySpan<byte> page, long validFrom)
    {
        while (!_table[number].IsNull && _table.Size < (long)MaxSlotsPerFrame * _slabs.Limit)
        {
            _table = _table.MoveToLarger();
        }

        Frame frame = _table[number].IsNull ? TryTake() : default;
        if (frame.IsNull)
        {
            return false;
        }

        *frame.Header = new FrameHeader { Number = number, PageSize = page.Length, ValidFrom = validFrom, IsShared = true };
        page.CopyTo(frame.Bytes);
        _table[number] = frame;
        return true;
    }

    public void Retire(ReadOnlySpan<uint> pages)
    {
        foreach (uint number in pages)
        {
            if (Find(number) is { IsNull: false } frame)
            {
                Retire(frame);
            }
        }

        ReclaimAtOnce();
    }

    public void RetireAll()
    {
        Retire(0, _slabs.Count);
        ReclaimAtOnce();
    }

    public bool TryGiveUpSlab() => _slabs.TryGiveUpSlab();

    /// <inheritdoc cref="IFrameOwner.TryEmpty"/>
    public bool TryEmpty(Slab slab, int first, int end)
    {
        // A look without the barrier proves nothing, but spares the pages of a slab that plainly has to stay.
        NoteHeld();
        if (IsAnyHeld(first, end))
        {
            return false;
        }

        Retire(first, end);
        Reclaim();
        if (IsAnyHeld(first, end))
        {
            return false;
        }

        FrameSlabs.Unlist(slab, _vacant);
        return true;
    }

    public void Dispose() => _slabs.Dispose();

    private bool IsPublished(Frame frame) => _table[frame.Number].Page == frame.Page;

    private bool IsAnyHeld(int first, int end)
    {
        while (first < end && !_held.Contains((nint)_slabs[first].Page))
        {
            first++;
        }

        return first < end;
    }

    private void Retire(int first, int end)
    {
        for (int index = first; index < end; index++)
        {
            if (IsPublished(_slabs[index]))
            {
                Retire(_slabs[index]);
            }
        }
    }

    private void Retire(Frame frame)
    {
        _table[frame.Number] = default;
        _retired.Add(frame);
    }

    private Frame TryTake()
    {
        if (_vacant.Count == 0 && _retired.Count >= _heldAtLastReclaim + Batch)
        {
            Reclaim();
        }

        if (_vacant.Count == 0)
        {
            if (_slabs.TryAdd(isEssential: false) is { IsNull: false } added)
            {
                return added;
            }

            EvictBatch();
            Reclaim();
        }

        if (_vacant is not [.., Frame vacant])
        {
            return default;
        }

        _vacant.RemoveAt(_vacant.Count - 1);
        return vacant;
    }

    /// <summary>A page that was used again since the hand last passed it gets another round.</summary>
    private void EvictBatch()
    {
        for (int steps = 2 * _slabs.Count, wanted = Batch; steps > 0 && wanted > 0; steps--)
        {
            Frame frame = _slabs.NextOnClock();
            if (frame.Header->IsReferenced)
            {
                frame.Header->IsReferenced = false;
            }
            else if (IsPublished(frame))
            {
                Retire(frame);
                wanted--;
            }
        }
    }

    // A reader announces a frame, and then checks that it is still in the table. After the barrier, either the announcement
    // shows here, or that check fails.
    private void Reclaim()
    {
        Interlocked.MemoryBarrierProcessWide();
        NoteHeld();
        _heldAtLastReclaim = 0;
        for (int index = 0; index < _retired.Count; index++)
        {
            Frame frame = _retired[index];
            if (_held.Contains((nint)frame.Page))
            {
                _retired[_heldAtLastReclaim++] = frame;
            }
            else
            {
                Poison(frame);
                _vacant.Add(frame);
            }
        }

        _retired.RemoveRange(_heldAtLastReclaim, _retired.Count - _heldAtLastReclaim);
    }

    private void NoteHeld()
    {
        _held.Clear();
        foreach (HazardSlots reader in Readers)
        {
            reader.AddHeldTo(_held);
        }
    }

    // Only the checked build, in tests/Checked, gives these bodies. Elsewhere the compiler drops the calls.
    partial void ReclaimAtOnce();

    partial void Poison(Frame frame);
}
