using System.Runtime.CompilerServices;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Trees;

/// <summary>
/// Converts tree pages between their disk and cache forms. A cached page is in the machine's byte order, and may have gaps and
/// stale bytes. A written page is packed, and its unused bytes are zero.
/// </summary>
internal sealed unsafe class TreeCodec(bool isSwapped) : IPageCodec
{
    private byte[] _scratch = [];

    /// <summary>Whether the file's byte order is not the machine's.</summary>
    public bool IsSwapped { get; set; } = isSwapped;

    /// <summary>A pinned, page-sized buffer for use within one operation.</summary>
    public byte* Scratch(int pageSize)
    {
        if (_scratch.Length < pageSize)
        {
            _scratch = GC.AllocateUninitializedArray<byte>(pageSize, pinned: true);
        }

        return (byte*)Unsafe.AsPointer(ref _scratch[0]);
    }

    public void PageIn(uint number, Span<byte> page)
    {
        if (IsSwapped)
        {
            SwapPage(number, page, isPageIn: true);
        }
    }

    public void PageOut(uint number, Span<byte> page)
    {
        fixed (byte* start = page)
        {
            TreePage tree = new(start);
            if (number != 0 && HasEntries(tree.Kind))
            {
                if (tree.SumOfSizes() != page.Length - tree.Upper)
                {
                    tree.Pack(page.Length, Scratch(page.Length));
                }

                page[tree.Lower..tree.Upper].Clear();
            }
        }

        if (IsSwapped)
        {
            SwapPage(number, page, isPageIn: false);
        }
    }

    private static bool HasEntries(PageKind kind) =>
        kind is PageKind.KeyBranch or PageKind.KeyLeaf or PageKind.RecordBranch or PageKind.RecordLeaf;

    // A page from disk is not validated yet. Skip anything out of bounds; PageCheck rejects the page later.
    private static void SwapPage(uint number, Span<byte> bytes, bool isPageIn)
    {
        if (number == 0)
        {
            new TreeHeader(bytes).Swap();
            return;
        }

        fixed (byte* start = bytes)
        {
            TreePage page = new(start);
            if (isPageIn)
            {
                page.SwapHeader();
            }

            PageKind kind = page.Kind;
            int count = HasEntries(kind) && page.Lower <= bytes.Length ? page.Count : 0;
            int lower = page.Lower;
            for (int index = 0; index < count; index++)
            {
                int offset = page.Slots[index];
                Swap.Halves((byte*)(page.Slots + index), 1);
                offset = isPageIn ? page.Slots[index] : offset;
                if (offset >= lower)
                {
                    SwapEntry(kind, start + offset, bytes.Length - offset, isPageIn);
                }
            }

            if (!isPageIn)
            {
                page.SwapHeader();
            }
        }
    }

    private static void SwapEntry(PageKind kind, byte* entry, int available, bool isPageIn)
    {
        int words = kind == PageKind.RecordLeaf ? 1 : 2;
        if (available < 2 * sizeof(uint))
        {
            return;
        }

        if (isPageIn)
        {
            Swap.Words(entry, words);
        }

        if (TreePage.LengthOf(kind, entry) <= available)
        {
            SwapChains(kind, entry);
        }

        if (!isPageIn)
        {
            Swap.Words(entry, words);
        }
    }

    private static void SwapChains(PageKind kind, byte* entry)
    {
        if (kind == PageKind.KeyLeaf)
        {
            KeyLeafEntry pair = new(entry);
            SwapChain(pair.HasBigKey, pair.Key);
            SwapChain(pair.HasBigValue, pair.Value);
        }
        else if (kind == PageKind.KeyBranch)
        {
            KeyBranchEntry separator = new(entry);
            SwapChain(separator.HasBigKey, separator.Key);
        }
        else if (kind == PageKind.RecordLeaf)
        {
            RecordLeafEntry record = new(entry);
            SwapChain(record.HasBigValue, record.Value);
        }
    }

    private static void SwapChain(bool isChain, Span<byte> item)
    {
        if (isChain && item.Length == Chain.Size)
        {
            item[..sizeof(uint)].Reverse();
            item[sizeof(uint)..].Reverse();
        }
    }
}
