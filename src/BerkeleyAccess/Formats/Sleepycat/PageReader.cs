using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Reads a file's pages and items, and validates each before use.</summary>
internal sealed class PageReader
{
    private const int Checked = 1;

    public PageReader(AccessContext context, FileLayout layout)
    {
        Context = context;
        Layout = layout;
        context.Cache.Configure(layout.PageSize);
    }

    public AccessContext Context { get; }

    public FileLayout Layout { get; }

    public uint PageCount => Context.Cache.PageCount;

    public static bool Fits(in ItemPage page, PageRole role) => role switch
    {
        PageRole.Pairs => page.Type is PageType.KeyBranch or PageType.PairLeaf,
        PageRole.Records => page.Type is PageType.RecordBranch or PageType.RecordLeaf,
        PageRole.Duplicates =>
            page.IsBranch || page.Type is PageType.RecordLeaf or PageType.SortedDuplicateLeaf or PageType.DuplicateList,
        PageRole.Bucket => page.IsBucket || page.IsBlank,
        _ => page.Type == PageType.Overflow,
    };

    public ItemPage Unchecked(uint number) => new(Context.Cache.Get(number).Bytes, Layout);

    /// <summary>A validated page of any type.</summary>
    public ItemPage Get(uint number)
    {
        Frame frame = Context.Cache.Get(number);
        ItemPage page = new(frame.Bytes, Layout);
        if (!frame.Has(Checked))
        {
            if (FindFault(number, frame, page) is string fault)
            {
                Context.Cache.Release(frame);
                throw Damaged(number, fault);
            }

            frame.Mark(Checked);
        }

        return page;
    }

    public ItemPage Get(uint number, PageRole role)
    {
        ItemPage page = Get(number);
        if (!Fits(page, role))
        {
            Release(number);
            throw Damaged(number, $"a page of type {(int)page.Type} does not belong here");
        }

        return page;
    }

    /// <summary>A bucket's chain. Throws if its first page is blank but should have been written.</summary>
    public Tree ChainOf(BucketMap buckets, uint bucket)
    {
        uint number = buckets.PageOf(bucket);
        if (!buckets.MayBeBlank(bucket) && number < PageCount && Get(number).IsBlank)
        {
            Release(number);
            throw Damaged(number, $"it should start bucket {bucket}, but is blank");
        }

        return new Tree(number, PageRole.Bucket);
    }

    public bool IsReadable(uint number, PageRole role) =>
        FindFault(number, Context.Cache.Get(number), Unchecked(number)) is null && Fits(Unchecked(number), role);

    public Meta ReadMeta(uint number)
    {
        bool isMeta = Get(number).IsMeta;
        MetaPage page = new(Context.Cache.Get(number).Bytes);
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
        Frame frame = Context.Cache.Find(number);
        if (!frame.IsNull)
        {
            Context.Cache.Release(frame);
        }
    }

    public Item ItemAt(scoped in ItemPage page, int slot)
    {
        Item item = page.ItemAt(slot);
        return item.Kind == ItemKind.Invalid ? throw Damaged(page.Number, $"slot {slot} holds no valid item") : item;
    }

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
        ItemKind.External when new MetaPage(Context.Cache.Get(0).Bytes).Version >= 10 =>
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

        if ((number + 1L) * Layout.PageSize > Context.FileLength)
        {
            return "the file ends inside it";
        }

        return page.IsMeta || page.HasValidCounts ? null : "its counts do not fit its type and size";
    }
}
