using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Formats.Trees;

/// <summary>The checks that make unchecked access to a branch or a leaf safe. Each returns the fault, or null.</summary>
internal static unsafe class PageCheck
{
    /// <summary>Before a page is read: every slot and every entry lies inside it.</summary>
    public static string? ForReading(TreePage page, int pageSize)
    {
        int lower = page.Lower, upper = page.Upper;
        if (lower < TreePage.HeaderSize || lower % TreePage.SlotSize != 0 || lower > upper || upper > pageSize)
        {
            return $"its free space runs from {lower} to {upper}";
        }

        int count = page.Count;
        if (count == 0 && !page.IsLeaf)
        {
            return "it is a branch with no children";
        }

        // An entry's header may be read past the page's end: a frame has spare bytes there.
        PageKind kind = page.Kind;
        for (int index = 0; index < count; index++)
        {
            int offset = page.Slots[index];
            if (offset < upper || offset >= pageSize || TreePage.LengthOf(kind, page.Start + offset) > ((pageSize - offset) & ~3))
            {
                return $"entry {index} does not lie among the page's entries";
            }

            if (!HasValidFlags(kind, page.Start + offset))
            {
                return $"the flags of entry {index} do not fit it";
            }
        }

        return null;
    }

    /// <summary>Before a readable page is changed: its entries fill their area exactly, so none overlaps another.</summary>
    public static string? ForChanging(TreePage page, int pageSize)
    {
        const string Fault = "its entries overlap or leave gaps";

        // Entry sizes are multiples of four, so mark entry starts with one bit per four bytes, counted from the page's end.
        Span<ulong> starts = stackalloc ulong[(pageSize >> 8) + 1];
        starts.Clear();
        int count = page.Count, sum = 0;
        for (int index = 0; index < count; index++)
        {
            int fromEnd = pageSize - page.Slots[index];
            ulong bit = 1UL << (fromEnd >> 2);
            if (fromEnd % 4 != 0 || (starts[fromEnd >> 8] & bit) != 0)
            {
                return Fault;
            }

            starts[fromEnd >> 8] |= bit;
        }

        // Entries are contiguous if each ends at another's start or at the page's end, and no two end at the same offset.
        starts[0] |= 1;
        for (int index = 0; index < count; index++)
        {
            int size = page.SizeOf(index);
            int fromEnd = pageSize - page.Slots[index] - size;
            ulong bit = 1UL << (fromEnd >> 2);
            if ((starts[fromEnd >> 8] & bit) == 0)
            {
                return Fault;
            }

            starts[fromEnd >> 8] &= ~bit;
            sum += size;
        }

        return sum == pageSize - page.Upper ? null : Fault;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool HasValidFlags(PageKind kind, byte* entry)
    {
        switch (kind)
        {
            case PageKind.KeyLeaf:
                KeyLeafEntry pair = new(entry);
                return pair.Big == Big.None || (pair.Big <= (Big.Key | Big.Value)
                    && (!pair.HasBigKey || pair.KeySize == Chain.Size)
                    && (!pair.HasBigValue || pair.ValueSize == Chain.Size));
            case PageKind.KeyBranch:
                KeyBranchEntry separator = new(entry);
                return separator.Big == Big.None || (separator.Big == Big.Key && separator.KeySize == Chain.Size);
            case PageKind.RecordLeaf:
                RecordLeafEntry record = new(entry);
                return record.Big == Big.None || (record.Big == Big.Value && record.ValueSize == Chain.Size);
            default:
                return true;
        }
    }
}
