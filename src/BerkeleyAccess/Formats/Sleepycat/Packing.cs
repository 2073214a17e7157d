using static BerkeleyAccess.Formats.Sleepycat.ItemPage;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>A page is <i>packed</i> if its items fill it from its lowest byte to its end, and each byte belongs to one.</summary>
internal static class Packing
{
    public const string Fault = "its items overlap each other or its free space, or leave a gap";

    public static bool IsPacked(this scoped in ItemPage page) => page.Lowest >= page.SlotsEnd && page.Lowest <= page.Bytes.Length
        && (page.IsBucket ? IsBucketPacked(page) : IsTreePagePacked(page));

    private static bool IsBucketPacked(ItemPage page)
    {
        int end = page.Bytes.Length;
        for (int slot = 0, count = page.Count; slot < count; slot++)
        {
            int offset = page.OffsetAt(slot);
            if (offset >= end)
            {
                return false;
            }

            end = offset;
        }

        return end == page.Lowest;
    }

    // Each item flips a bit at both its ends. If only the outermost stay set, every byte has an odd number of owners. The sum of
    // the sizes then shows that number to be one.
    private static bool IsTreePagePacked(ItemPage page)
    {
        (int size, int total) = (page.Bytes.Length, 0);
        Span<bool> edges = stackalloc bool[(size / Alignment) + 1];
        bool hasPairs = page.Stride == 2;
        for (int slot = 0, count = page.Count, key = -1; slot < count; slot++)
        {
            int offset = page.OffsetAt(slot);
            if (hasPairs && (slot & 1) == 0)
            {
                if (offset == key)
                {
                    continue;
                }

                key = offset;
            }

            int end = (uint)offset % Alignment == 0 && offset < size ? offset + page.SizeAt(slot) : int.MaxValue;
            if (end > size)
            {
                return false;
            }

            edges[(int)((uint)offset / Alignment)] ^= true;
            edges[(int)((uint)end / Alignment)] ^= true;
            total += end - offset;
        }

        edges[page.Lowest / Alignment] ^= true;
        edges[^1] ^= true;
        return total == size - page.Lowest && !edges.Contains(true);
    }
}
