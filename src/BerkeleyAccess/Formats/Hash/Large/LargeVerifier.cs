using System.IO.Hashing;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Hash.Large;

/// <summary>Reads a whole large hash table to measure or verify it.</summary>
internal sealed class LargeVerifier(AccessContext context, LargeTable table, Action<DbFault>? report)
{
    private readonly PageCache _cache = context.Cache;
    private readonly PageLedger _ledger = new(context, report);
    private readonly HashSet<UInt128> _keysOfBucket = [];
    private readonly ResultBuffer _chainedKey = new();

    // Null when only measuring, which leaves keys and overflow chains unread.
    private KeyHashing? _hashing;
    private long _buckets, _bucketPages, _records, _unusedBytes, _freePages;

    public static DbStatistics Measure(AccessContext context, LargeTable table)
    {
        LargeVerifier verifier = new(context, table, report: null);
        verifier.Run();
        return new DbStatistics
        {
            Version = (int)LargeHeader.CurrentVersion,
            ByteOrder = ByteOrder.LittleEndian,
            PageSize = context.Cache.PageSize,
            Pages = context.Cache.PageCount,
            FreePages = verifier._freePages,
            Records = verifier._records,
            Buckets = verifier._buckets,
            Fill = 1 - ((double)verifier._unusedBytes / (verifier._bucketPages * context.Cache.PageSize)),
        };
    }

    public void Verify(KeyHashing hashing, uint pagesInHeader)
    {
        _hashing = hashing;
        if (pagesInHeader > _cache.PageCount)
        {
            _ledger.Report(_cache.PageCount, $"the file has been cut short: it had {pagesInHeader} pages");
        }

        Run();

        // A fault makes the pages behind it unreachable. Do not report the resulting miscounts and leaks as further faults.
        bool isValid = !_ledger.HasFaults;
        if (isValid && (_records != table.Count || _bucketPages != table.Buckets.Pages))
        {
            string claimed = $"{table.Count} pairs on {table.Buckets.Pages} pages";
            _ledger.Report(0, $"the header counts {claimed}, but there are {_records} on {_bucketPages}");
        }

        foreach (uint number in _ledger.Unclaimed())
        {
            if (TryCheck(() => _cache.Release(_cache.Get(number))) && isValid)
            {
                _ledger.Report(number, "it is neither in use nor on the free list");
            }
        }
    }

    private bool TryCheck(Action check)
    {
        try
        {
            check();
            return true;
        }
        catch (DatabaseException damage) when (damage.Error == DbError.Damaged && _hashing is not null)
        {
            if (damage.Page is long page and <= uint.MaxValue && page < _cache.PageCount && !_ledger.IsClaimed((uint)page))
            {
                _ledger.TryClaim((uint)page, 0, "a check");
            }

            _ledger.Report(damage);
            return false;
        }
    }

    private void Run()
    {
        BucketDirectory directory = table.Directory;
        _ledger.TryClaim(0, 0, "the header");
        for (uint index = 0; index < directory.PageCount; index++)
        {
            _ledger.TryClaim(directory.FirstPage + index, 0, "the directory");
        }

        // Skip slots that point to the bucket just visited: they were checked with it, or would repeat its fault.
        uint last = uint.MaxValue, unreadable = 0;
        for (int slot = 0; slot < directory.Slots; slot++)
        {
            uint number = last;
            if (directory.PageOfSlot(slot) != unreadable && !TryCheck(() => number = directory.BucketAt(slot)))
            {
                unreadable = directory.PageOfSlot(slot);
            }

            if (number != last && _ledger.TryClaim(number, directory.PageOfSlot(slot), "the directory"))
            {
                TryCheck(() => VisitBucket(slot));
            }

            last = number;
            _cache.BeginCall();
        }

        TryCheck(VisitFreeList);
    }

    private void VisitFreeList()
    {
        // FreeList.Claim tolerates unwiped pages at the head, which db 1.85 leaves. This format never has them.
        _freePages = table.FreeList.Claim(_ledger);
        if (_freePages > 0 && !table.FreeList.IsTrusted())
        {
            _ledger.Report(table.FreeList.Head, "it is on the free list, but is not free");
        }
    }

    private void VisitBucket(int slot)
    {
        BucketDirectory directory = table.Directory;
        uint prefix = (uint)((long)slot << (32 - directory.Depth)), steps = 0;
        Frame frame = table.Buckets.Head(prefix);
        BucketPage head = table.Buckets.View(frame);
        long end = head.PrefixEnd;
        bool hasItsSlots = head.Prefix == prefix && head.Depth <= directory.Depth;
        for (int other = slot; hasItsSlots && other <= directory.SlotOf(end) && other < directory.Slots; other++)
        {
            hasItsSlots = directory.BucketAt(other) == frame.Number == other < directory.SlotOf(end);
        }

        if (!hasItsSlots)
        {
            _ledger.Report(frame.Number, "the slots that lead to this bucket are not those of its hashes");
        }

        _buckets++;
        _keysOfBucket.Clear();
        for (; !frame.IsNull; frame = table.Buckets.Next(frame, ref steps))
        {
            BucketPage page = table.Buckets.View(frame);
            VisitPage(page, frame.Number, prefix, end);
            if (page.Next != 0 && !_ledger.TryClaim(page.Next, frame.Number, "a bucket"))
            {
                return;
            }
        }
    }

    private void VisitPage(BucketPage page, uint number, uint prefix, long end)
    {
        _bucketPages++;
        _records += page.Count;
        _unusedBytes += page.FreeBytes;
        for (int index = 0; _hashing is not null && index < page.Count; index++)
        {
            BucketRecord record = page.Record(index);
            if (record.Hash < prefix || record.Hash >= end || page.Tags[index] != (byte)record.Hash)
            {
                _ledger.Report(number, $"the hash of record {index} does not match its bucket or its tag");
            }

            if (record.IsValueChained)
            {
                table.Chains.Claim(record.ValueChain, number, _ledger);
            }

            if (!record.IsKeyChained || table.Chains.Claim(record.KeyChain, number, _ledger))
            {
                ReadOnlySpan<byte> key = record.IsKeyChained ? table.Chains.Read(record.KeyChain, _chainedKey) : record.Key;
                CheckKey(key, record.Hash, number, _hashing);
            }
        }
    }

    private void CheckKey(ReadOnlySpan<byte> key, uint hash, uint page, KeyHashing hashing)
    {
        if (table.ScanOrder.RankOf(hashing.Prepare(key), hashing) != hash)
        {
            _ledger.Report(page, "a key does not have the hash that is stored with it");
        }
        else if (!_keysOfBucket.Add(XxHash128.HashToUInt128(key)))
        {
            _ledger.Report(page, "a key is twice in its bucket");
        }
    }
}
