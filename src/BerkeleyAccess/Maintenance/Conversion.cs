using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Maintenance;

/// <summary>Copies the records of one database into a new one.</summary>
internal static class Conversion
{
    /// <summary>Is called with each key before it is stored. Returns whether look-ups in the target can be trusted.</summary>
    public delegate bool KeyWatcher(ReadOnlySpan<byte> key);

    public static long Run(string path, PendingFile output, DbInfo target, Job job)
    {
        using Db source = Db.Open(path, OpenFlags.ReadOnly, job.Options.SourceInfo, job.Options.SourceOptions);
        DbInfo settings = target switch
        {
            RecnoInfo when source.Type != DatabaseType.Recno =>
                throw DatabaseException.Invalid(source.Name, "a recno would lose its keys; convert it to a btree or a hash"),
            { Sleepycat: not null } => Inherit(target, source),
            BTreeInfo tree => tree with { Duplicates = tree.Duplicates || source.AllowsDuplicates },
            RecnoInfo records => records with { PathIsTree = true, TreeFile = null },
            _ => target,
        };
        job.ChooseOutputCache(source.IsOrdered, settings);
        using Db copy = output.Create(settings, job);
        return Copy(source, copy, job);
    }

    /// <summary>Copies all records of one commit. Damage throws, and is never mistaken for the end of the records.</summary>
    public static long Copy(Db source, Db target, Job job, KeyWatcher? watch = null) => source.Session.Inspect(method =>
    {
        long expected = method.PrepareFullScan();
        BulkLoader loader = BulkLoader.ForCopy(target, keysAreNumbers: method.Type == DatabaseType.Recno);
        using AccessCursor cursor = method.OpenCursor();
        PageCache cache = method.Context.Cache;
        (long missesBefore, long length, long copied) = (cache.Misses, method.Context.FileLength, 0);
        void Advance(int bytes) => job.Advance(Math.Max(copied += bytes, (cache.Misses - missesBefore) * cache.PageSize), length);
        void CopyValue(Action<ReadOnlySpan<byte>> take) => cursor.CopyValue(piece =>
        {
            take(piece);
            Advance(piece.Length);
        });

        while (cursor.NextSkippingLong(BulkLoader.PartLength, out DbPair pair, out bool isLong) == DbStatus.Success)
        {
            bool canLookUp = watch?.Invoke(pair.Key) ?? true;
            if (!(isLong ? loader.TryAdd(pair.Key, CopyValue, canLookUp) : loader.TryAdd(pair.Key, pair.Value)))
            {
                throw DatabaseException.Invalid(source.Name, $"record {loader.Count + 1} repeats a key, and the target "
                    + "would keep only one of its values; convert to a btree with duplicates");
            }

            Advance(pair.Key.Length + pair.Value.Length);
            cache.BeginCall();
        }

        if (target is { Type: DatabaseType.Recno, Format: DbFormat.SleepycatBTree } && source.Format == DbFormat.SleepycatBTree)
        {
            SkipNumbersUpTo(method.LastRecordNumber(), target);
        }

        return loader.Count >= expected
            ? loader.Count
            : throw method.Context.Damaged(0, $"it counts {expected} records, but only {loader.Count} can be found");
    }, job.Cancellation);

    private static DbInfo Inherit(DbInfo target, Db source) => (target, source.Info) switch
    {
        (RecnoInfo { FixedLength: false } records, RecnoInfo { FixedLength: true } old) =>
            Inherit(records with { FixedLength = true, RecordLength = old.RecordLength, Delimiter = old.Delimiter }, source),
        _ => target.WithFlagsOf(
            source.Info.Sleepycat ?? new SleepycatSettings { Duplicates = source.AllowsDuplicates, Renumber = true }),
    };

    /// <summary>Numbers that have no record count even at the end, where they decide the number of the next record.</summary>
    private static void SkipNumbersUpTo(uint last, Db target)
    {
        if (target.GetLastRecordNumber() < last)
        {
            uint scaffold = target.Info.Sleepycat!.Renumber ? last + 1 : last;
            target.Put(scaffold, []);
            target.Delete(scaffold);
        }
    }
}
