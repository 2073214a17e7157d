using BerkeleyAccess.Pool;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Formats.Trees;

/// <summary>
/// Stores keys and values that are too big for an entry in chains of pages, holding at most two pages at a time. Only the first
/// <c>usableSize</c> bytes of a page are used, which leaves room for a checksum.
/// </summary>
internal sealed class OverflowChains(AccessContext context, FreeList freeList, int usableSize)
{
    private const int StreamedBytes = 64 << 10;
    private const int ReadAheadBytes = 128 << 10;
    private const int LongChainBytes = 256 << 10;

    private readonly PageCache _cache = context.Cache;
    private int _bytesPerPage = usableSize - TreePage.HeaderSize;

    // Where recent partial reads and appends ended, so that streaming an item does not rewalk its chain on each call.
    private readonly Bookmark[] _bookmarks = new Bookmark[8];
    private int _oldestBookmark;

    /// <summary>Must be called when the file is reloaded or cleared.</summary>
    public void ClearBookmarks() => Array.Clear(_bookmarks);

    /// <summary>Sets the usable page size after a reload.</summary>
    public void Configure(int newUsableSize)
    {
        _bytesPerPage = newUsableSize - TreePage.HeaderSize;
        ClearBookmarks();
    }

    /// <summary>The length of an item. Throws if the file is too small to hold it.</summary>
    public int LengthOf(Chain chain) =>
        chain.Length <= Math.Min(Array.MaxLength, (long)_cache.PageCount * _bytesPerPage)
            ? (int)chain.Length
            : throw context.Damaged(chain.First, $"the item here claims {chain.Length} bytes, more than the file can hold");

    public Chain Write(ReadOnlySpan<byte> bytes)
    {
        Frame first = NewPage();
        Chain chain = new(first.Number, (uint)bytes.Length);
        Fill(first, 0, bytes, bytes.Length >= LongChainBytes);
        return chain;
    }

    /// <summary>Writes a separator key. db 1.85 may share its chain between branches, so it is marked as preserved.</summary>
    public Chain WriteSeparator(ReadOnlySpan<byte> key)
    {
        Frame first = NewPage();
        new OverflowPage(first).MarkAsSeparator();
        Chain chain = new(first.Number, (uint)key.Length);
        Fill(first, 0, key, isLong: false);
        return chain;
    }

    /// <summary>Adds bytes to an item. The caller has checked the new length, and stores the chain that is returned.</summary>
    public Chain Append(Chain chain, ReadOnlySpan<byte> tail)
    {
        int length = LengthOf(chain), lastIndex = LastIndexOf(length);
        Frame last = GetPage(chain, PageNumberAt(chain, lastIndex), lastIndex);
        _cache.MarkDirty(last);
        uint number = Fill(last, length - (lastIndex * _bytesPerPage), tail, length + tail.Length >= LongChainBytes);
        SetBookmark(chain, LastIndexOf(length + tail.Length), number);
        return chain with { Length = (uint)(length + tail.Length) };
    }

    public ReadOnlySpan<byte> Read(Chain chain, ResultBuffer buffer)
    {
        Span<byte> bytes = buffer.Reserve(LengthOf(chain));
        Read(chain, 0, bytes);
        return bytes;
    }

    /// <summary>Copies part of an item, and returns how many bytes there were.</summary>
    public int Read(Chain chain, int offset, Span<byte> destination)
    {
        int length = LengthOf(chain), total = Math.Min(destination.Length, length - offset);
        if (total <= 0)
        {
            return 0;
        }

        (int index, int skip) = Math.DivRem(offset, _bytesPerPage);
        int lastIndex = LastIndexOf(offset + total);
        uint number = PageNumberAt(chain, index);
        for (Span<byte> rest = destination[..total]; ; index++, skip = 0)
        {
            Frame frame = GetPage(chain, number, index);
            OverflowPage page = new(frame);
            int count = Math.Min(rest.Length, _bytesPerPage - skip);
            page.Bytes(skip + count)[skip..].CopyTo(rest);
            rest = rest[count..];
            if (rest.IsEmpty)
            {
                _cache.Release(frame);
                break;
            }

            number = ReleaseAndGetNext(frame, lastIndex - index);
        }

        if (total < length && index > 0)
        {
            SetBookmark(chain, index, number);
        }

        return total;
    }

    /// <summary>Passes an item to a callback in pieces, without loading all of it.</summary>
    public void Stream(Chain chain, Action<ReadOnlySpan<byte>> consume)
    {
        using SpanOwner<byte> buffer = SpanOwner<byte>.Allocate(StreamedBytes);
        for (int offset = 0, count; (count = Read(chain, offset, buffer.Span)) > 0; offset += count)
        {
            consume(buffer.Span[..count]);
        }
    }

    /// <summary>Compares bytes with an item, as <c>bytes.SequenceCompareTo(item)</c> would, reading only what it must.</summary>
    public int Compare(ReadOnlySpan<byte> bytes, Chain chain)
    {
        int length = LengthOf(chain);
        ReadOnlySpan<byte> rest = bytes[..Math.Min(bytes.Length, length)];
        uint number = chain.First;
        for (int index = 0; !rest.IsEmpty; index++)
        {
            Frame frame = GetPage(chain, number, index);
            int count = Math.Min(rest.Length, _bytesPerPage);
            int order = rest[..count].SequenceCompareTo(new OverflowPage(frame).Bytes(count));
            number = ReleaseAndGetNext(frame, 0);
            if (order != 0)
            {
                return order;
            }

            rest = rest[count..];
        }

        return bytes.Length.CompareTo(length);
    }

