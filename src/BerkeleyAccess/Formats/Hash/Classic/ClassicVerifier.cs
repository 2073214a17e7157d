using System.IO.Hashing;

namespace BerkeleyAccess.Formats.Hash.Classic;

/// <summary>A table's number of pairs, and its payload: the bytes of all keys and values.</summary>
internal readonly record struct ClassicTotals(long Pairs, long Payload)
{
    public ClassicTotals Plus(int pairs, long payload) => new(Pairs + pairs, Payload + payload);
}

/// <summary>
/// Reads a whole db 1.85 hash table to measure or verify it. When only measuring, <c>hashing</c> is null, and neither keys nor
/// free space are checked.
/// </summary>
internal sealed class ClassicVerifier(ClassicFile file, OverflowPages overflow, PageLedger ledger, KeyHashing? hashing)
{
    private readonly ClassicHeader _header = file.Header;
    private readonly HashSet<UInt128> _keysOfBucket = [];
    private readonly ResultBuffer _bigKey = new();

    public ClassicTotals Totals { get; private set; }

    /// <summary>The pages in all chains, counting one for each bucket beyond the end of the file.</summary>
    public long ChainPages { get; private set; }

    public long UnusedBytes { get; private set; }

    /// <summary>Walks every chain, and throws if one is broken, or has a page that is marked as free or is in another.</summary>
    public static ClassicVerifier Measure(ClassicFile file, OverflowPages overflow)
    {
        ClassicVerifier verifier = new(file, overflow, new PageLedger(file.Context, report: null), hashing: null);
        verifier.Run();
        return verifier;
    }

    /// <summary>Reports every fault. It tolerates a low count and leaked overflow pages, because db 1.85 leaves both.</summary>
    public static void Verify(ClassicFile file, OverflowPages overflow, KeyHashing hashing, Action<DbFault> report)
    {
        PageLedger ledger = new(file.Context, report);
        ClassicVerifier verifier = new(file, overflow, ledger, hashing);
        verifier.Run();
        if (!ledger.HasFaults && verifier.Totals.Pairs < file.Header.Count)
        {
            report(new DbFault(0, $"the header counts {file.Header.Count} pairs, but there are {verifier.Totals.Pairs}"));
        }
    }

    private void Run()
    {
        for (int i = 0; i < _header.BitmapCount; i++)
        {
            ledger.Try(() => Claim(_header.Bitmaps[i], 0, "the header"));
        }

        uint bucket = 0;
        for (; file.HasBucket(bucket); bucket++)
        {
            ledger.Try(() => VisitBucket(bucket));
        }

        long beyondFile = _header.MaxBucket + 1L - bucket;
        ChainPages += beyondFile;
        UnusedBytes += beyondFile * _header.PageSize;
    }

    private void VisitBucket(uint bucket)
    {
        _keysOfBucket.Clear();
        for (BucketWalk walk = new(file, bucket); walk.MoveNext();)
        {
            if (walk.Address != 0)
            {
                Claim(walk.Address, walk.Previous, "a bucket");
            }

            if (walk.IsBig)
            {
                VisitBigPair(bucket, walk.Big, walk.Address);
            }
            else
            {
                VisitPairs(bucket, walk.Page, walk.Pairs);
            }
        }
    }

    private void VisitPairs(uint bucket, uint number, ClassicPage page)
    {
        ChainPages++;
        UnusedBytes += Math.Max(0, page.Room);
        if (hashing is not null && !(page.HasValidFreeSpace() && page.CanLink()))
        {
            ledger.Report(number, "the free space does not match the pairs");
        }

        for (int index = 0; index < page.PairCount; index++)
        {
            Totals = Totals.Plus(1, page.Key(index).Length + page.Value(index).Length);
            CheckKey(bucket, number, page.Key(index));
        }
    }

    private void VisitBigPair(uint bucket, in BigPair pair, int address)
    {
        long length = (long)pair.KeyLength + pair.ValueLength;
        Totals = Totals.Plus(1, length);
        ChainPages += pair.Pages;
        UnusedBytes += Math.Max(0, ((long)pair.Pages * ClassicPage.PieceCapacity(_header.PageSize)) - length);
        for (BigPairWalk walk = new(file, pair.First); walk.MoveNext();)
        {
            if (walk.Address != 0)
            {
                Claim(walk.Address, pair.First, "a big pair");
            }
        }

        if (hashing is not null && address == 0)
        {
            ledger.Report(pair.First, "a big pair starts on a bucket's own page");
        }

        if (hashing is not null)
        {
            Span<byte> key = _bigKey.Reserve(pair.KeyLength);
            BigPairWalk.CopyKey(file, pair, key);
            CheckKey(bucket, pair.First, key);
        }
    }

    private void CheckKey(uint bucket, uint page, ReadOnlySpan<byte> key)
    {
        if (hashing is null)
        {
            return;
        }

        uint expected = _header.BucketOf(hashing.ClassicHash(hashing.Prepare(key)));
        if (expected != bucket)
        {
            ledger.Report(page, $"a key of bucket {expected} is in bucket {bucket}");
        }
        else if (!_keysOfBucket.Add(XxHash128.HashToUInt128(key)))
        {
            ledger.Report(page, $"a key is twice in bucket {bucket}");
        }
    }

    private void Claim(int address, uint from, string owner)
    {
        ledger.Claim(_header.PageOfAddress(address), from, owner);
        if (!overflow.IsInUse(_header.BitOfAddress(address)))
        {
            throw file.Damaged(_header.PageOfAddress(address), "the page is in use, but marked as free");
        }
    }
}
