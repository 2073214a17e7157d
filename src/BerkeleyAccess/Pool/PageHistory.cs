using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Pool;

/// <summary>
/// Puts a file's versions in order, and remembers roughly when each page last changed. A version's place in the order is its
/// <i>stamp</i>. Each new era gets stamps above all earlier ones, whatever its number.
/// </summary>
internal sealed class PageHistory(FileVersion first)
{
    private const int Buckets = 1024;

    // For each bucket of pages, the stamp of the last change to any of them. An answer that is too late only prevents sharing.
    private long[]? _lastChanges;

    /// <summary>The newest version that is known.</summary>
    public FileVersion Version { get; private set; } = first;

    /// <summary>The stamp of <see cref="Version"/>.</summary>
    public long Stamp { get; private set; }

    /// <summary>The stamp at which any page may have changed. Nothing is known about older versions.</summary>
    public long Horizon { get; private set; }

    /// <summary>Eras have no order, so another era always counts as newer.</summary>
    public bool IsNewer(FileVersion version) => version.Era != Version.Era || version.Changes > Version.Changes;

    /// <summary>The stamp of a version that is not newer.</summary>
    public long StampOf(FileVersion version) => Stamp - (Version.Changes - version.Changes);

    /// <summary>A stamp since which a page has stayed as it is in <see cref="Version"/>.</summary>
    public long UnchangedSince(uint page) => Math.Max(Horizon, _lastChanges?[page % Buckets] ?? 0);

    /// <summary>Moves on to a later version of the same era.</summary>
    public void Advance(FileVersion version, ReadOnlySpan<uint> changed)
    {
        (Stamp, Version) = (Stamp + (version.Changes - Version.Changes), version);
        _lastChanges ??= new long[Buckets];
        foreach (uint page in changed)
        {
            _lastChanges[page % Buckets] = Stamp;
        }
    }

    /// <summary>Moves on to a version in which every page may differ.</summary>
    public void Restart(FileVersion version) => (Horizon, Version) = (++Stamp, version);
}
