using BerkeleyAccess.Detection;
using BerkeleyAccess.Formats;
using BerkeleyAccess.Maintenance;

namespace BerkeleyAccess;

/// <summary>Work on whole files, in memory that does not grow with their records.</summary>
/// <remarks>
/// An output appears complete or not at all, with permissions no wider than its source's. A call that fails or is cancelled
/// leaves every file as it was. A call reads one commit of its source, and holds no writer back.
/// </remarks>
public static class DbMaintenance
{
    /// <summary>The names for <see cref="DbOptions.SubDatabase"/>, in order; none for a file that is one database.</summary>
    public static IReadOnlyList<string> ListSubDatabases(string path, DbOptions? options = null) =>
        RawFile.Read(path, options, context =>
            FormatDetector.Recognize(new FileStart(context.Store))?.ListSubDatabases(context) ?? []);

    /// <summary>Removes a sub-database in one commit, and frees its pages. Returns false if there is no such name.</summary>
    public static bool RemoveSubDatabase(string path, string name, DbOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(name);
        using Db? catalog = RawFile.OpenCatalog(path, options);
        bool isRemoved = false;
        catalog?.Session.Change(method => isRemoved = ((ISleepycatDatabase)method).RemoveSubDatabase(name));
        catalog?.Sync();
        return isRemoved;
    }

    /// <summary>Copies a file byte for byte as of one sync, even while other processes are writing to it.</summary>
    public static void Backup(
        string source, string destination, MaintenanceOptions? options = null, CancellationToken cancellation = default)
    {
        Job job = new(options, cancellation);
        job.Produce(source, destination, output => RawFile.Read(source, job.Options.SourceOptions, context =>
        {
            DbmFiles.RequireOneFile(context);
            FileCopy.ToNewFile(context.Store, output, job);
            return true;
        }));
    }

    /// <summary>Copies the records of any database that can be read into a new one, and returns their number.</summary>
    /// <param name="source">The file to read.</param>
    /// <param name="destination">The file to make.</param>
    /// <param name="target">
    /// Its method and settings. A btree allows duplicates if the source does; a hash table refuses a source that has some.
    /// Record numbers become keys of ten decimal digits, unless the target is a recno tree too. A target with
    /// <see cref="DbInfo.Sleepycat"/> settings takes duplicates and the source's other flags, even as a hash table.
    /// </param>
    /// <param name="options">More settings.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static long Convert(
        string source,
        string destination,
        DbInfo target,
        MaintenanceOptions? options = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(target);
        Job job = new(options, cancellation);
        return job.Produce(source, destination, output => Conversion.Run(source, output, target, job));
    }

    /// <summary>
    /// Rebuilds a database without its unused space, and returns the number of bytes by which the file shrank. This is one
    /// commit in the same file, so other handles stay open. A btree keeps its order without the need for its comparer.
    /// All sub-databases of a file are rebuilt together.
    /// </summary>
    public static long Compact(string path, MaintenanceOptions? options = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(path);
        return Compaction.Run(path, new Job(options, cancellation));
    }

    /// <summary>
    /// Copies every record that can still be read from a damaged file into a new one. The source is not changed.
    /// </summary>
    public static SalvageReport Salvage(
        string source, string destination, MaintenanceOptions? options = null, CancellationToken cancellation = default)
    {
        Job job = new(options, cancellation);
        return job.Produce(source, destination, output =>
            RawFile.Read(source, job.Options.SourceOptions, context => SalvageRun.Run(context, output, job)));
    }
}
