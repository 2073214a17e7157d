using System.Runtime.InteropServices;

namespace BerkeleyAccess.Pool;

// A retired frame that no hazard slot names is reclaimed at the next chance, not with a batch, and is overwritten.
internal sealed unsafe partial class SharedFrames
{
    partial void ReclaimAtOnce()
    {
        if (_retired.Count > 0)
        {
            Reclaim();
        }
    }

    partial void Poison(Frame frame)
    {
        MemoryMarshal.Cast<byte, uint>(frame.Bytes).Fill(PageCache.PoisonWord);
        frame.Header->State = Frame.Poisoned;
    }
}
