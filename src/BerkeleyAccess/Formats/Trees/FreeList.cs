using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Trees;

/// <summary>The pages that wait to be reused, linked through their headers. Apart from number and link they are zeros.</summary>
internal sealed class FreeList(AccessContext context)
{
    private readonly PageCache _cache = context.Cache;

    /// <summary>The first free page, or 0. The owner of the list keeps this in its file's header.</summary>
    public uint Head { get; set; }

    /// <summary>Gives a zeroed, dirty page: a free one, or else a new one at the end of the file.</summary>
    public Frame Allocate()
    {
        uint number = Head;
        if (number == 0)
        {
            return _cache.New();
        }

        TreePage page = new(_cache.Get(number));
        if (!IsWiped(page, number))
        {
            throw context.Damaged(number, "it is on the free list, but is not free");
        }

        Head = page.Next;
        return _cache.Overwrite(number);
    }

    /// <summary>Wipes a page and puts it first on the list. The caller must not use its frame again.</summary>
    public void Free(uint number)
    {
        Wipe(number, Head);
        Head = number;
    }

    /// <summary>Makes a page a free one with a given successor. The caller sees to it that the list leads there.</summary>
    public void Wipe(uint number, uint next)
    {
        Frame frame = _cache.Overwrite(number);
        TreePage page = new(frame);
        page.Number = number;
        page.Next = next;
        _cache.Release(frame);
    }

    /// <summary>Whether the list is empty or starts with a page that we freed, as opposed to one that db 1.85 did.</summary>
    public bool IsTrusted() => Head == 0 || (Head < _cache.PageCount && IsWiped(new TreePage(_cache.Get(Head)), Head));

    /// <summary>Claims the pages of the list, and returns their number.</summary>
    /// <param name="ledger">Has all the pages that are in use by now.</param>
    public long Claim(PageLedger ledger)
    {
        long count = 0;
        bool mustBeWiped = false;
        for (uint number = Head, from = 0; number != 0 && ledger.TryClaim(number, from, "the free list"); count++)
        {
            Frame frame = _cache.Get(number);
            TreePage page = new(frame);
            bool isWiped = IsWiped(page, number);
            if (mustBeWiped && !isWiped)
            {
                ledger.Report(number, "it is on the free list, but is not free");
            }

            // db 1.85 adds its pages at the head only, so none of them follows one of ours.
            mustBeWiped = isWiped;
            (from, number) = (number, page.Next);
            _cache.Release(frame);
        }

        return count;
    }

    private static bool IsWiped(TreePage page, uint number) => page.Number == number && page.Flags == 0;
}
