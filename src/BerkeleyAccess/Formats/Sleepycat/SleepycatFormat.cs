namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>The files of Sleepycat's and Oracle's Berkeley DB.</summary>
internal sealed class SleepycatFormat : FileFormat
{
    public const string Compressed = "it is a compressed Berkeley DB btree, which is not read; " + DumpAdvice;
    public const string ExternalValues = "it keeps values in external files (blobs), which are not read; " + DumpAdvice;

    private const string DumpAdvice = "export it with Berkeley DB's 'db_dump', and load that with 'bdb load'";

    /// <summary>So many pages at the start of a file are enough to show that it is logged.</summary>
    private const int PagesThatShowLog = 8;

    public override bool Recognizes(FileStart start) => new MetaPage(start.Padded).IsSleepycat;

    public override (DbInfo Info, AccessMethod Method) Open(AccessContext context, FileStart start, DbInfo? requested)
    {
        (PageReader reader, Meta meta) = FindOrCreate(context, requested ?? new BTreeInfo());
        if (meta.IsCatalog)
        {
            throw Catalog.UnknownName(context, Catalog.Entries(reader, meta).Select(entry => entry.Name));
        }

        DbInfo info = requested ?? meta.Type switch
        {
            DatabaseType.BTree => new BTreeInfo(),
            DatabaseType.Hash => new HashInfo(),
            _ => new RecnoInfo { PathIsTree = true },
        };
        return (info, OpenMethod(reader, meta, info, mayOnlyScan: requested is null or { Sleepycat.AreFunctionsUnknown: true }));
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

    public override DbInfo? InfoForCatalog(FileStart start) =>
        new MetaPage(start.Padded) is { Magic: MetaPage.BTreeMagic } page && page.Read(0).IsCatalog ? new CatalogInfo() : null;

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

    /// <summary>Opens a database's method. <c>mayOnlyScan</c> accepts a hash table whose function is another.</summary>
    public static SleepycatMethod OpenMethod(PageReader reader, Meta meta, DbInfo info, bool mayOnlyScan)
    {
        SleepycatMethod method = (meta.Type, info) switch
        {
            (DatabaseType.BTree, BTreeInfo tree) => new SleepycatBTree(reader, meta, tree),
            (DatabaseType.Recno, RecnoInfo records) => new SleepycatRecno(reader, meta, records),
            (DatabaseType.Hash, HashInfo table) => new SleepycatHash(reader, meta, table),
            _ => throw WrongMethod(reader.Context, meta.Type),
        };
        if (method is SleepycatHash { KnowsFunction: false } && !mayOnlyScan)
        {
            throw reader.Context.WrongFormat(BucketSearch.OtherFunction);
        }

        if (reader.Context.IsReadOnly)
        {
            return method;
        }

        RequireWritable(reader, meta);
        bool assumesByteOrder = info is BTreeInfo { Compare: null, Sleepycat: not { AreFunctionsUnknown: true } };
        return assumesByteOrder && !((SleepycatBTree)method).SeemsInByteOrder()
            ? throw reader.Context.WrongFormat("its keys are not in byte order, so it can be written only with the comparer "
                + "that made it; if there was none, it is damaged")
            : method;
    }

    public static void RequireWritableVersion(string file, Meta meta)
    {
        // Version 7 has other meta pages and duplicates, and 10 may refer to files outside.
        if (meta.Version is < MetaPage.OldestWritten or > MetaPage.NewestWritten)
        {
            string type = meta.Type.ToString().ToLowerInvariant();
            throw DatabaseException.ReadOnly(file, $"a Berkeley DB {type} of version {meta.Version} can only be "
                + $"read; 'bdb convert --type sleepycat-{type}' makes a copy of version {MetaPage.NewestWritten}");
        }
    }

    public static void RequireWritable(PageReader reader, Meta meta)
    {
        RequireWritableVersion(reader.Context.Name, meta);
        if (!reader.Context.Options.IgnoreLog && IsLogged(reader, meta))
        {
            throw DatabaseException.ReadOnly(reader.Context.Name, "it belongs to a Berkeley DB environment with a log, whose "
                + "recovery could undo or corrupt changes made here; once that is shut down for good, run 'db_load -r lsn' on "
                + "it, or insist with DbOptions.IgnoreLog or --ignore-log");
        }
    }

    /// <summary>Makes an empty file one that holds sub-databases, laid out as some settings say.</summary>
    public static PageReader CreateCatalog(AccessContext context, DbInfo like)
    {
        PageReader reader = new(context, NewDatabase.LayoutFor(context, like));
        BTreeInfo names = new() { Sleepycat = new SleepycatSettings { Version = like.Sleepycat?.Version } };
        NewDatabase.CreateFile(new PageWriter(reader), names, isCatalog: true);
        return reader;
    }

    /// <summary>
    /// Any allocation marks page 0. Until there is one, a logged change is in one of the database's first pages.
    /// </summary>
    private static bool IsLogged(PageReader reader, Meta meta) =>
        Enumerable.Range(0, PagesThatShowLog).SelectMany(index => new[] { (uint)index, meta.Page + (uint)index })
            .Any(number => number < reader.PageCount && reader.IsLogged(number));

    private static (PageReader Reader, Meta Meta) FindOrCreate(AccessContext context, DbInfo info)
    {
        string? name = context.Options.SubDatabase;
        if (context.FileLength == 0 && context.Store.HasWriteLock)
        {
            PageReader created = name is null ? new(context, NewDatabase.LayoutFor(context, info)) : CreateCatalog(context, info);
            return (created, name is null
                ? NewDatabase.CreateFile(new PageWriter(created), info, isCatalog: false)
                : Catalog.Add(created, created.ReadMeta(0), name, info));
        }

        PageReader? reader = context.FileLength == 0 ? null : OpenReader(context);
        if (reader is not null)
        {
            Meta first = reader.ReadMeta(0);
            bool mayCreate = first.IsCatalog && !context.IsReadOnly && context.Flags.HasFlag(OpenFlags.Create);
            if (name is null || !mayCreate || Catalog.Find(reader, first, name) is not null)
            {
                return (reader, Catalog.Choose(reader, name));
            }

            if (context.Store.HasWriteLock)
            {
                return (reader, Catalog.Add(reader, first, name, info));
            }
        }

        // Another handle may create it first, so look again under the lock. The session commits if it finds that held.
        context.Store.Unlock();
        context.Store.AcquireWriteLock();
        context.Store.Refresh();
        context.Cache.Discard();
        return FindOrCreate(context, info);
    }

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
}
