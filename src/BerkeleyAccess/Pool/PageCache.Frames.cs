using BerkeleyAccess.Memory;

namespace BerkeleyAccess.Pool;

// Where a private frame comes from: a vacant one, else new memory up to the limit, else eviction by the clock algorithm.
internal sealed unsafe partial class PageCache
{
    private readonly FrameSlabs _frames;

    // Frames that hold no page. A few may still be held, because the caller is reading a result from the page that has gone.
    private readonly List<Frame> _vacant = [];

    /// <summary>The memory that private frames take up.</summary>
    public long Footprint => _frames.Footprint;

    /// <inheritdoc/>
    public bool TryGiveUpSlab()
    {
        if (!_gate.TryBorrow())
        {
            return false;
        }

        try
        {
            return _frames.TryGiveUpSlab();
        }
        finally
        {
            _gate.Exit();
        }
    }

    bool IFrameOwner.TryEmpty(Slab slab, int first, int end)
    {
        for (int index = first; index < end; index++)
        {
            if (IsHeld(_frames[index]) || (index < _frames.Count && _frames[index].Header->IsListedAsDirty))
            {
                return false;
            }
        }

        for (int index = first; index < Math.Min(end, _frames.Count); index++)
        {
            Vacate(_frames[index]);
        }

        FrameSlabs.Unlist(slab, _vacant);
        return true;
    }

    private bool IsHeld(Frame frame) => Call - frame.Header->LastCall <= 1 || frame.Header->Pins > 0;

    /// <summary>Gives a clean frame that holds no page.</summary>
    private Frame TakeFrame()
    {
        while (true)
        {
            for (int index = _vacant.Count - 1; index >= 0; index--)
            {
                Frame vacant = _vacant[index];
                if (!IsHeld(vacant))
                {
                    _vacant.RemoveAt(index);
                    return vacant;
                }
            }

            if (TryAddFrame(isEssential: false))
            {
                continue;
            }

            if (TryEvict() is { IsNull: false } evicted)
            {
                return evicted;
            }

            _ = TryAddFrame(isEssential: true);
        }
    }

    private bool TryAddFrame(bool isEssential)
    {
        // A frame that was in use before the last Discard may still be held.
        bool wasInUse = _frames.Count < _frames.LaidOut;
        Frame frame = _frames.TryAdd(isEssential);
        if (frame.IsNull)
        {
            return false;
        }

        uint lastCall = wasInUse ? frame.Header->LastCall : Call - 2;
        *frame.Header = new FrameHeader { Number = Frame.NoPage, PageSize = PageSize, LastCall = lastCall };
        _vacant.Add(frame);
        return true;
    }

    /// <summary>A page that was used again since the hand last passed it gets another round.</summary>
    private Frame TryEvict()
    {
        for (int steps = 2 * _frames.Count; steps > 0; steps--)
        {
            Frame frame = _frames.NextOnClock();
            FrameHeader* header = frame.Header;
            if (header->LastCallSeenByClock != header->LastCall)
            {
                header->LastCallSeenByClock = header->LastCall;
            }
            else if (!IsHeld(frame) && (!frame.IsDirty || TryWriteForEviction(frame)))
            {
                Vacate(frame);
                return frame;
            }
        }

        return default;
    }

    /// <summary>Forgets a cached page, and lists its frame as vacant.</summary>
    private void Drop(Frame frame)
    {
        Vacate(frame);
        _vacant.Add(frame);
    }

    private void Vacate(Frame frame)
    {
        if (frame.Number != Frame.NoPage)
        {
            FrameGeneration++;
            _table.Remove(frame);
            frame.Header->Number = Frame.NoPage;
        }
    }

    private void ReturnMemory()
    {
        LeaveFamily();

        // Null if the constructor threw.
        _frames?.Dispose();
    }
}
