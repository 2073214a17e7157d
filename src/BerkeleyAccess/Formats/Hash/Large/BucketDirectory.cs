using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Hash.Large;

/// <summary>
/// Maps the top bits of a hash to its bucket's page. It is stored in consecutive pages:
/// <code>
/// 0        4   12     16
/// | number | 0 | kind | u32 page of a bucket ... | checksum |
/// </code>
/// After enough look-ups, entries are cached in one array as they are read, so that a look-up touches only the bucket's page.
/// </summary>
internal sealed class BucketDirectory(AccessContext context, int pageSize, uint firstPage, int depth)
{
    public const int MaxDepth = 28;

    private const int EntriesAt = 16;
    private const int MaxCachedSlots = 1 << 22;

    private readonly PageCache _cache = context.Cache;
    private readonly int _entriesPerPage = (pageSize - EntriesAt - LargePageCodec.ChecksumSize) / sizeof(uint);

    // Empty, or an entry for each slot, in which 0 stands for "not read yet".
    private uint[] _cachedSlots = [];
    private int _lookUps;

    public uint FirstPage { get; private set; } = firstPage;

    public int Depth { get; private set; } = depth;

    public int Slots => 1 << Depth;

    public int PageCount => (Slots + _entriesPerPage - 1) / _entriesPerPage;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int SlotOf(long hash) => (int)(hash >> (32 - Depth));

    /// <summary>The directory page that holds a slot.</summary>
    public uint PageOfSlot(int slot) => FirstPage + (uint)(slot / _entriesPerPage);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public uint BucketAt(int slot)
    {
        uint[] cachedSlots = _cachedSlots;
        return (uint)slot < (uint)cachedSlots.Length && cachedSlots[slot] is not 0 and uint page ? page : Read(slot);
    }

    /// <summary>Writes the pages of a new directory, with no entries yet, at the end of the file.</summary>
    public void WriteEmpty()
    {
        for (int index = 0; index < PageCount; index++)
        {
            _cache.Release(NewPage());
        }
    }

    /// <summary>Points all of a bucket's slots at its page.</summary>
    public void SetSlots(BucketPage bucket, uint page)
    {
        for (int slot = SlotOf(bucket.Prefix), end = SlotOf(bucket.PrefixEnd), count; slot < end; slot += count)
        {
            Frame frame = Get(PageOfSlot(slot));
            _cache.MarkDirty(frame);
            Span<uint> entries = EntriesOf(frame)[(slot % _entriesPerPage)..];
            count = Math.Min(entries.Length, end - slot);
            entries[..count].Fill(page);
            _cache.Release(frame);
            if (_cachedSlots.Length > 0)
            {
                _cachedSlots.AsSpan(slot, count).Fill(page);
            }
        }
    }

    /// <summary>Copies the directory to the end of the file with each entry repeated, and frees its old pages.</summary>
    public void Double(FreeList freeList)
    {
        // Dirty a page before changing any field: the handle rolls back a failed call only if a page has changed.
        _cache.MarkDirty(Get(FirstPage));
        (uint oldFirst, int oldPages) = (FirstPage, PageCount);
        (FirstPage, Depth, _cachedSlots) = (_cache.PageCount, Depth + 1, []);
        for (int index = 0; index < PageCount; index++)
        {
            Frame old = Get(oldFirst + (uint)(index / 2)), frame = NewPage();
            Span<uint> from = EntriesOf(old), to = EntriesOf(frame);
            for (int entry = 0, skipped = index % 2 * _entriesPerPage; entry < to.Length; entry++)
            {
                to[entry] = from[(skipped + entry) / 2];
            }

            _cache.Release(old);
            _cache.Release(frame);
        }

        for (int index = oldPages - 1; index >= 0; index--)
        {
            freeList.Free(oldFirst + (uint)index);
        }
    }

    private Span<uint> EntriesOf(Frame frame) => MemoryMarshal.Cast<byte, uint>(frame.Bytes[EntriesAt..])[.._entriesPerPage];

    private Frame NewPage()
    {
        Frame frame = _cache.New();
        LargePageCodec.Label(frame.Bytes, frame.Number, LargePageKind.Directory);
        return frame;
    }

    private Frame Get(uint number)
    {
        Frame frame = _cache.Get(number);
        return LargePageCodec.KindOf(frame.Bytes) == LargePageKind.Directory
            ? frame
            : throw context.Damaged(number, "it is no directory page");
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private uint Read(int slot)
    {
        // Wait until the array would have paid for itself, because an open or another handle's commit starts afresh.
        if (_cachedSlots.Length == 0 && Slots <= MaxCachedSlots && ++_lookUps > Slots >> 4)
        {
            _cachedSlots = new uint[Slots];
        }

        Frame frame = Get(PageOfSlot(slot));
        Span<uint> entries = EntriesOf(frame);
        int first = slot - (slot % _entriesPerPage);
        if (_cachedSlots.Length > 0)
        {
            entries[..Math.Min(entries.Length, Slots - first)].CopyTo(_cachedSlots.AsSpan(first));
        }

        uint page = entries[slot - first];
        _cache.Release(frame);
        return page;
    }
}
