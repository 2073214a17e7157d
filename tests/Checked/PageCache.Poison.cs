using System.Buffers;
using System.Diagnostics;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Pool;

// A frame that is neither held nor pinned may be reused at any moment, but seldom is, so code that goes on using one seldom
// fails. Here it always does: the frame's page, index and state are put aside and overwritten until the page is next asked for.
// The page stays in the cache meanwhile, so dirty pages, in-page indexes and the child frame cache work as usual.
internal sealed unsafe partial class PageCache
{
    /// <summary>A tree page full of this has no entries, so using one fails an assertion before it reads wild memory.</summary>
    internal const uint PoisonWord = 0xBAAD_000D;

    private readonly HashSet<nint> _unpoisoned = [];
    private readonly Dictionary<nint, (byte[] Bytes, int State)> _putAside = [];

    partial void PoisonIfReusable(Frame frame)
    {
        if (!IsHeld(frame) && _unpoisoned.Remove((nint)frame.Page))
        {
            Poison(frame);
            MakeNextVictim(frame);
        }
    }

    partial void PoisonReusable()
    {
        foreach (nint page in _unpoisoned)
        {
            Frame frame = new((byte*)page);
            if (!IsHeld(frame))
            {
                _unpoisoned.Remove(page);
                Poison(frame);
            }
        }
    }

    partial void PoisonAll()
    {
        foreach (nint page in _unpoisoned)
        {
            Poison(new Frame((byte*)page));
        }

        _unpoisoned.Clear();
        _putAside.Clear();
    }

    partial void Unpoison(Frame frame)
    {
        if (!_unpoisoned.Add((nint)frame.Page) || !_putAside.Remove((nint)frame.Page, out (byte[] Bytes, int State) saved))
        {
            return;
        }

        // Any other state means that a new page has entered the frame.
        if (frame.Header->State == Frame.Poisoned)
        {
            Debug.Assert(IsPoison(IndexOf(frame)) && IsPoison(frame.Bytes), "A frame was written while neither held nor pinned.");
            saved.Bytes.AsSpan(0, _geometry.IndexSize).CopyTo(IndexOf(frame));
            saved.Bytes.AsSpan(_geometry.IndexSize, PageSize).CopyTo(frame.Bytes);
            frame.Header->State = saved.State;
        }

        ArrayPool<byte>.Shared.Return(saved.Bytes);
    }

    private static Span<uint> Words(Span<byte> bytes) => MemoryMarshal.Cast<byte, uint>(bytes);

    private static bool IsPoison(Span<byte> bytes) => !Words(bytes).ContainsAnyExcept(PoisonWord);

    private Span<byte> IndexOf(Frame frame) => new(frame.IndexArea(_geometry.IndexSize), _geometry.IndexSize);

    private void Poison(Frame frame)
    {
        byte[] bytes = ArrayPool<byte>.Shared.Rent(_geometry.IndexSize + PageSize);
        IndexOf(frame).CopyTo(bytes);
        frame.Bytes.CopyTo(bytes.AsSpan(_geometry.IndexSize));
        _putAside[(nint)frame.Page] = (bytes, frame.Header->State);
        Words(IndexOf(frame)).Fill(PoisonWord);
        Words(frame.Bytes).Fill(PoisonWord);
        frame.Header->State = Frame.Poisoned;
    }

    /// <summary>Poison cannot show code that only compares a released frame's address. Reusing that frame first does.</summary>
    private void MakeNextVictim(Frame frame)
    {
        // Larger caches keep the real clock, so that read-ahead works and tests can count misses.
        if (_frames is { Limit: FrameSlabs.MinFrames, Count: >= FrameSlabs.MinFrames })
        {
            int index = 0;
            while (index < _frames.Count && _frames[index].Page != frame.Page)
            {
                index++;
            }

            _frames.ClockHand = index - 1;
            frame.Header->LastCallSeenByClock = frame.Header->LastCall;
        }
    }
}
