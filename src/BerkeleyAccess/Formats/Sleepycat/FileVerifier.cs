namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Checks what concerns a file as a whole: its length, its free list, and that every page has one owner.</summary>
internal sealed class FileVerifier(PageReader reader, Action<DbFault> report)
{
    private readonly SparseBitSet _claimed = new();
    private readonly List<(int Start, int End)> _extents = [];
    private bool _isSilent;
    private bool _foundFault;

    public PageReader Reader => reader;

    /// <summary>Checks one database of the file. The others are walked only to learn which pages are theirs.</summary>
    public void Run(Meta own, KeyRules rules)
    {
        new DatabaseVerifier(this, own, rules).Run();
        Guard(() =>
        {
            Meta first = reader.ReadMeta(0);
            CountFreePages(first);
            if (first.LastPage >= reader.PageCount)
            {
                Report(0, $"the last page should be {first.LastPage}, but the file has only {reader.PageCount} pages");
            }

            if (own.Page != 0)
            {
                WalkOthers(first, own);
            }

            // After any fault, the pages behind it would all show up here.
            if (!_foundFault)
            {
                FindLeaks(first);
            }
        });
    }

    public DbStatistics Measure(Meta own) => new DatabaseVerifier(this, own, default).Run() with
    {
        Version = own.Version,
        ByteOrder = reader.Layout.IntegerReader.Order,
        PageSize = reader.Layout.PageSize,
        Pages = reader.PageCount,
        FreePages = CountFreePages(reader.ReadMeta(0)),
    };

    public void Report(long page, string problem)
    {
        _foundFault = true;
        if (!_isSilent)
        {
            report(new DbFault(page, problem));
        }
    }

    /// <summary>Runs a part of the check. Damage ends that part, and not the others.</summary>
    public void Guard(Action part)
    {
        try
        {
            part();
        }
        catch (DatabaseException damage) when (damage.Error == DbError.Damaged)
        {
            Report(damage.Page!.Value, damage.Fault!);
        }
    }

    public bool IsClaimed(uint page) => _claimed.Contains(page);

    /// <summary>Notes that a page is in use. No walk gets past a second claim, so each page is walked once.</summary>
    public void Claim(uint page, uint referrer)
    {
        if (page >= reader.PageCount)
        {
            throw reader.Damaged(referrer, $"it refers to page {page}, past the end of the file");
        }

        if (!_claimed.Add(page))
        {
            throw reader.Damaged(page, $"it is used twice, the second time by page {referrer}");
        }
    }

    /// <summary>Checks that the items of a page lie apart, and above its free space.</summary>
    public void CheckSpace(in ItemPage page)
    {
        _extents.Clear();
        for (int slot = 0; slot < page.Count; slot++)
        {
            if (!page.RepeatsKey(slot))
            {
                int footprint = reader.ItemAt(page, slot).Footprint;
                _extents.Add((page.OffsetAt(slot), page.OffsetAt(slot) + footprint));
            }
        }

        _extents.Sort();
        int end = page.Lowest;
        bool areApart = end >= page.SlotsEnd && end <= reader.Layout.PageSize;
        foreach ((int Start, int End) extent in _extents)
        {
            areApart &= extent.Start >= end;
            end = extent.End;
        }

        if (!areApart)
        {
            Report(page.Number, "its items overlap each other or its free space");
        }
    }

    private long CountFreePages(Meta first)
    {
        long count = 0;
        for (uint previous = 0, number = first.FirstFree; number != 0; count++)
        {
            Claim(number, previous);
            ItemPage page = reader.Get(number);
            if (page.Type != PageType.Free)
            {
                throw reader.Damaged(number, "it is on the free list, but not marked as free");
            }

            (previous, number) = (number, page.Next);
            reader.Release(previous);
        }

        return count;
    }

    private void WalkOthers(Meta first, Meta own)
    {
        new DatabaseVerifier(this, first, new KeyRules(OrderCheck.Bytes, Hash: null)).Run();
        _isSilent = true;
        try
        {
            foreach ((_, uint page) in Catalog.Entries(reader, first).Where(entry => entry.MetaPage != own.Page))
            {
                new DatabaseVerifier(this, reader.ReadMeta(page), default).Run();
            }
        }
        catch (DatabaseException other) when (other.Error is DbError.Damaged or DbError.WrongFormat or DbError.TooLarge)
        {
            _foundFault = true;
        }

        _isSilent = false;
    }

    private void FindLeaks(Meta first)
    {
        uint last = first.LastPage == 0 ? reader.PageCount - 1 : first.LastPage;
        for (uint number = 1; number <= last; number++)
        {
            if (!_claimed.Contains(number))
            {
                // A hash table sets pages aside for the buckets that it does not have yet.
                ItemPage page = reader.Get(number);
                if (!page.IsBlank && !(page.IsBucket && page.Count == 0))
                {
                    Report(number, "it is neither in use nor on the free list");
                }

                reader.Release(number);
            }
        }
    }
}
