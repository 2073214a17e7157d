namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>The settings of a compact copy, which is filled in the order of a scan, and keeps flags and version.</summary>
internal static class CompactCopy
{
    public static DbInfo InfoFor(SleepycatMethod method, KeyHasher? hasher)
    {
        Meta meta = method.Meta;
        SleepycatFormat.RequireWritableVersion(method.Context.Name, meta);
        DbInfo info = method.Describe(meta.Type switch
        {
            DatabaseType.BTree => new BTreeInfo { Compare = InArrivalOrder },
            DatabaseType.Hash => new HashInfo { Hash = HashOf(method.Context, meta.Buckets!, hasher) },
            _ => new RecnoInfo(),
        });
        info = info with { Sleepycat = info.Sleepycat! with { CompareValues = InArrivalOrder, Version = meta.Version } };
        return meta.IsCatalog ? new CatalogInfo(Like: info) : info;
    }

    /// <summary>The caller's function for the tables that were made with it, and the built-in one for the others.</summary>
    private static KeyHasher HashOf(AccessContext context, BucketMap buckets, KeyHasher? given) =>
        given is not null && buckets.WasMadeWith(given) ? given
        : buckets.WasMadeWith(BucketMap.DefaultHash) ? BucketMap.DefaultHash
        : throw context.WrongFormat(BucketSearch.OtherFunction);

    /// <summary>
    /// Stands in for comparers that only the file's own program has. Keys and sorted values arrive in order, so the one that is
    /// sought is never the less. With a comparer, separators are whole keys, and those are right under the real one too.
    /// </summary>
    private static int InArrivalOrder(ReadOnlySpan<byte> sought, ReadOnlySpan<byte> stored) =>
        sought.SequenceEqual(stored) ? 0 : 1;
}
