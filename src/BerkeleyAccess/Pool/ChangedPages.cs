using System.Runtime.InteropServices;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Pool;

/// <summary>Turns the blocks that commits changed into the pages that overlap them.</summary>
internal sealed class ChangedPages
{
    private readonly List<long> _blocks = [];
    private readonly List<uint> _pages = [];

    /// <summary>Lists, with repeats, the pages that may have changed since a version. False if the store cannot tell.</summary>
    public bool TryList(Store store, FileVersion since, int pageSize, out ReadOnlySpan<uint> pages)
    {
        _blocks.Clear();
        _pages.Clear();
        bool isKnown = since == store.Version || store.TryListChanges(since, _blocks);
        foreach (long block in _blocks)
        {
            long last = Math.Min((((block + 1) * Blocks.Size) - 1) / pageSize, Frame.NoPage);
            for (long page = block * Blocks.Size / pageSize; page <= last; page++)
            {
                _pages.Add((uint)page);
            }
        }

        pages = CollectionsMarshal.AsSpan(_pages);
        return isKnown;
    }
}
