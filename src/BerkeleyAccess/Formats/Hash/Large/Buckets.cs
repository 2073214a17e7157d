using System.Runtime.CompilerServices;
using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Hash.Large;

/// <summary>
/// The buckets of a large table: extendible hashing, using only the hashes stored in records. A full bucket is split. If that
/// would not separate its records, or would make the directory too large for the table, the bucket gets a tail page instead.
/// </summary>
internal sealed unsafe class Buckets(
    AccessContext context, BucketDirectory directory, FreeList freeList, int pageSize, uint pages)
{
    private const int SlotsAlwaysAllowed = 256, MaxSlotsPerPage = 8;

    /// <summary>Merged buckets span at most 64 slots, which bounds the slots that a later split must rewrite.</summary>
    private const int MaxMergedBits = 6;

    private readonly PageCache _cache = context.Cache;
    private byte[]? _copy;

    /// <summary>The number of pages of all buckets.</summary>
    public uint Pages { get; private set; } = pages;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public BucketPage View(Frame frame) => new(new Span<byte>(frame.Page, pageSize));

    /// <summary>Returns the first page of a hash's bucket, and prefetches the parts that a look-up reads.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Frame Head(uint hash)
    {
        uint number = directory.BucketAt(directory.SlotOf(hash));
        byte* page = _cache.Peek(number).Page;
        if (page is not null)
        {
            Prefetch.FourLines(page);
            byte* home = page + BucketPage.Home(hash, pageSize);
            Prefetch.FourLines(home);
            Prefetch.FourLines(home + (4 * Prefetch.LineSize));
        }

        Frame frame = _cache.Get(number);
        return View(frame).Kind == LargePageKind.Bucket && View(frame).Covers(hash) ? frame : throw NotTheBucket(number);
    }

    /// <summary>Prefetches the whole first page of a bucket, if it is in the page cache.</summary>
    public void PrefetchAll(uint hash)
    {
        byte* page = _cache.Peek(directory.BucketAt(directory.SlotOf(hash))).Page;
        if (page is not null)
        {
            Prefetch.Page(page, pageSize);
        }
    }

    /// <summary>
    /// Returns the bucket's next page, or a null frame. If there is one, releases this page, unless <paramref name="inUse"/>
    /// points into it.
    /// </summary>
    public Frame Next(Frame frame, ref uint steps, ReadOnlySpan<byte> inUse = default)
    {
        (uint from, uint next) = (frame.Number, View(frame).Next);
        if (next == 0)
        {
            return default;
        }

        if (!inUse.Overlaps(frame.Bytes))
        {
            _cache.Release(frame);
        }

        return ++steps < _cache.PageCount ? Tail(next) : throw Loop(from);
    }

    /// <summary>Creates an empty bucket of a new table. <see cref="Pages"/> already includes it.</summary>
    public void Start(uint prefix, int depth) => _cache.Release(FormatHead(freeList.Allocate(), prefix, depth, 0));

    /// <summary>Makes room in a bucket, given its first page, and returns the record for the caller to fill.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public BucketRecord Add(Frame head, uint hash, int size) =>
        AddTo(View(head).HasRoom(size) ? head : MakeRoom(head, hash, size), hash, size);

    /// <summary>Removes a record. If that empties its page, frees the page or merges the bucket where possible.</summary>
    public void Remove(Frame frame, int index)
    {
        BucketPage page = View(frame);
        uint hash = page.Record(index).Hash;
        _cache.MarkDirty(frame);
        page.Remove(index);
        if (page.Count == 0)
        {
            DropEmptyPage(frame.Number, hash);
        }
    }

    private static bool IsEmpty(BucketPage head) => head.Count == 0 && head.Next == 0;

    private DatabaseException NotTheBucket(uint number) =>
        context.Damaged(number, "the directory leads here, but this is not that bucket");

    private DatabaseException Loop(uint number) => context.Damaged(number, "a bucket's pages form a loop");

    private Frame Tail(uint number)
    {
        Frame frame = _cache.Get(number);
        return View(frame).Kind == LargePageKind.BucketTail
            ? frame
            : throw context.Damaged(number, "a bucket's link leads here, but this is no further page of one");
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private BucketRecord AddTo(Frame frame, uint hash, int size)
    {
        _cache.MarkDirty(frame);
        return View(frame).Add(hash, size);
    }

    private Frame MakeRoom(Frame head, uint hash, int size)
    {
        // Split even if a tail page has room. Otherwise both halves of each later split would need tail pages too.
        for (; !View(head).HasRoom(size) && CanSplit(View(head), hash); head = Head(hash))
        {
            Split(head);
        }

        uint steps = 0;
        for (Frame frame = head; !frame.IsNull; frame = Next(frame, ref steps))
        {
            if (View(frame).HasRoom(size))
            {
                return frame;
            }
        }

        return AddPage(Head(hash));
    }

    private bool CanSplit(BucketPage head, uint hash)
    {
        long maxSlots = Math.Max(SlotsAlwaysAllowed, (long)MaxSlotsPerPage * Pages);
        if (head.Depth >= directory.Depth && (head.Depth >= BucketDirectory.MaxDepth || 2L * directory.Slots > maxSlots))
        {
            return false;
        }

        for (int index = 0; index < head.Count; index++)
        {
            if (head.Record(index).Hash != hash)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Links a new tail page right after a bucket's first page.</summary>
    private Frame AddPage(Frame head)
    {
        Frame frame = freeList.Allocate();
        View(frame).Format(frame.Number, LargePageKind.BucketTail, View(head).Capacity);
        _cache.MarkDirty(head);
        (View(frame).Next, View(head).Next) = (View(head).Next, frame.Number);
        Pages++;
        return frame;
    }

    private Frame FormatHead(Frame frame, uint prefix, int depth, int capacity)
    {
        BucketPage page = View(frame);
        page.Format(frame.Number, LargePageKind.Bucket, capacity);
        (page.Prefix, page.Depth) = (prefix, (ushort)depth);
        directory.SetSlots(page, frame.Number);
        return frame;
    }

    /// <summary>Refills both halves from scratch, which also moves displaced records back to their home offsets.</summary>
    private void Split(Frame head)
    {
        BucketPage old = CopyOf(head);
        int depth = old.Depth + 1;
        if (depth > directory.Depth)
        {
            if (old.Depth > directory.Depth)
            {
                throw NotTheBucket(head.Number);
            }

            directory.Double(freeList);
        }

        uint bit = 1u << (32 - depth);
        Frame low = FormatHead(_cache.Overwrite(head.Number), old.Prefix, depth, old.Capacity);
        Frame high = FormatHead(freeList.Allocate(), old.Prefix | bit, depth, old.Capacity);
        Pages++;

        for (uint stepsLeft = _cache.PageCount; ; stepsLeft--)
        {
            for (int index = 0, count = old.Count; index < count; index++)
            {
                BucketRecord record = old.Record(index);
                Frame frame = NewestWithRoom((record.Hash & bit) == 0 ? low : high, record.Bytes.Length);
                record.Bytes.CopyTo(AddTo(frame, record.Hash, record.Bytes.Length).Bytes);
            }

            uint next = old.Next;
            if (next == 0)
            {
                return;
            }

            old = CopyOf(stepsLeft > 0 ? Tail(next) : throw Loop(next));
            Free(next);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Frame NewestWithRoom(Frame head, int size)
    {
        Frame frame = View(head).Next == 0 ? head : _cache.Get(View(head).Next);
        if (View(frame).HasRoom(size))
        {
            return frame;
        }

        if (frame.Page != head.Page)
        {
            _cache.Release(frame);
        }

        return AddPage(head);
    }

    private BucketPage CopyOf(Frame frame)
    {
        _copy ??= new byte[pageSize];
        frame.Bytes.CopyTo(_copy);
        return new BucketPage(_copy);
    }

    private void Free(uint number)
    {
        freeList.Free(number);
        Pages--;
    }

    private void DropEmptyPage(uint empty, uint hash)
    {
        uint steps = 0;
        Frame frame = Head(hash);
        if (frame.Number != empty)
        {
            while (View(frame).Next != empty)
            {
                frame = Next(frame, ref steps) is { IsNull: false } next ? next : throw NotTheBucket(empty);
            }

            _cache.MarkDirty(frame);
            View(frame).Next = View(_cache.Get(empty)).Next;
            Free(empty);
        }

        for (Frame head = Head(hash); !head.IsNull;)
        {
            head = MergeWithBuddy(head);
        }
    }

    /// <summary>
    /// Merges a bucket with its buddy, the other half of their split, if either is empty. Returns the merged bucket, or a null
    /// frame.
    /// </summary>
    private Frame MergeWithBuddy(Frame head)
    {
        int depth = View(head).Depth;
        if (depth <= Math.Max(0, directory.Depth - MaxMergedBits) || depth > directory.Depth)
        {
            return default;
        }

        uint bit = 1u << (32 - depth);
        Frame buddy = Head(View(head).Prefix ^ bit);
        if (View(buddy).Depth != depth || !(IsEmpty(View(head)) || IsEmpty(View(buddy))))
        {
            return default;
        }

        (Frame kept, Frame gone) = IsEmpty(View(head)) ? (buddy, head) : (head, buddy);
        _cache.MarkDirty(kept);
        View(kept).Prefix &= ~bit;
        View(kept).Depth--;
        directory.SetSlots(View(kept), kept.Number);
        Free(gone.Number);
        return kept;
    }
}
