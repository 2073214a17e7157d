using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Trees;

/// <summary>
/// The settings for opening a tree. An existing file keeps its own page size, byte order and duplicates flag. A page size of 0
/// means the default. <c>IndexSize</c> maps a page size to the size of its in-page index.
/// </summary>
internal sealed record TreeSettings(
    bool IsRecno, int PageSize, ByteOrder ByteOrder, bool AllowsDuplicates = false, Func<int, int>? IndexSize = null);

/// <summary>A db 1.85 tree file, for btree or recno. Maintains the header and the free list.</summary>
internal sealed class TreeFile
{
    public const uint Root = 1;
    public const int MaxDepth = 64;
    public const int MinPageSize = 512;

    private readonly AccessContext _context;
    private readonly PageCache _cache;
    private readonly TreeSettings _settings;
    private readonly TreeCodec _codec = new(isSwapped: false);
    private uint _storedFirstFree;

    /// <summary>Reads the header. An empty file <see cref="IsBlank"/> until <see cref="PrepareToChange"/>.</summary>
    public TreeFile(AccessContext context, TreeSettings settings)
    {
        if (settings.PageSize != 0 && !IsPageSize(settings.PageSize))
        {
            throw context.Invalid(
                $"the page size must be even and from {MinPageSize} to {PageSizes.Max}, not {settings.PageSize}");
        }

        if (!Enum.IsDefined(settings.ByteOrder))
        {
            throw context.Invalid($"the byte order must be 0, 1234 or 4321, not {(int)settings.ByteOrder}");
        }

        _context = context;
        _cache = context.Cache;
        _settings = settings;
        FreeList = new FreeList(context);
        Pages = new TreePages(context, FreeList, _codec, settings.IsRecno);
        Chains = new OverflowChains(context, FreeList, PageSizes.Default);
        Reload();
    }

    public TreePages Pages { get; }

    public FreeList FreeList { get; }

    public OverflowChains Chains { get; }

    public int PageSize { get; private set; }

    /// <summary>Never <see cref="ByteOrder.Host"/>.</summary>
    public ByteOrder ByteOrder { get; private set; }

    public bool AllowsDuplicates { get; private set; }

    /// <summary>The file has zero length. That counts as an empty tree, but there is no root to read.</summary>
    public bool IsBlank { get; private set; }

    /// <summary>Whether <see cref="PrepareToChange"/> has nothing left to do.</summary>
    public bool IsReadyToChange { get; private set; }

    public static bool IsPageSize(long size) => size is >= MinPageSize and <= PageSizes.Max && size % 2 == 0;

    /// <summary>The most bytes of key and value that an entry holds, by db 1.85's rule.</summary>
    public int InlineLimit(int minKeysPerPage = 2)
    {
        const int Overhead = 14, Minimum = 30;
        return Math.Max(((PageSize - TreePage.HeaderSize) / minKeysPerPage) - Overhead, Minimum);
    }

    /// <summary>Reads the header again. The caller has dropped the cached pages that are out of date.</summary>
    public void Reload()
    {
        Span<byte> bytes = stackalloc byte[TreeHeader.Size];
        int length = _cache.Store.Read(bytes, 0);
        _storedFirstFree = 0;
        if (length == 0)
        {
            PageSize = _settings.PageSize == 0 ? PageSizes.Default : _settings.PageSize;
            ByteOrder = _settings.ByteOrder.Resolve();
            AllowsDuplicates = _settings.AllowsDuplicates;
        }
        else
        {
            ApplyHeader(bytes, length);
        }

        IsBlank = length == 0;
        IsReadyToChange = false;
        _codec.IsSwapped = ByteOrder.IsSwapped();
        _cache.Configure(PageSize, _settings.IndexSize?.Invoke(PageSize) ?? 0, _codec, _codec.IsSwapped);
        FreeList.Head = _storedFirstFree;
        Pages.Configure(PageSize);
        Chains.Configure(PageSize);
    }

    /// <summary>
    /// Call before the first page of a change is edited, once the change is certain to happen. It may walk the tree, so fetch
    /// frames again afterwards.
    /// </summary>
    public void PrepareToChange()
    {
        if (!IsReadyToChange)
        {
            Prepare();
        }
    }

    /// <summary>Makes the file an empty tree of two pages.</summary>
    public void Clear()
    {
        _cache.Truncate();
        TreeHeader header = new(_cache.Overwrite(0).Bytes);
        header.Magic = TreeHeader.TreeMagic;
        header.Version = TreeHeader.TreeVersion;
        header.PageSize = (uint)PageSize;
        header.Flags = (AllowsDuplicates ? 0 : TreeHeader.NoDuplicatesFlag) | (_settings.IsRecno ? TreeHeader.RecnoFlag : 0);
        Pages.Format(_cache.Overwrite(Root), Pages.LeafKind);
        FreeList.Head = _storedFirstFree = 0;
        Chains.ClearBookmarks();
        IsBlank = false;
        IsReadyToChange = true;
    }

    /// <summary>Brings the header up to date.</summary>
    public void Flush()
    {
        if (FreeList.Head != _storedFirstFree)
        {
            Frame frame = _cache.Get(0);
            _cache.MarkDirty(frame);
            new TreeHeader(frame.Bytes).FirstFree = _storedFirstFree = FreeList.Head;
        }
    }

    /// <summary>Reads the whole tree, and throws on damage.</summary>
    public DbStatistics Measure() => new TreeVerifier(_context, this, report: null).Measure();

    private void ApplyHeader(ReadOnlySpan<byte> bytes, int length)
    {
        TreeHeader header = TreeHeader.CopyOf(bytes, out bool isSwapped);
        if (length < TreeHeader.Size || header.Magic != TreeHeader.TreeMagic)
        {
            throw _context.WrongFormat("this is not a db 1.85 btree file");
        }

        if (header.Version != TreeHeader.TreeVersion)
        {
            throw _context.WrongFormat($"this btree has version {header.Version}, and only {TreeHeader.TreeVersion} can be read");
        }

        if (!IsPageSize(header.PageSize) || !header.HasValidFlags)
        {
            throw _context.Damaged(0, $"the header has page size {header.PageSize} and flags 0x{header.Flags:x}");
        }

        if (header.IsRecno != _settings.IsRecno)
        {
            throw _context.WrongFormat(_settings.IsRecno
                ? "this is a btree, not the tree of a recno database; open it as a btree"
                : "this is the tree of a recno database, not a btree; open it as a recno's tree file");
        }

        PageSize = (int)header.PageSize;
        ByteOrder = ByteOrders.Of(isSwapped);
        AllowsDuplicates = header.AllowsDuplicates;
        _storedFirstFree = header.FirstFree;
    }

    private void Prepare()
    {
        if (IsBlank)
        {
            Clear();
        }
        else if (!FreeList.IsTrusted())
        {
            RebuildFreeList();
        }

        IsReadyToChange = true;
    }

    // db 1.85's free list may point to pages in use, and its free pages look like used ones. So free whatever the tree does not
    // reach.
    private void RebuildFreeList()
    {
        PageLedger ledger = new TreeVerifier(_context, this, report: null).ClaimTree();
        FreeList.Head = 0;
        for (uint number = _cache.PageCount - 1; number > Root; number--)
        {
            if (!ledger.IsClaimed(number))
            {
                FreeList.Free(number);
            }
        }
    }
}
