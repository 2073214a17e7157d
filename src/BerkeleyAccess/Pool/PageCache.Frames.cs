using BerkeleyAccess.Memory;

namespace BerkeleyAccess.Pool;

// Where a frame comes from: a vacant one, else new memory up to the limit, else eviction by the clock algorithm.
internal sealed unsafe partial class PageCache
{
    private const int MinFrames = 8;
    private const int EvictionsBetweenRequests = 256;
    private const int SlabsOfferedPerRequest = 8;

    private readonly long _privateLimit;
    private readonly CacheBudget _budget;
    private readonly CacheBudget.Account? _account;
    private readonly List<Slab> _slabs = [];
    private readonly List<Frame> _vacant = [];

    private int _indexSize;
    private int _stride;
    private int _framesPerSlab;
    private int _frameLimit;

    // Frames are numbered across the slabs. Those below _framesInUse are on the clock. Those from there to _framesLaidOut
    // were in use before the last Discard, and may still be held. The rest is raw memory.
    private int _framesInUse;
    private int _framesLaidOut;

    private int _clockHand;
    private int _nextSlabToOffer;
    private int _evictionsBeforeNextRequest;

    /// <summary>The memory that frames take up.</summary>
    public long Footprint => (long)_framesLaidOut * _stride;

    /// <inheritdoc/>
    public bool TryGiveUpSlab()
    {
        if (!_gate.TryBorrow())
        {
            return false;
        }

        try
        {
            // While the last slab is partly unused, only it can go. Once it is full, it can take any other's place in the list.
            int last = _slabs.Count - 1;
            bool isFull = _framesInUse == _slabs.Count * _framesPerSlab;
            for (int tries = isFull ? SlabsOfferedPerRequest : 1; tries > 0; tries--)
            {
                int slab = isFull ? _nextSlabToOffer = (_nextSlabToOffer + 1) % _slabs.Count : last;
                if (TryEmptySlab(slab))
                {
                    SlabHeap.Return(_slabs[slab]);
                    _slabs[slab] = _slabs[last];
                    _slabs.RemoveAt(last);
                    _framesInUse = Math.Min(_framesInUse, last * _framesPerSlab);
                    _framesLaidOut = Math.Min(_framesLaidOut, last * _framesPerSlab);
                    return true;
                }
            }

            return false;
        }
        finally
        {
            _gate.Exit();
        }
    }

    private bool IsHeld(Frame frame) => Call - frame.Header->LastCall <= 1 || frame.Header->Pins > 0;

    private Frame FrameAt(int index)
    {
        (int slab, int place) = Math.DivRem(index, _framesPerSlab);
        return new Frame(_slabs[slab].Start + (place * _stride) + _indexSize + Frame.HeaderSize);
    }

    private void LayOutFrames(int indexSize)
    {
        _indexSize = indexSize;
        _stride = (indexSize + Frame.HeaderSize + PageSize + 63) & ~63;
        _framesPerSlab = Slab.Size / _stride;
        _frameLimit = (int)Math.Clamp((_account is null ? _privateLimit : _budget.Limit) / _stride, MinFrames, 1 << 28);
        _framesLaidOut = 0;
    }

    private void ForgetFrames()
    {
        _vacant.Clear();
        _framesInUse = 0;
    }

    /// <summary>Gives a clean frame that holds no page.</summary>
    private Frame TakeFrame()
    {
        if (_vacant.Count > 0)
        {
            Frame vacant = _vacant[^1];
            _vacant.RemoveAt(_vacant.Count - 1);
            return vacant;
        }

        Frame frame = TryAddFrame(isEssential: _framesInUse < MinFrames);
        frame = frame.IsNull ? TryEvict() : frame;
        return frame.IsNull ? TryAddFrame(isEssential: true) : frame;
    }

    private Frame TryAddFrame(bool isEssential)
    {
        while (isEssential || _framesInUse < Math.Max(_frameLimit, _framesLaidOut))
        {
            if (_framesInUse == _slabs.Count * _framesPerSlab && !TryAddSlab(isEssential))
            {
                break;
            }

            Frame frame = FrameAt(_framesInUse++);
            uint lastCall = _framesInUse <= _framesLaidOut ? frame.Header->LastCall : Call - 2;
            _framesLaidOut = Math.Max(_framesLaidOut, _framesInUse);
            *frame.Header = new FrameHeader { Number = Frame.NoPage, PageSize = PageSize, LastCall = lastCall };

            // The caller may still be reading a result from before the last Discard. The clock finds that frame later.
            if (!IsHeld(frame))
            {
                return frame;
            }
        }

        return default;
    }

    private bool TryAddSlab(bool isEssential)
    {
        if (_account is not null)
        {
            if (!isEssential && --_evictionsBeforeNextRequest > 0)
            {
                return false;
            }

            bool isGranted = _budget.TryCharge(_account, isEssential);
            _evictionsBeforeNextRequest = isGranted ? 0 : EvictionsBetweenRequests;
            if (!isGranted)
            {
                return false;
            }
        }

        _slabs.Add(SlabHeap.Take());
        return true;
    }

    /// <summary>A page that was used again since the hand last passed it gets another round.</summary>
    private Frame TryEvict()
    {
        for (int steps = 2 * _framesInUse; steps > 0; steps--)
        {
            _clockHand = _clockHand + 1 < _framesInUse ? _clockHand + 1 : 0;
            Frame frame = FrameAt(_clockHand);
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

    private void Vacate(Frame frame)
    {
        if (frame.Number != Frame.NoPage)
        {
            FrameGeneration++;
            _table.Remove(frame);
            frame.Header->Number = Frame.NoPage;
        }
    }

    private bool TryEmptySlab(int slab)
    {
        int first = slab * _framesPerSlab;
        for (int index = first; index < Math.Min(first + _framesPerSlab, _framesLaidOut); index++)
        {
            if (IsHeld(FrameAt(index)) || (index < _framesInUse && FrameAt(index).Header->IsListedAsDirty))
            {
                return false;
            }
        }

        for (int index = first; index < Math.Min(first + _framesPerSlab, _framesInUse); index++)
        {
            Vacate(FrameAt(index));
        }

        _vacant.RemoveAll(frame => _slabs[slab].Contains(frame.Page));
        return true;
    }

    private void ReturnMemory()
    {
        if (_account is not null)
        {
            _budget.Leave(_account);
        }

        _slabs.ForEach(SlabHeap.Return);
        _slabs.Clear();
    }
}
