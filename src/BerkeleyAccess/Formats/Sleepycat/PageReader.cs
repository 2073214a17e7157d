using System.Runtime.CompilerServices;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Reads a file's pages and items, and validates each before use.</summary>
internal sealed class PageReader
{
    /// <summary>The bit of a frame's state that says that its checksum and header are right.</summary>
    public const int Checked = 1;

    private readonly PageCache _cache;
    private readonly ResultBuffer _compared = new();

    public PageReader(AccessContext context, FileLayout layout)
    {
        (Context, Layout, _cache) = (context, layout, context.Cache);
        _cache.Configure(layout.PageSize, codec: layout, isSwapped: layout.Integers.IsSwapped);
    }

    public AccessContext Context { get; }

    public FileLayout Layout { get; }

    public uint PageCount => _cache.PageCount;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Fits(in ItemPage page, PageRole role) => role switch
    {
        PageRole.Pairs => page.Type is PageType.KeyBranch or PageType.PairLeaf,
        PageRole.Records => page.Type is PageType.RecordBranch or PageType.RecordLeaf,
        PageRole.Duplicates =>
            page.IsBranch || page.Type is PageType.RecordLeaf or PageType.SortedDuplicateLeaf or PageType.DuplicateList,
        PageRole.Bucket => page.IsBucket || page.IsBlank,
        _ => page.Type == PageType.Overflow,
    };

    public ItemPage Unchecked(uint number) => new(_cache.Get(number).Bytes, Layout);

    /// <summary>The frame of a validated page.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Frame FrameOf(uint number)
    {
        Frame frame = _cache.Get(number);
        if (!frame.Has(Checked))
        {
            Check(number, frame);
        }

        return frame;
    }

    /// <summary>A validated page of any type.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ItemPage Get(uint number) => new(FrameOf(number).Bytes, Layout);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ItemPage Get(uint number, PageRole role)
    {
        ItemPage page = Get(number);
        return Fits(page, role) ? page : throw Misplaced(number, page.Type);
    }

    public ItemPage GetFree(uint number) => Get(number) is { Type: PageType.Free } page && page.Number == number
        ? page
        : throw Damaged(number, "it is on the free list, but not marked as free");

    /// <summary>Checks a page that a hash table has set aside for a bucket that it does not have yet.</summary>
    public void RequireUnusedBucket(uint number)
    {
        if (!Get(number).IsUnusedBucket)
        {
            throw Damaged(number, "it is set aside for a new bucket, but is in use");
        }
    }

    /// <summary>
    /// The first page that is not in use or set aside, given what page 0 has for the last. That is too high after db_upgrade, and
    /// rightly beyond the file in a hash table that has not yet written the end of its last group.
    /// </summary>
    public long EndOfFile(uint lastPage) =>
        lastPage < PageCount || Get(0).Type != PageType.HashMeta ? PageCount
        : lastPage <= 2L * PageCount ? lastPage + 1L
        : throw Damaged(0, $"the last page should be {lastPage}, but the file has only {PageCount} pages");

    /// <summary>A bucket's chain. Throws if its first page is blank but should have been written.</summary>
    public Tree ChainOf(BucketMap buckets, uint bucket)
    {
        uint number = buckets.PageOf(bucket);
        PrefetchSlots(number);
        if (!buckets.MayBeBlank(bucket) && number < PageCount && Get(number).IsBlank)
        {
            Release(number);
            throw Damaged(number, $"it should start bucket {bucket}, but is blank");
        }

        return new Tree(number, PageRole.Bucket);
    }

    public bool IsLogged(uint number)
    {
        bool isLogged = Layout.IsLogged(Unchecked(number).Bytes);
        Release(number);
        return isLogged;
    }

    public bool IsReadable(uint number, PageRole role) =>
        FindFault(number, _cache.Get(number), Unchecked(number)) is null && Fits(Unchecked(number), role);

    public Meta ReadMeta(uint number)
    {
        bool isMeta = Get(number).IsMeta;
        MetaPage page = new(_cache.Get(number).Bytes);
        if (!isMeta || page.Magic is not (MetaPage.BTreeMagic or MetaPage.HashMagic))
        {
            throw Damaged(number, "it should describe a database, and does not");
        }

        if (page.IsCompressed)
        {
            throw Context.WrongFormat(SleepycatFormat.Compressed);
        }

        Meta meta = page.Read(number);
        Release(number);
        return meta.Buckets is { } buckets && (!buckets.HasValidMasks || buckets.LastBucket >= PageCount)
            ? throw Damaged(number, $"its {buckets.LastBucket + 1L} buckets do not agree with its masks and the file's size")
            : meta;
    }

