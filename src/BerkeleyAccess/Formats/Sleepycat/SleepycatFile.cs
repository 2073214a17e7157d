namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Opens a file of Sleepycat's or Oracle's Berkeley DB.</summary>
internal static class SleepycatFile
{
    public static (DbInfo Info, AccessMethod Method) Open(AccessContext context, DbInfo? asked)
    {
        PageReader reader = OpenReader(context);
        if (!context.IsReadOnly)
        {
            throw ReadOnly(context);
        }

        Meta meta = Catalog.Choose(reader, context.Options.SubDatabase);
        if (meta.IsCatalog)
        {
            throw Catalog.Unknown(context, Catalog.Entries(reader, meta).Select(entry => entry.Name));
        }

        DbInfo info = asked ?? meta.Type switch
        {
            DatabaseType.BTree => new BTreeInfo(),
            DatabaseType.Hash => new HashInfo(),
            _ => new RecnoInfo(),
        };
        return (info, (meta.Type, info) switch
        {
            (DatabaseType.BTree, BTreeInfo tree) => new SleepycatBTree(reader, meta, tree.Compare),
            (DatabaseType.Recno, RecnoInfo) => new SleepycatRecno(reader, meta),
            (DatabaseType.Hash, HashInfo table) => OpenHash(reader, meta, table.Hash ?? BucketMap.DefaultHash, asked is null),
            _ => throw Detection.OtherMethod(context, meta.Type),
        });
    }

    public static PageReader OpenReader(AccessContext context)
    {
        ReadOnlySpan<byte> start = Detection.ReadStart(context, stackalloc byte[MetaPage.Size]);
        MetaPage first = new(start);
        if ((first.IsSleepycat ? ForeignFiles.Describe(start) : "it is no longer a Berkeley DB file") is string refusal)
        {
            throw context.WrongFormat(refusal);
        }

        return first.HasValidPageSize
            ? new PageReader(context, first.Layout)
            : throw context.Damaged(0, $"{first.PageSize} is not a page size");
    }

    public static DatabaseException ReadOnly(AccessContext context) => DatabaseException.ReadOnly(
        context.Name, "a Sleepycat or Oracle file can only be read; 'bdb convert' makes a copy that can be written");

    private static SleepycatHash OpenHash(PageReader reader, Meta meta, KeyHasher hasher, bool scansWillDo)
    {
        bool isRight = meta.Buckets!.WasMadeWith(hasher);
        return isRight || scansWillDo
            ? new SleepycatHash(reader, meta, isRight ? hasher : null)
            : throw reader.Context.WrongFormat(SleepycatHash.OtherFunction);
    }
}
