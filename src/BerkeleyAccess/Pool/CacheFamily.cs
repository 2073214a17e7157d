using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Pool;

/// <summary>
/// Where a handle's cache and its siblings find each other's pages. They usually have one geometry. But a snapshot keeps its own
/// when the handle converts the file, so each geometry has its own <see cref="SharedPages"/>.
/// </summary>
internal sealed class CacheFamily(CacheLimit limit)
{
    /// <summary>A reader keeps for itself only the pages that it cannot share, so it gets a part of the handle's limit.</summary>
    private const int SiblingShareDivisor = 4;

    private readonly Dictionary<PageGeometry, SharedPages> _pages = [];

    public CacheLimit SiblingLimit => limit with { Bytes = (limit.Bytes + SiblingShareDivisor - 1) / SiblingShareDivisor };

    public PageBorrower Join(PageGeometry geometry, Store store)
    {
        HazardSlots hazards = new();
        SharedPages? pages;
        lock (_pages)
        {
            if (!_pages.TryGetValue(geometry, out pages) || !pages.TryJoin(hazards))
            {
                _pages[geometry] = pages = new SharedPages(geometry, limit, store.Version, hazards);
            }
        }

        return new PageBorrower(pages, hazards, store);
    }
}
