using System.Numerics;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Hash.Classic;

/// <summary>Allocates and frees the overflow pages of a db 1.85 hash table. A set bit in a bitmap means "in use".</summary>
internal sealed class OverflowPages(ClassicFile file)
{
    private const int NotCounted = -1;

    private readonly ClassicHeader _header = file.Header;
    private int _freeCount = NotCounted;

    public int FreeCount => _freeCount != NotCounted ? _freeCount : _freeCount = CountFree();

    /// <summary>Writes the bitmap of a new table, in which only the bitmap itself is in use.</summary>
    public void StartFirstBitmap()
    {
        StartBitmap(0);
        for (int bit = 1; bit < _header.OverflowPages; bit++)
        {
            Flip(bit);
        }
    }

    /// <summary>How many pages can be allocated without going beyond a split point.</summary>
    public long AvailableUpTo(int splitPoint)
    {
        long later = Math.Max(0, splitPoint - _header.SplitPoint) * ClassicHeader.PagesPerSplitPoint;
        long end = Math.Min(
            _header.OverflowPages + _header.UnusedAtSplitPoint + later, ClassicHeader.MaxBitmaps * _header.BitsPerBitmap);
        long newBitmaps = ((end + _header.BitsPerBitmap - 1) / _header.BitsPerBitmap) - _header.BitmapCount;
        return FreeCount + end - _header.OverflowPages - newBitmaps;
    }

    /// <summary>Whether the next free pages to be allocated are blank, as the pages that we free are.</summary>
    public bool AreNextFreePagesBlank(long count)
    {
        int bit = -1;
        for (long left = Math.Min(count, FreeCount); left > 0; left--)
        {
            bit = NextFree(Math.Max(bit + 1, _header.SearchStart));
            int address = _header.AddressOfBit(bit);
            uint page = _header.PageOfAddress(address);

            // A bitmap page that damage has zeroed is also blank, and marks itself as free.
            if (_header.Bitmaps.AsSpan().Contains((ushort)address) || (file.HasPage(page) && !IsBlank(page)))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Wipes what db 1.85 has left in free pages. The caller has checked that no chain uses one.</summary>
    public void BlankFreePages()
    {
        for (int bit = NextFree(0); bit < _header.OverflowPages; bit = NextFree(bit + 1))
        {
            uint page = _header.PageOfAddress(_header.AddressOfBit(bit));
            if (file.HasPage(page) && !IsBlank(page))
            {
                file.Cache.Release(file.Cache.Overwrite(page));
            }
        }
    }

    /// <summary>Allocates a page and returns its address. The caller has checked that one is available.</summary>
    public int Allocate()
    {
        if (FreeCount > 0)
        {
            int free = _header.SearchStart = NextFree(_header.SearchStart);
            Flip(free);
            _freeCount--;
            return _header.AddressOfBit(free);
        }

        int bit = _header.AddOverflowPage();
        if (bit % _header.BitsPerBitmap == 0)
        {
            _header.Bitmaps[bit / _header.BitsPerBitmap] = (ushort)_header.AddressOfBit(bit);
            StartBitmap(bit / _header.BitsPerBitmap);
            bit = _header.AddOverflowPage();
        }

        if (!IsInUse(bit))
        {
            Flip(bit);
        }

        return _header.AddressOfBit(bit);
    }

    public void Free(int address)
    {
        int bit = _header.BitOfAddress(address);
        if (!IsInUse(bit))
        {
            throw file.Damaged(_header.PageOfAddress(address), "the page is in a chain, but marked as free");
        }

        _freeCount = FreeCount + 1;
        Flip(bit);
        _header.SearchStart = Math.Min(_header.SearchStart, bit);
        file.Cache.Release(file.Cache.Overwrite(_header.PageOfAddress(address)));
    }

    public bool IsInUse(int bit) => (ByteOf(BitmapOf(bit), bit) & (1 << (bit & 7))) != 0;

    private bool IsBlank(uint page)
    {
        Frame frame = file.Cache.Get(page);
        bool isBlank = file.View(frame).IsBlank;
        file.Cache.Release(frame);
        return isBlank;
    }

    private int CountFree()
    {
        int first = NextFree(0), count = 0;
        for (int bit = first & ~7; bit < _header.OverflowPages;)
        {
            Frame bitmap = BitmapOf(bit);
            for (int end = EndOfBitmap(bit); bit < end; bit += 8)
            {
                uint existing = (1u << Math.Min(8, end - bit)) - 1;
                count += BitOperations.PopCount(~(uint)ByteOf(bitmap, bit) & existing);
            }
        }

        if ((uint)_header.SearchStart > first)
        {
            _header.SearchStart = first;
        }

        return count;
    }

    /// <summary>The first free bit from this one on, or the number of bits.</summary>
    private int NextFree(int bit)
    {
        while (bit < _header.OverflowPages)
        {
            Frame bitmap = BitmapOf(bit);
            for (int end = EndOfBitmap(bit); bit < end; bit++)
            {
                byte bits = ByteOf(bitmap, bit);
                if ((bits & (1 << (bit & 7))) == 0)
                {
                    return bit;
                }

                bit |= bits == byte.MaxValue ? 7 : 0;
            }
        }

        return _header.OverflowPages;
    }

    private int EndOfBitmap(int bit) => Math.Min(_header.OverflowPages, (bit | (_header.BitsPerBitmap - 1)) + 1);

    /// <summary>Sets all bits, or db 1.85 would take pages that do not exist yet for free ones.</summary>
    private void StartBitmap(int index) =>
        file.Cache.Overwrite(_header.PageOfAddress(_header.Bitmaps[index])).Bytes.Fill(byte.MaxValue);

    private void Flip(int bit)
    {
        Frame bitmap = BitmapOf(bit);
        file.Cache.MarkDirty(bitmap);
        ByteOf(bitmap, bit) ^= (byte)(1 << (bit & 7));

        // A damaged link may have caused this page to be validated as a chain page. Reset that state.
        bitmap.State = 0;
    }

    private Frame BitmapOf(int bit) => file.Cache.Get(_header.PageOfAddress(_header.Bitmaps[bit / _header.BitsPerBitmap]));

    /// <summary>A bitmap is made of 32-bit words in the file's byte order, low bit first.</summary>
    private ref byte ByteOf(Frame bitmap, int bit) =>
        ref bitmap.Bytes[((bit >> 3) & (_header.PageSize - 1)) ^ (_header.ByteOrder == ByteOrder.BigEndian ? 3 : 0)];
}
