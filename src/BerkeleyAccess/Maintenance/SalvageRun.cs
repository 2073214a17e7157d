using BerkeleyAccess.Detection;
using BerkeleyAccess.Formats;

namespace BerkeleyAccess.Maintenance;

/// <summary>One pass of a salvager over a damaged file, into a new database.</summary>
internal sealed class SalvageRun(AccessContext context, PendingFile file, Job job, bool hasDuplicates)
    : Rescue(context), IDisposable
{
    private Db? _output;
    private BulkLoader? _loader;
    private bool _mayHaveDuplicates;

    public override DbInfo? SourceInfo => job.Options.SourceInfo;

    protected override long Recovered => _loader!.Count;

    /// <summary>Makes a second pass if the first finds duplicates that the header did not announce.</summary>
    public static SalvageReport Run(AccessContext context, PendingFile file, Job job)
    {
        Salvager salvager = FormatDetector.ChooseSalvager(context);
        try
        {
            return Pass(hasDuplicates: false);
        }
        catch (DuplicatesFoundException)
        {
            return Pass(hasDuplicates: true);
        }

        SalvageReport Pass(bool hasDuplicates)
        {
            using SalvageRun run = new(context, file, job, hasDuplicates);
            salvager.Run(context, run);
            return run.Finish();
        }
    }

    public override void Begin(DbInfo output, bool mayHaveDuplicates = false, bool keysAreNumbers = false)
    {
        if (output is BTreeInfo tree)
        {
            BTreeInfo? given = SourceInfo as BTreeInfo;
            bool duplicates = tree.Duplicates || hasDuplicates;
            output = tree with { Compare = given?.Compare, Prefix = given?.Prefix, Duplicates = duplicates };
        }

        _output = file.Create(output, job);
        _loader = BulkLoader.ForCopy(_output, keysAreNumbers);
        _mayHaveDuplicates = mayHaveDuplicates;
    }

    public override bool Has(ReadOnlySpan<byte> key) => _output!.ContainsKey(key);

    public void Dispose() => _output?.Dispose();

    protected override bool TryAdd(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) => _loader!.TryAdd(key, value) || OnRepeat();

    protected override bool TryAdd(ReadOnlySpan<byte> key, ValueSource value) => _loader!.TryAdd(key, value) || OnRepeat();

    protected override void ReportProgress(long done, long total) => job.Advance(done, total);

    private bool OnRepeat() => _mayHaveDuplicates ? throw new DuplicatesFoundException() : false;

    private SalvageReport Finish()
    {
        // Damage can make a few keys equal. If many are, it is the header's flag that is wrong.
        if (_output!.Type == DatabaseType.BTree && _loader!.Collisions > 1 + (RecordsSeen / 10))
        {
            throw new DuplicatesFoundException();
        }

        _output.Sync();
        return Report;
    }

    private sealed class DuplicatesFoundException : Exception;
}
