using System.Numerics;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Checks the settings of a new file or sub-database, and writes its first pages.</summary>
internal static class NewDatabase
{
    /// <summary>An expected count is only a hint, and must not make a huge file.</summary>
    private const int MostInitialBuckets = 1 << 20;

    public static FileLayout LayoutFor(AccessContext context, DbInfo info)
    {
        (int size, ByteOrder order) = info switch
        {
            BTreeInfo tree => (tree.PageSize, tree.ByteOrder),
            HashInfo table when table.FindFault() is { } fault => throw context.Invalid(fault),
            HashInfo table => (table.PageSize(MetaPage.Size), table.ByteOrder),
            _ => (((RecnoInfo)info).PageSize, ((RecnoInfo)info).ByteOrder),
        };
        size = size == 0 ? PageSizes.Default : size;
        return !PageSizes.IsPowerOfTwo(size, MetaPage.Size)
            ? throw context.Invalid($"a page size is a power of two from {MetaPage.Size} to {PageSizes.Max}, not {size}")
            : !Enum.IsDefined(order) ? throw context.Invalid($"a byte order is 1234 or 4321, not {(int)order}")
            : new FileLayout(size, new Endianness(order.Resolve() == ByteOrder.BigEndian), info.Sleepycat?.Checksums == true);
    }

    /// <summary>Makes an empty file a database, or a catalog of none.</summary>
    public static Meta CreateFile(PageWriter pages, DbInfo info, bool isCatalog) =>
        Create(pages, info, Describe(pages.Reader, info) with { IsCatalog = isCatalog }, isFirst: true);

    /// <summary>Adds a database to a file. The caller enters it in the catalog.</summary>
    public static Meta CreateWithin(PageWriter pages, DbInfo info, int version) =>
        Create(pages, info, Describe(pages.Reader, info) with { Version = version }, isFirst: false);

    private static Meta Create(PageWriter pages, DbInfo info, Meta meta, bool isFirst)
    {
        PageType type = info is HashInfo ? PageType.HashMeta : PageType.TreeMeta;
        PageEditor page = isFirst ? pages.Format(0, type) : pages.Allocate(type);
        page.SetExtent(0, 0);
        meta = meta with { Page = page.Number };
        if (info is HashInfo table)
        {
            long wanted = table.FillFactor == 0 ? 0 : (table.ExpectedCount + (long)table.FillFactor - 1) / table.FillFactor;
            uint buckets = BitOperations.RoundUpToPowerOf2((uint)Math.Clamp(wanted, 2, MostInitialBuckets));
            meta = meta with { Buckets = BucketMap.Create(buckets, pages.Reserve(buckets), table.Hash ?? BucketMap.DefaultHash) };
            pages.Format(meta.Buckets.PageOf(buckets - 1), meta.LeafType);
        }
        else
        {
            meta = meta with { Root = pages.Allocate(meta.LeafType, ItemPage.LeafLevel).Number };
        }

        MetaEditor editor = pages.EditMeta(meta.Page);
        editor.Describe(meta);
        (isFirst ? Guid.NewGuid().ToByteArray() : pages.EditMeta(0).FileId).CopyTo(editor.FileId);
        return meta;
    }

    private static Meta Describe(PageReader reader, DbInfo info)
    {
        SleepycatSettings settings = info.Sleepycat ?? new SleepycatSettings();
        Meta meta = new()
        {
            Version = settings.Version ?? MetaPage.NewestWritten,
            Type = info is HashInfo ? DatabaseType.Hash : info is RecnoInfo ? DatabaseType.Recno : DatabaseType.BTree,
            HasDuplicates = settings.Duplicates || settings.SortedDuplicates || info is BTreeInfo { Duplicates: true },
            SortsDuplicates = settings.SortedDuplicates,
            CountsRecords = settings.RecordNumbers || info is RecnoInfo,
            Renumbers = settings.Renumber,
            MinKeysPerPage = info is BTreeInfo { MinKeysPerPage: not 0 } tree ? (uint)tree.MinKeysPerPage : 2,
            FillFactor = info is HashInfo table ? (uint)table.FillFactor : 0,
            RecordLength = info is RecnoInfo { FixedLength: true } records ? (uint)records.RecordLength : 0,
            Pad = (info is RecnoInfo { FixedLength: true } padded ? padded.Delimiter : null) ?? (byte)' ',
        };
        string? fault = meta switch
        {
            { Type: DatabaseType.Hash, CountsRecords: true } => "a hash table cannot have record numbers",
            { HasDuplicates: true, CountsRecords: true } => "numbered records cannot have duplicates",
            { Type: not DatabaseType.Recno, Renumbers: true } => "only a recno can renumber its records",
            _ when meta.MinKeysPerPage < 2 || reader.Layout.InlineLimit(meta.MinKeysPerPage) < 0 =>
                $"a page of {reader.Layout.PageSize} bytes cannot be asked to hold {(int)meta.MinKeysPerPage} keys",
            _ => (info as HashInfo)?.FindFault(),
        };
        return fault is null ? meta : throw reader.Context.Invalid(fault);
    }
}
