namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>A database's comparers and hash function. Null means unknown, and skips the checks that need it.</summary>
internal readonly record struct KeyRules(KeyComparer? Compare, KeyHasher? Hash, KeyComparer? CompareValues = null)
{
    public static int ByBytes(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) => left.SequenceCompareTo(right);
}

/// <summary>Checks a file as a whole: its length, its free list, and that every page has one owner.</summary>
internal sealed class FileVerifier(PageReader reader, Action<DbFault>? report)
{
    private readonly PageLedger _ledger = new(reader.Context, report);

    /// <summary>
    /// Checks one database of the file. The others are walked only to learn which pages are theirs, unless it is the catalog.
    /// </summary>
    public void Run(Meta own, KeyRules rules)
    {
        new DatabaseVerifier(reader, _ledger, own, rules).Run();
        _ledger.Try(() =>
        {
            Meta first = reader.ReadMeta(0);
            CountFreePages(first);

            // db_upgrade leaves the last page one too high, and a hash table may count pages that it has only set aside. A
            // missing page that is in use is a fault of its own.
            if (first.LastPage > reader.EndOfFile(first.LastPage))
            {
                _ledger.Report(0, $"the last page should be {first.LastPage}, but the file has only {reader.PageCount} pages");
            }

            if (first.IsCatalog)
            {
                WalkOthers(first, own);
            }

            // After a fault, every page that it made unreachable would be reported as leaked.
            if (!_ledger.HasFaults)
            {
                FindLeaks(first);
            }
        });
    }

    public DbStatistics Measure(Meta own) => new DatabaseVerifier(reader, _ledger, own, default).Run() with
    {
        Version = own.Version,
        ByteOrder = reader.Layout.Integers.Order,
        PageSize = reader.Layout.PageSize,
        Pages = reader.PageCount,
        FreePages = CountFreePages(reader.ReadMeta(0)),
    };

    private long CountFreePages(Meta first)
    {
        long count = 0;
        for (uint previous = 0, number = first.FirstFree; number != 0; count++)
        {
            _ledger.Claim(number, previous, "the free list");
            (previous, number) = (number, reader.GetFree(number).Next);
            reader.Release(previous);
        }

        return count;
    }

    private void WalkOthers(Meta first, Meta own)
    {
        if (!own.IsCatalog)
        {
            new DatabaseVerifier(reader, _ledger, first, new KeyRules(KeyRules.ByBytes, Hash: null)).Run();
            _ledger.IsMuted = true;
        }

        try
        {
            foreach ((_, uint page) in Catalog.Entries(reader, first).Where(entry => entry.MetaPage != own.Page))
            {
                new DatabaseVerifier(reader, _ledger, reader.ReadMeta(page), default).Run();
            }
        }
        catch (DatabaseException other) when (other.Error is DbError.Damaged or DbError.WrongFormat or DbError.TooLarge)
        {
            _ledger.Report(other);
        }

        _ledger.IsMuted = false;
    }

    private void FindLeaks(Meta first)
    {
        for (uint number = 1; number < reader.PageCount; number++)
        {
            if (!_ledger.IsClaimed(number))
            {
                // Older hash tables do not say which pages they have set aside. Free ones may lie beyond the last.
                ItemPage page = reader.Get(number);
                if (!page.IsUnusedBucket && !(page.Type == PageType.Free && first.LastPage != 0 && number > first.LastPage))
                {
                    _ledger.Report(number, "it is neither in use nor on the free list");
                }

                reader.Release(number);
            }
        }
    }
}
