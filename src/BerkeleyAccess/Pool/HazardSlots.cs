using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Pool;

/// <summary>
/// The shared frames that one cache holds: hazard pointers, in a bank for this call and a bank for the one before. One thread
/// writes them, without a fence. Whoever wants to reuse a frame pays for a process-wide barrier instead, and then reads them.
/// </summary>
/// <remarks>A frame never moves from one slot to another, because a reader of the slots could miss it in both.</remarks>
internal sealed unsafe class HazardSlots
{
    private const int PerBank = 16;

    private Slots _slots;

    // The present call's bank starts at _first. Its slots from _end on are empty, and so are the other bank's from _otherEnd on.
    private int _first, _end, _otherEnd = PerBank;

    /// <summary>The last call that held a frame.</summary>
    public uint Call { get; private set; }

    /// <summary>Announces a frame. False if the call holds too many already.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryHold(nint page, uint call, out bool wasHeld)
    {
        if (call != Call)
        {
            SwitchBanks(call);
        }

        wasHeld = false;
        int free = _end;
        for (int slot = _first; slot < _end; slot++)
        {
            if (_slots[slot] == page)
            {
                return wasHeld = true;
            }

            free = _slots[slot] == 0 ? slot : free;
        }

        if (free == _first + PerBank)
        {
            return false;
        }

        Volatile.Write(ref _slots[free], page);
        _end = Math.Max(_end, free + 1);
        return true;
    }

    public void Release(Frame frame, uint call)
    {
        for (int slot = _first; slot < _end && call == Call; slot++)
        {
            if (_slots[slot] == (nint)frame.Page)
            {
                Volatile.Write(ref _slots[slot], 0);
            }
        }
    }

    /// <summary>Any thread may ask.</summary>
    public void AddHeldTo(HashSet<nint> held)
    {
        for (int slot = 0; slot < 2 * PerBank; slot++)
        {
            held.Add(Volatile.Read(ref _slots[slot]));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void SwitchBanks(uint call)
    {
        int first = _first ^ PerBank;
        for (int slot = first; slot < _otherEnd; slot++)
        {
            Volatile.Write(ref _slots[slot], 0);
        }

        (Call, _first, _end, _otherEnd) = (call, first, first, _end);
    }

    [InlineArray(2 * PerBank)]
    private struct Slots
    {
        private nint _page;
    }
}
