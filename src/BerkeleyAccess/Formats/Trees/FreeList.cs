using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Trees;

/// <summary>The free pages, linked through their headers. Freeing wipes a page: only its number and link remain.</summary>
internal sealed class FreeList(AccessContext context)
{
    private readonly PageCache _cache = context.Cache;

    /// <summary>The first free page, or 0. The owner of the list keeps this in its file's header.</summary>
    public uint Head { get; set; }

    /// <summary>Returns a zeroed, dirty page: a free one, or else a new one at the end of the file.</summary>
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

    /// <summary>Wipes a page and sets its link. The caller must link it into the list.</summary>
    public void Wipe(uint number, uint next)
    {
        Frame frame = _cache.Overwrite(number);
        TreePage page = new(frame);
        page.Number = number;
        page.Next = next;
        _cache.Release(frame);
    }

    /// <summary>Whether the list is empty or starts with a wiped page. A list that db 1.85 wrote last may be stale.</summary>
    public bool IsTrusted() => Head == 0 || (Head < _cache.PageCount && IsWiped(new TreePage(_cache.Get(Head)), Head));

    /// <summary>Claims the list's pages, and returns their count. Call it after claiming all pages in use.</summary>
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

            // db 1.85 does not wipe pages, but adds them only at the head, so an unwiped page never follows a wiped one.
            mustBeWiped = isWiped;
            (from, number) = (number, page.Next);
            _cache.Release(frame);
        }

        return count;
    }

    private static bool IsWiped(TreePage page, uint number) => page.Number == number && page.Flags == 0;
}
