namespace BerkeleyAccess.Maintenance;

/// <summary>Builds the compact copy of a Sleepycat file: its one database, or its catalog and then each sub-database.</summary>
internal static class SleepycatCompaction
{
    public static void Build(Db db, PendingFile compact, Job job)
    {
        if (db.Session.Method is not ISleepycatDatabase { IsCatalog: true })
        {
            Copy(db, name: null, compact, job);
            return;
        }

        compact.Create(InfoForCopy(db, job), job).Dispose();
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
        using Db copy = compact.Create(InfoForCopy(source, job), job, name);
        Conversion.Copy(source, copy, job);
    }

    private static DbInfo InfoForCopy(Db source, Job job) =>
        ((ISleepycatDatabase)source.Session.Method).InfoForCompactCopy(job.Options.SourceInfo);
}
