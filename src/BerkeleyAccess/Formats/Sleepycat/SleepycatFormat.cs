namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>The files of Sleepycat's and Oracle's Berkeley DB, which are only read.</summary>
internal sealed class SleepycatFormat : FileFormat
{
    public const string Compressed = "it is a compressed Berkeley DB btree, which is not read; " + DumpAdvice;
    public const string ExternalValues = "it keeps values in external files (blobs), which are not read; " + DumpAdvice;

    private const string DumpAdvice = "export it with Berkeley DB's 'db_dump', and load that with 'bdb load'";

    public override bool Recognizes(FileStart start) => new MetaPage(start.Padded).IsSleepycat;

    public override (DbInfo Info, AccessMethod Method) Open(AccessContext context, FileStart start, DbInfo? requested)
    {
        PageReader reader = OpenReader(context);
        if (!context.IsReadOnly)
        {
            throw ReadOnly(context);
        }

        Meta meta = Catalog.Choose(reader, context.Options.SubDatabase);
        if (meta.IsCatalog)
        {
            throw Catalog.UnknownName(context, Catalog.Entries(reader, meta).Select(entry => entry.Name));
        }

        DbInfo info = requested ?? meta.Type switch
        {
            DatabaseType.BTree => new BTreeInfo(),
            DatabaseType.Hash => new HashInfo(),
            _ => new RecnoInfo(),
        };
        return (info, (meta.Type, info) switch
        {
            (DatabaseType.BTree, BTreeInfo tree) => new SleepycatBTree(reader, meta, tree.Compare),
            (DatabaseType.Recno, RecnoInfo) => new SleepycatRecno(reader, meta),
            (DatabaseType.Hash, HashInfo table) => OpenHash(reader, meta, table.Hash ?? BucketMap.DefaultHash, requested is null),
            _ => throw WrongMethod(context, meta.Type),
        });
    }

    public override Salvager? SalvagerFor(AccessContext context, FileStart start)
    {
        // A version that never existed is damage, which is no reason to refuse a salvage.
        MetaPage first = new(start.Padded);
        bool isDamaged =
            first is { Magic: MetaPage.BTreeMagic or MetaPage.HashMagic, Version: 0 or > 2 * MetaPage.NewestVersion };
        return !isDamaged && WhyUnsupported(first) is string refusal ? throw context.WrongFormat(refusal)
            : first.HasValidPageSize ? new SleepycatSalvager(first.Layout)
            : null;
    }

    public override IEnumerable<Salvager> GuessSalvagers(byte[] firstBytes) => SleepycatSalvager.Guesses();

    public override IReadOnlyList<string> ListSubDatabases(AccessContext context)
    {
        PageReader reader = OpenReader(context);
        return [.. Catalog.Entries(reader, reader.ReadMeta(0)).Select(entry => entry.Name)];
    }

    /// <summary>
    /// Whether a file opened as a flat file is really a Sleepycat recno. A flat file may hold any bytes, so this requires a
    /// complete, valid meta page.
    /// </summary>
    public static bool HoldsRecno(AccessContext context, FileStart start)
    {
        MetaPage page = new(start.Padded);
        return page is { Magic: MetaPage.BTreeMagic, HasValidPageSize: true }
            && new ItemPage(start.Padded, page.Layout) is { Type: PageType.TreeMeta, Number: 0 }
            && context.FileLength > page.PageSize
            && (page.Read(0).Type == DatabaseType.Recno || context.Options.SubDatabase is not null);
    }

    public static PageReader OpenReader(AccessContext context)
    {
        MetaPage first = new(new FileStart(context.Store).Padded);
        if (WhyUnsupported(first) is string refusal)
        {
            throw context.WrongFormat(refusal);
        }

        return first.HasValidPageSize
            ? new PageReader(context, first.Layout)
            : throw context.Damaged(0, $"{first.PageSize} is not a page size");
    }

    public static DatabaseException ReadOnly(AccessContext context) => DatabaseException.ReadOnly(
        context.Name, "a Sleepycat or Oracle file can only be read; 'bdb convert' makes a copy that can be written");

    private static string? WhyUnsupported(MetaPage meta) => meta switch
    {
        { IsSleepycat: false } => "it is no longer a Berkeley DB file",
        { Magic: MetaPage.QueueMagic } => "it is a Berkeley DB queue, which is not read; " + DumpAdvice,
        { Magic: MetaPage.HeapMagic } => "it is a Berkeley DB heap, which is not read; " + DumpAdvice,
        { Version: < MetaPage.OldestVersion } =>
            $"it is a Berkeley DB file of version {meta.Version}, older than the {MetaPage.OldestVersion} that is read; " +
            "run Berkeley DB's 'db_upgrade' on a copy",
        { Version: > MetaPage.NewestVersion } =>
            $"it is a Berkeley DB file of version {meta.Version}, newer than the {MetaPage.NewestVersion} that is read; " +
            DumpAdvice,
        { IsEncrypted: true } =>
            "it is an encrypted Berkeley DB file, which is not read; " +
            "export it with 'db_dump -P password', and load that with 'bdb load'",
        { IsPartitioned: true } =>
            "it is a partitioned Berkeley DB database, whose records are in the '__dbp.' files beside it; open those",
        { IsCompressed: true } => Compressed,
        _ => null,
    };

    private static SleepycatHash OpenHash(PageReader reader, Meta meta, KeyHasher hasher, bool allowScanOnly)
    {
        bool isMatch = meta.Buckets!.WasMadeWith(hasher);
        return isMatch || allowScanOnly
            ? new SleepycatHash(reader, meta, isMatch ? hasher : null)
            : throw reader.Context.WrongFormat(SleepycatHash.OtherFunction);
    }
}
