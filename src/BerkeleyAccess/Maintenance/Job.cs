using BerkeleyAccess.Detection;
using BerkeleyAccess.Memory;

namespace BerkeleyAccess.Maintenance;

/// <summary>One maintenance call: its settings, its progress and its cancellation.</summary>
internal sealed class Job(MaintenanceOptions? options, CancellationToken cancellation)
{
    private const double SmallestStep = 0.001;
    private const long CacheSize = 64 << 20;
    private double _reported;

    public MaintenanceOptions Options { get; private set; } = WithOwnCache(options ?? new MaintenanceOptions());

    public CancellationToken Cancellation { get; } = cancellation;

    /// <summary>The part of the whole that the present phase stands for.</summary>
    public (double From, double To) Phase { get; set; } = (0, 0.99);

    /// <summary>Notes how far the phase has come, and stops here if that was asked for.</summary>
    public void Advance(long done, long total)
    {
        Cancellation.ThrowIfCancellationRequested();
        double now = Phase.From + ((Phase.To - Phase.From) * Math.Min(1, (double)done / Math.Max(1, total)));
        if (now >= _reported + SmallestStep)
        {
            _reported = now;
            Options.Progress?.Report(now);
        }
    }

    /// <summary>Gives an output that is filled out of order the shared budget: the job's own is three times slower.</summary>
    public void ChooseOutputCache(bool isSourceOrdered, DbInfo target) =>
        Options = isSourceOrdered && target is not HashInfo ? Options : options ?? new MaintenanceOptions();

    public void Finish() => Options.Progress?.Report(1);

    /// <summary>Builds an output under a temporary name, and renames it once it is complete.</summary>
    public T Produce<T>(string source, string destination, Func<PendingFile, T> make)
    {
        ArgumentNullException.ThrowIfNull(source);
        ArgumentNullException.ThrowIfNull(destination);
        source = DbmFiles.Locate(source, Options.SourceOptions);
        DbmFiles.RequireOutsidePair(source, destination);
        using PendingFile output = new(destination, Options.Overwrite, source);
        T result = make(output);
        Cancellation.ThrowIfCancellationRequested();
        output.Publish();
        Finish();
        return result;
    }

    // Most pages are read once. In the shared cache they would only fill memory, and push out those of the program's other files.
    private static MaintenanceOptions WithOwnCache(MaintenanceOptions options)
    {
        DbOptions source = options.SourceOptions ?? new();
        return source.Budget == CacheBudget.Shared
            ? options with { SourceOptions = source with { Budget = new(Math.Min(CacheSize, source.Budget.Limit)) } }
            : options;
    }
}
