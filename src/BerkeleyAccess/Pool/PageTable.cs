using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Pool;

/// <summary>
/// Finds a page's frame. The low bits of the number choose a bucket, so a file that is cached whole has no collisions, and
/// the table's size follows the cache, not the file.
/// </summary>
internal unsafe struct PageTable()
{
    private const int SmallestSize = 64;

    private Frame[] _buckets = new Frame[SmallestSize];
    private int _count;

    /// <summary>The first frame of the page's bucket, found without touching any frame.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly ref Frame Bucket(uint number) =>
        ref Unsafe.Add(ref MemoryMarshal.GetArrayDataReference(_buckets), number & (uint)(_buckets.Length - 1));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly Frame Find(uint number)
    {
        Frame frame = Bucket(number);
        while (!frame.IsNull && frame.Number != number)
        {
            frame = frame.Header->NextInBucket;
        }

        return frame;
    }

    public void Add(Frame frame)
    {
        if (++_count > _buckets.Length / 2)
        {
            Grow();
        }

        Link(frame);
    }

    public void Remove(Frame frame)
    {
        ref Frame link = ref Bucket(frame.Number);
        while (link.Page != frame.Page)
        {
            link = ref link.Header->NextInBucket;
        }

        link = frame.Header->NextInBucket;
        _count--;
    }

    public void Clear()
    {
        // A reader beside a busy writer clears often, and must not pay each time for a table that was once large.
        if (_buckets.Length > Math.Max(SmallestSize, _count) * 16L)
        {
            _buckets = new Frame[SmallestSize];
        }

        Array.Clear(_buckets);
        _count = 0;
    }

    private readonly void Link(Frame frame)
    {
        ref Frame bucket = ref Bucket(frame.Number);
        frame.Header->NextInBucket = bucket;
        bucket = frame;
    }

    private void Grow()
    {
        Frame[] old = _buckets;
        _buckets = new Frame[old.Length * 2];
        foreach (Frame first in old)
        {
            for (Frame frame = first, next; !frame.IsNull; frame = next)
            {
                next = frame.Header->NextInBucket;
                Link(frame);
            }
        }
    }
}
