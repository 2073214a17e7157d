using BerkeleyAccess.Formats.Sleepycat;

namespace BerkeleyAccess.Maintenance;

/// <summary>Builds the compact copy of a Sleepycat file: all its databases, each with its flags and its version.</summary>
internal static class SleepycatCompaction
{
    /// <summary>Opens the catalog of a file that has one. Otherwise returns null.</summary>
    public static Db? OpenCatalog(string path, MaintenanceOptions options) =>
        RawFile.Read(path, options.SourceOptions, SleepycatFormat.HasCatalog)
            ? Db.Open(path, OpenFlags.ReadWrite, new CatalogInfo(), options.SourceOptions)
            : null;

    public static DbInfo WithoutFunctions(DbInfo info) =>
        info with { Sleepycat = new SleepycatSettings { AreFunctionsUnknown = true } };

    public static void Build(Db db, PendingFile compact, Job job)
    {
        if (db.Session.Info is not CatalogInfo)
        {
            Copy(db, name: null, compact, job);
            return;
        }

        compact.Create(new CatalogInfo(LikeSource(db, new BTreeInfo())), job).Dispose();
        IReadOnlyList<string> names = DbMaintenance.ListSubDatabases(db.Path!, job.Options.SourceOptions);
        (double from, double to) = job.Phase;
        foreach ((int index, string name) in names.Index())
        {
            job.Phase = (from + ((to - from) * index / names.Count), from + ((to - from) * (index + 1) / names.Count));
            using Db source = Db.Open(db.Path, OpenFlags.ReadOnly, null, job.Options.SourceOptions! with { SubDatabase = name });
            Copy(source, name, compact, job);
        }
    }

    private static void Copy(Db source, string? name, PendingFile compact, Job job)
    {
        Meta meta = ((SleepycatMethod)source.Session.Method).Meta;
        SleepycatFormat.RequireWritableVersion(source.Name, meta);
        DbInfo info = source.Info switch
        {
            BTreeInfo tree => tree with { Compare = InArrivalOrder },
            HashInfo table => table with { Hash = HashOf(source, meta.Buckets!, job), ExpectedCount = 0 },
            DbInfo other => other,
        };
        using Db copy = compact.Create(LikeSource(source, info), job, name);
        Conversion.Copy(source, copy, job);
    }

    private static DbInfo LikeSource(Db source, DbInfo info)
    {
        SleepycatMethod method = (SleepycatMethod)source.Session.Method;
        DbInfo like = method.Describe(info);
        return like with { Sleepycat = like.Sleepycat! with { CompareValues = InArrivalOrder, Version = method.Meta.Version } };
    }

    /// <summary>The caller's function for the tables that were made with it, and the built-in one for the others.</summary>
    private static KeyHasher HashOf(Db source, BucketMap buckets, Job job) =>
        job.Options.SourceInfo is HashInfo { Hash: { } given } && buckets.WasMadeWith(given) ? given
        : buckets.WasMadeWith(BucketMap.DefaultHash) ? BucketMap.DefaultHash
        : throw DatabaseException.WrongFormat(source.Name, BucketSearch.OtherFunction);

    /// <summary>
    /// Stands in for comparers that only the file's own program has. Keys and sorted values arrive in order, so the one that is
    /// sought is never the less. With a comparer, separators are whole keys, and those are right under the real one too.
    /// </summary>
    private static int InArrivalOrder(ReadOnlySpan<byte> sought, ReadOnlySpan<byte> stored) =>
        sought.SequenceEqual(stored) ? 0 : 1;
}
