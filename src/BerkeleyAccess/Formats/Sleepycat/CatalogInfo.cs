namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Opens the <see cref="Catalog"/> of a file as a btree, for work on all its sub-databases.</summary>
/// <param name="Like">The page size, byte order and checksums, if the file is new.</param>
internal sealed record CatalogInfo(DbInfo? Like = null) : DbInfo
{
    protected internal override AccessMethod Open(AccessContext context)
    {
        PageReader reader = Like is not null ? SleepycatFormat.CreateCatalog(context, Like) : SleepycatFormat.OpenReader(context);
        return reader.ReadMeta(0) is { IsCatalog: true } first
            ? SleepycatFormat.OpenMethod(reader, first, new BTreeInfo(), mayOnlyScan: false)
            : throw context.WrongFormat("it no longer holds sub-databases");
    }
}
