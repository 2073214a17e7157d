using System.Buffers;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Maintenance;

/// <summary>
/// Builds a compact copy beside a database, then writes that over it in one transaction. Renaming the copy would be cheaper,
/// but would leave other handles, hard links and callers' locks with the old file.
/// </summary>
internal static class Compaction
{
    public static long Run(string path, Job job)
    {
        using Db db = RawFile.OpenCatalog(path, job.Options.SourceOptions) ?? Open(path, job.Options);
        long saved = db.Format == DbFormat.FlatFile ? 0 : Rebuild(db, job);
        job.Finish();
        return saved;
    }

    private static Db Open(string path, MaintenanceOptions options)
    {
        DbInfo info;
        using (Db probe = Db.Open(path, OpenFlags.ReadOnly, options.SourceInfo, options.SourceOptions))
        {
            info = options.SourceInfo ?? probe.Session.Info;
            info = probe.Info.Sleepycat is null ? info : info with { Sleepycat = new() { AreFunctionsUnknown = true } };
        }

        info = info is BTreeInfo { Compare: null } tree ? tree with { IsOrderUnknown = true } : info;
        return Db.Open(path, OpenFlags.ReadWrite, info, options.SourceOptions);
    }

    private static long Rebuild(Db db, Job job)
    {
        using DatabaseTransaction transaction = db.BeginTransaction();
        using PendingFile compact = PendingFile.Beside(db.Path!);
        job.Phase = (0, 0.7);
        Build(db, compact, job);

        using Store copy = Store.Open(compact.Path, OpenFlags.ReadOnly, new DbOptions());
        long saved = db.Session.Inspect(method => method.Context.FileLength) - copy.Length;
        if (saved <= 0)
        {
            return 0;
        }

        job.Phase = (0.7, 0.99);
        db.Session.Change(method =>
        {
            method.Context.Cache.HasChangeBegun = true;
            FileCopy.Over(copy, method.Context.Store, job);
            method.Context.Cache.Discard();
            method.Reload();
        });
        transaction.Commit();
        return saved;
    }

    private static void Build(Db db, PendingFile compact, Job job)
    {
        // Refuse a damaged file: compacting would destroy records that a salvage could still find.
        if (db.Verify(job.Cancellation) is [DbFault fault, ..])
        {
            throw DatabaseException.Damaged(db.Name, fault.Page, fault.Problem);
        }

        if (db.Info.Sleepycat is not null)
        {
            SleepycatCompaction.Build(db, compact, job);
            return;
        }

        InsertionOrder order = new(db.AllowsDuplicates);
        DbInfo settings = db.Info switch
        {
            BTreeInfo { Compare: null } tree => tree with { Compare = order.Compare, Prefix = null },
            HashInfo table => table with
            {
                Format = db.Format == DbFormat.LargeHash ? HashFormat.Large : HashFormat.Classic,
                ExpectedCount = 0,
            },
            DbInfo other => other,
        };
        using Db copy = compact.Create(settings, job);
        Conversion.Copy(db, copy, job, db.Info is BTreeInfo { Compare: null } ? order.OnNextKey : null);
    }

    /// <summary>
    /// Replaces the tree's comparer, which only its own program has. Keys arrive in order, so the newest is always the greatest.
    /// With a comparer the tree keeps whole keys as separators, and those are right under the real comparer too.
    /// </summary>
    private sealed class InsertionOrder(bool allowsDuplicates)
    {
        private readonly ArrayBufferWriter<byte> _newest = new();
        private bool _isAscending = true;

        /// <summary>
        /// Notes the next key. Returns false if look-ups in the copy can no longer be trusted: duplicates may return to an
        /// earlier spelling of their key (a, A, a), which this order cannot find.
        /// </summary>
        public bool OnNextKey(ReadOnlySpan<byte> key)
        {
            _isAscending &= key.SequenceCompareTo(_newest.WrittenSpan) >= 0;
            _newest.ResetWrittenCount();
            _newest.Write(key);
            return _isAscending || !allowsDuplicates;
        }

        public int Compare(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) =>
            left.SequenceEqual(right) ? 0 : left.SequenceEqual(_newest.WrittenSpan) ? 1 : -1;
    }
}