    /// <summary>Lets the cache reuse a page's frame, which every long walk must do.</summary>
    public void Release(uint number)
    {
        Frame frame = _cache.Find(number);
        if (!frame.IsNull)
        {
            _cache.Release(frame);
        }
    }

    public Item ItemAt(scoped in ItemPage page, int slot)
    {
        Item item = page.ItemAt(slot);
        return item.Kind == ItemKind.Invalid ? throw Damaged(page.Number, $"slot {slot} holds no valid item") : item;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (uint Page, uint Records) ChildAt(scoped in ItemPage branch, int slot) =>
        branch.ChildAtSlot(slot) is { Page: not 0 } child ? child : throw NoChild(branch.Number, slot);

    public Item MemberAt(scoped in ItemPage page, ReadOnlySpan<byte> set, int offset)
    {
        Item member = page.MemberAt(set, offset);
        return member.Kind == ItemKind.Invalid
            ? throw Damaged(page.Number, "the lengths in a set of duplicates disagree")
            : member;
    }

    /// <summary>The length of an item. Throws unless it is a single key or value.</summary>
    public int LengthOf(in Item item, uint page) => item.Kind switch
    {
        ItemKind.Inline => item.Bytes.Length,
        ItemKind.Overflow when item.Length > (long)PageCount * Layout.PageSize =>
            throw Damaged(page, $"an item of {item.Length} bytes is longer than the file"),
        ItemKind.Overflow when item.Length > AccessMethod.MaxItemLength =>
            throw Context.TooLarge(
                $"page {page} has an item of {item.Length} bytes, and the limit is {AccessMethod.MaxItemLength}"),
        ItemKind.Overflow => (int)item.Length,
        ItemKind.External when new MetaPage(_cache.Get(0).Bytes).Version >= 10 =>
            throw Context.WrongFormat(SleepycatFormat.ExternalValues),
        _ => throw Damaged(page, "an item is of a kind that does not belong there"),
    };

    /// <summary>An item's bytes: in its page if inline, or else copied into the buffer.</summary>
    public ReadOnlySpan<byte> Load(scoped in Item item, uint page, ResultBuffer buffer)
    {
        if (item.Kind == ItemKind.Inline)
        {
            return item.Bytes;
        }

        Span<byte> whole = buffer.Reserve(LengthOf(item, page));
        OverflowChain chain = new(item.Page, whole.Length);
        chain.Read(this, 0, whole);
        return whole;
    }

    /// <summary>Whether an item has exactly some bytes.</summary>
    public bool Holds(in Item item, uint page, ReadOnlySpan<byte> bytes) =>
        LengthOf(item, page) == bytes.Length && bytes.SequenceEqual(Load(item, page, _compared));

    /// <summary>Starts loading a page's header and its first slots together, if it is cached.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public unsafe void PrefetchSlots(uint number) => Prefetch.FourLines(_cache.Peek(number).Page);

    /// <summary>Starts loading a page that a scan is about to read, if it is cached.</summary>
    public unsafe void PrefetchPage(uint number) => Prefetch.Page(_cache.Peek(number).Page, Layout.PageSize);

    /// <summary>Passes an item to a callback in pieces no longer than a page.</summary>
    public void Stream(in Item item, uint page, Action<ReadOnlySpan<byte>> consume)
    {
        if (item.Kind == ItemKind.Inline)
        {
            consume(item.Bytes);
        }
        else
        {
            new OverflowChain(item.Page, LengthOf(item, page)).Stream(this, consume);
        }
    }

    public DatabaseException Damaged(uint page, string fault) => Context.Damaged(page, fault);

    private DatabaseException NoChild(uint branch, int slot) => Damaged(branch, $"slot {slot} holds no valid item");

    private DatabaseException Misplaced(uint number, PageType type)
    {
        Release(number);
        return Damaged(number, $"a page of type {(int)type} does not belong here");
    }

    private void Check(uint number, Frame frame)
    {
        if (FindFault(number, frame, new ItemPage(frame.Bytes, Layout)) is string fault)
        {
            _cache.Release(frame);
            throw Damaged(number, fault);
        }

        frame.Mark(Checked);
    }

    private string? FindFault(uint number, Frame frame, in ItemPage page)
    {
        if (!Layout.HasValidChecksum(frame.Bytes))
        {
            return "its checksum is wrong";
        }

        if (page.Number != number && !(page.IsBlank && page.Number == 0))
        {
            return $"it claims to be page {page.Number}";
        }

        if (Context.FileLength - ((long)number * Layout.PageSize) is > 0 and var rest && rest < Layout.PageSize)
        {
            return "the file ends inside it";
        }

        return page.IsMeta || page.HasValidCounts ? null : "its counts do not fit its type and size";
    }
}
