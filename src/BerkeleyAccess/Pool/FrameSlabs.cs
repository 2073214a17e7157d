using System.Runtime.CompilerServices;
using BerkeleyAccess.Memory;

namespace BerkeleyAccess.Pool;

/// <summary>Whoever keeps pages in a <see cref="FrameSlabs"/>.</summary>
internal interface IFrameOwner : ISlabOwner
{
    /// <summary>Forgets a slab's frames, which are numbered from first to before end, unless one of them is in use.</summary>
    bool TryEmpty(Slab slab, int first, int end);
}

/// <summary>
/// The memory of a cache, as numbered frames. The first few lie in a small starter slab, which is outside the budget and is kept
/// to the end. The rest lie in full slabs, which come and go.
/// </summary>
internal sealed unsafe class FrameSlabs : IDisposable
{
    public const int MinFrames = 8;

    private const int RefusalsBetweenRequests = 256;
    private const int SlabsOfferedPerRequest = 8;

    private readonly IFrameOwner _owner;
    private readonly CacheLimit _limit;
    private readonly CacheBudget.Account? _account;
    private readonly List<Slab> _slabs = [];
    private Slab _starter;

    private int _pageOffset;
    private int _stride;
    private int _framesInStarter;
    private int _framesPerSlab;

    private int _nextSlabToOffer;
    private int _refusalsBeforeNextRequest;

    public FrameSlabs(IFrameOwner owner, CacheLimit limit)
    {
        (_owner, _limit) = (owner, limit);
        _account = limit.Bytes == 0 ? limit.Budget.Join(owner) : null;
    }

    /// <summary>The frames that are on the clock.</summary>
    public int Count { get; private set; }

    /// <summary>Frames from <see cref="Count"/> to here were in use before a rewind. The rest is raw memory.</summary>
    public int LaidOut { get; private set; }

    /// <summary>The most frames, unless more are essential.</summary>
    public int Limit { get; private set; }

    /// <summary>The number of full slabs.</summary>
    public int Slabs => _slabs.Count;

    /// <summary>Whether every frame of every slab is on the clock.</summary>
    public bool IsFull => Count == FirstOf(Slabs);

    /// <summary>The frame that the clock looked at last.</summary>
    public int ClockHand { get; set; }

    public long Footprint => (long)LaidOut * _stride;

    public Frame this[int index]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            if (index < _framesInStarter)
            {
                return new Frame(_starter.Start + (index * _stride) + _pageOffset);
            }

            (int slab, int place) = Math.DivRem(index - _framesInStarter, _framesPerSlab);
            return new Frame(_slabs[slab].Start + (place * _stride) + _pageOffset);
        }
    }

    /// <summary>Removes a slab's frames from a list.</summary>
    public static void Unlist(Slab slab, List<Frame> frames)
    {
        int kept = 0;
        for (int index = 0; index < frames.Count; index++)
        {
            if (!slab.Contains(frames[index].Page))
            {
                frames[kept++] = frames[index];
            }
        }

        frames.RemoveRange(kept, frames.Count - kept);
    }

    /// <summary>The number of a full slab's first frame.</summary>
    public int FirstOf(int slab) => _framesInStarter + (slab * _framesPerSlab);

    /// <summary>Cuts the memory into frames of another size. None is in use afterwards.</summary>
    public void LayOut(PageGeometry geometry)
    {
        _pageOffset = geometry.IndexSize + Frame.HeaderSize;
        _stride = (_pageOffset + geometry.PageSize + 63) & ~63;
        (_framesInStarter, _framesPerSlab) = (Slab.StarterSize / _stride, Slab.Size / _stride);
        Limit = (int)Math.Clamp((_account is null ? _limit.Bytes : _limit.Budget.Limit) / _stride, MinFrames, 1 << 28);
        (Count, LaidOut) = (0, 0);
    }

    /// <summary>Takes all frames off the clock, and keeps their memory.</summary>
    public void Rewind() => Count = 0;

    /// <summary>Puts one more frame on the clock. Gives a null frame at the limit, unless the frame is essential.</summary>
    public Frame TryAdd(bool isEssential)
    {
        isEssential |= Count < MinFrames;
        if ((!isEssential && Count >= Math.Max(Limit, LaidOut)) || (IsFull && !TryAddSlab(isEssential)))
        {
            return default;
        }

        if (Count < _framesInStarter && _starter.IsNull)
        {
            _starter = SlabHeap.Starters.Take();
        }

        LaidOut = Math.Max(LaidOut, ++Count);
        return this[Count - 1];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Frame NextOnClock() => this[ClockHand = ClockHand + 1 < Count ? ClockHand + 1 : 0];

    /// <summary>Returns some slab that the owner can empty, at the budget's request.</summary>
    public bool TryGiveUpSlab()
    {
        for (int tries = IsFull ? SlabsOfferedPerRequest : 1; tries > 0; tries--)
        {
            if (TryRemove(IsFull ? _nextSlabToOffer = (_nextSlabToOffer + 1) % Slabs : Slabs - 1))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Returns a slab to the heap and the budget, if the owner can empty it. The last slab takes its number.</summary>
    public void TryReturn(int slab)
    {
        if (TryRemove(slab))
        {
            Refund();
        }
    }

    public void Dispose()
    {
        if (_account is not null)
        {
            _limit.Budget.Leave(_account);
        }

        if (!_starter.IsNull)
        {
            SlabHeap.Starters.Return(_starter);
        }

        _slabs.ForEach(static slab => SlabHeap.Full.Return(slab));
        _slabs.Clear();
        (_starter, Count, LaidOut) = (default, 0, 0);
    }

    private bool TryAddSlab(bool isEssential)
    {
        if (!isEssential && --_refusalsBeforeNextRequest > 0)
        {
            return false;
        }

        bool isAdded = (_account is null || _limit.Budget.TryCharge(_account, isEssential)) && TryTakeChargedSlab(isEssential);
        _refusalsBeforeNextRequest = isAdded ? 0 : RefusalsBetweenRequests;
        return isAdded;
    }

    private bool TryTakeChargedSlab(bool isEssential)
    {
        Slab slab = default;
        try
        {
            _slabs.EnsureCapacity(Slabs + 1);
            slab = isEssential ? SlabHeap.Full.Take() : SlabHeap.Full.TryTake();
        }
        finally
        {
            if (slab.IsNull)
            {
                Refund();
            }
            else
            {
                _slabs.Add(slab);
            }
        }

        return !slab.IsNull;
    }

    private void Refund()
    {
        if (_account is not null)
        {
            _limit.Budget.Refund(_account);
        }
    }

    // While the last slab is partly unused, only it can go. Once it is full, it can take any other's place in the list.
    private bool TryRemove(int slab)
    {
        int last = Slabs - 1;
        if ((slab != last && !IsFull) || !_owner.TryEmpty(_slabs[slab], FirstOf(slab), Math.Min(FirstOf(slab + 1), LaidOut)))
        {
            return false;
        }

        SlabHeap.Full.Return(_slabs[slab]);
        _slabs[slab] = _slabs[last];
        _slabs.RemoveAt(last);
        (Count, LaidOut) = (Math.Min(Count, FirstOf(last)), Math.Min(LaidOut, FirstOf(last)));
        return true;
    }
}

/// <summary>How much memory a cache may take: so many bytes or, if that is 0, what the budget grants.</summary>
internal readonly record struct CacheLimit(long Bytes, CacheBudget Budget);
