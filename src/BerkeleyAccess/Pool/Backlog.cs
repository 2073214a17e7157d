using BerkeleyAccess.Os;
using BerkeleyAccess.Storage;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Pool;

/// <summary>
/// What a cache could not write because its store was busy. A call that has begun cannot stop without a rollback, so it puts
/// its pages here and goes on. A few stay in memory, and more go to a temporary file.
/// </summary>
/// <param name="disk">Where the temporary file is.</param>
/// <param name="emptiesStore">Whether the store must be emptied before the pages are written.</param>
internal sealed class Backlog(IDisk disk, bool emptiesStore) : IDisposable
{
    private readonly ScratchBuffer _pages = new(disk);
    private readonly Dictionary<uint, long> _offsets = [];

    /// <summary>Whether the store's own pages no longer count.</summary>
    public bool EmptiesStore { get; private set; } = emptiesStore;

    public void Add(ReadOnlySpan<byte> pages, uint first, int pageSize)
    {
        for (uint number = first; !pages.IsEmpty; number++, pages = pages[pageSize..])
        {
            long offset = _offsets.GetValueOrDefault(number, _pages.Length);
            _pages.Write(pages[..pageSize], offset);
            _offsets[number] = offset;
        }
    }

    /// <summary>Turns pages that were read from the store into what they will be.</summary>
    public void LayOver(Span<byte> pages, uint first, int pageSize)
    {
        for (uint number = first; !pages.IsEmpty; number++, pages = pages[pageSize..])
        {
            if (_offsets.TryGetValue(number, out long offset))
            {
                _pages.Read(pages[..pageSize], offset);
            }
            else if (EmptiesStore)
            {
                pages[..pageSize].Clear();
            }
        }
    }

    /// <summary>If this fails as busy, it can be repeated.</summary>
    public void WriteTo(Store store, int pageSize)
    {
        if (EmptiesStore)
        {
            store.SetLength(0);
            EmptiesStore = false;
        }

        using SpanOwner<byte> page = SpanOwner<byte>.Allocate(pageSize);
        foreach ((uint number, long offset) in _offsets)
        {
            _pages.Read(page.Span, offset);
            store.Write(page.Span, (long)number * pageSize);
        }
    }

    public void Dispose() => _pages.Dispose();
}