    /// <summary>The first page of a chain, whose flags say who uses it.</summary>
    public Frame FirstPage(Chain chain) => GetPage(chain, chain.First, 0);

    /// <summary>Wipes and frees a chain. Its pages keep their order on the free list, so reuse stays sequential.</summary>
    public void Free(Chain chain)
    {
        uint number = chain.First;
        for (int index = 0, lastIndex = LastIndexOf(LengthOf(chain)); index <= lastIndex; index++)
        {
            uint next = ReleaseAndGetNext(GetPage(chain, number, index), lastIndex - index);
            freeList.Wipe(number, index == lastIndex ? freeList.Head : next);
            number = next;
        }

        freeList.Head = chain.First;
        foreach (ref Bookmark bookmark in _bookmarks.AsSpan())
        {
            bookmark = bookmark.First == chain.First ? default : bookmark;
        }
    }

    /// <summary>Frees a pair's key, unless db 1.85 has shared it with a branch.</summary>
    public void FreeKey(Chain chain)
    {
        if (!new OverflowPage(FirstPage(chain)).IsPreserved)
        {
            Free(chain);
        }
    }

    /// <summary>Frees an unused separator's chain if we wrote it. One that db 1.85 wrote may be shared with a pair.</summary>
    public void FreeSeparator(Chain chain)
    {
        if (new OverflowPage(FirstPage(chain)).IsSeparator)
        {
            Free(chain);
        }
    }

    /// <summary>Claims the pages of a chain, and reports its faults. Returns whether it is valid.</summary>
    public bool Claim(Chain chain, uint from, PageLedger ledger) => ledger.Try(() =>
    {
        uint number = chain.First;
        for (int index = 0, lastIndex = LastIndexOf(LengthOf(chain)); index <= lastIndex; index++)
        {
            ledger.Claim(number, from, "an overflow chain");
            (from, number) = (number, ReleaseAndGetNext(GetPage(chain, number, index), lastIndex - index));
        }
    });

    private int LastIndexOf(int length) => Math.Max(length - 1, 0) / _bytesPerPage;

    private Frame NewPage()
    {
        Frame frame = freeList.Allocate();
        new OverflowPage(frame).Format(frame.Number);
        return frame;
    }

    /// <summary>Appends bytes to a chain's last page, adding pages as needed. Returns the new last page.</summary>
    private uint Fill(Frame frame, int used, ReadOnlySpan<byte> bytes, bool isLong)
    {
        for (; ; used = 0)
        {
            OverflowPage page = new(frame);
            int count = Math.Min(bytes.Length, _bytesPerPage - used);
            bytes[..count].CopyTo(page.Bytes(_bytesPerPage)[used..]);
            bytes = bytes[count..];
            if (bytes.IsEmpty)
            {
                uint last = frame.Number;
                _cache.Release(frame);
                return last;
            }

            Frame next = NewPage();
            page.Next = next.Number;
            if (isLong)
            {
                _cache.Finish(frame);
            }
            else
            {
                _cache.Release(frame);
            }

            frame = next;
        }
    }

    private Frame GetPage(Chain chain, uint number, int index)
    {
        Frame frame = _cache.Get(number);
        OverflowPage page = new(frame);
        if (number == 0 || !page.IsOverflowPage(number))
        {
            throw context.Damaged(number, $"the overflow chain from page {chain.First} leads here, but this is no overflow page");
        }

        bool isLast = (index + 1L) * _bytesPerPage >= chain.Length;
        return isLast == (page.Next == 0)
            ? frame
            : throw context.Damaged(number, $"the overflow chain of {chain.Length} bytes {(isLast ? "goes on" : "ends early")}");
    }

    /// <summary>Releases a page and returns the next one's number. Reads ahead while the chain is in file order.</summary>
    private uint ReleaseAndGetNext(Frame frame, int pagesWanted)
    {
        uint next = new OverflowPage(frame).Next;
        bool isInOrder = next == frame.Number + 1;
        _cache.Release(frame);
        if (pagesWanted > 1 && isInOrder && _cache.Find(next).IsNull)
        {
            _cache.ReadAhead(next, Math.Min(pagesWanted, ReadAheadBytes / _bytesPerPage));
        }

        return next;
    }

    private uint PageNumberAt(Chain chain, int wanted)
    {
        Bookmark start = new(chain.First, 0, chain.First);
        if (wanted > 0)
        {
            foreach (Bookmark bookmark in _bookmarks)
            {
                start = bookmark.First == chain.First && bookmark.Index <= wanted ? bookmark : start;
            }
        }

        uint number = start.Number;
        for (int index = start.Index; index < wanted; index++)
        {
            number = ReleaseAndGetNext(GetPage(chain, number, index), wanted - index);
        }

        return number;
    }

    private void SetBookmark(Chain chain, int index, uint number)
    {
        int slot = 0;
        while (slot < _bookmarks.Length && _bookmarks[slot].First != chain.First)
        {
            slot++;
        }

        if (slot == _bookmarks.Length)
        {
            slot = _oldestBookmark;
            _oldestBookmark = (slot + 1) % _bookmarks.Length;
        }

        _bookmarks[slot] = new Bookmark(chain.First, index, number);
    }

    private readonly record struct Bookmark(uint First, int Index, uint Number);
}
