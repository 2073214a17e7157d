using System.Collections;
using System.IO.Hashing;

namespace BerkeleyAccess.Formats.Hash.Classic;

/// <summary>What a table holds.</summary>
/// <param name="Pairs">The number of pairs.</param>
/// <param name="Payload">The bytes of all keys and values.</param>
internal readonly record struct ClassicTotals(long Pairs, long Payload)
{
    public ClassicTotals Plus(int pairs, long payload) => new(Pairs + pairs, Payload + payload);
}

/// <summary>Reads a whole db 1.85 hash table, to measure it and to find what is wrong with it.</summary>
internal sealed class ClassicVerifier
{
    private readonly ClassicFile _file;
    private readonly ClassicHeader _header;
    private readonly OverflowPages _overflow;
    private readonly BitArray _reached;
    private readonly HashSet<UInt128> _keysOfBucket = [];
    private readonly ResultBuffer _bigKey = new();
    private readonly KeyHashing? _hashing;
    private readonly Action<DbFault>? _report;

    private ClassicVerifier(ClassicFile file, OverflowPages overflow, KeyHashing? hashing, Action<DbFault>? report)
    {
        (_file, _header, _overflow, _hashing, _report) = (file, file.Header, overflow, hashing, report);
        _reached = new BitArray(_header.OverflowPages);
    }

    public ClassicTotals Totals { get; private set; }

    /// <summary>The pages in buckets' chains, and the buckets that have none.</summary>
    public long ChainPages { get; private set; }

    public long UnusedBytes { get; private set; }

    /// <summary>Walks every chain, and throws if one is broken, or has a page that is marked as free or is in another.</summary>
    public static ClassicVerifier Take(ClassicFile file, OverflowPages overflow)
    {
        ClassicVerifier verifier = new(file, overflow, null, null);
        verifier.Run();
        return verifier;
    }

    /// <summary>
    /// Checks every rule. A count that is too low breaks none, and nor does an overflow page that is neither free nor in a
    /// chain: db 1.85 leaves both.
    /// </summary>
    public static void Verify(ClassicFile file, OverflowPages overflow, KeyHashing hashing, Action<DbFault> report)
    {
        bool isValid = true;
        ClassicVerifier verifier = new(file, overflow, hashing, fault =>
        {
            isValid = false;
            report(fault);
        });
        verifier.Run();
        if (isValid && verifier.Totals.Pairs < file.Header.Count)
        {
            report(new DbFault(0, $"the header counts {file.Header.Count} pairs, but there are {verifier.Totals.Pairs}"));
        }
    }

    private void Run()
    {
        for (int i = 0; i < _header.BitmapCount; i++)
        {
            try
            {
                Reach(_header.Bitmaps[i]);
            }
            catch (DatabaseException e) when (Reported(e))
            {
            }
        }

        uint bucket = 0;
        for (; _file.HasBucket(bucket); bucket++)
        {
            try
            {
                VisitBucket(bucket);
            }
            catch (DatabaseException e) when (Reported(e))
            {
            }
        }

        long beyondFile = _header.MaxBucket + 1L - bucket;
        ChainPages += beyondFile;
        UnusedBytes += beyondFile * _header.PageSize;
    }

    private bool Reported(DatabaseException failure)
    {
        if (_report is null || failure is not { Error: DbError.Damaged, Page: long page })
        {
            return false;
        }

        _report(new DbFault(page, failure.Fault ?? failure.Message));
        return true;
    }

    private void VisitBucket(uint bucket)
    {
        _keysOfBucket.Clear();
        for (BucketWalk walk = new(_file, bucket); walk.MoveNext();)
        {
            if (walk.Address != 0)
            {
                Reach(walk.Address);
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
        if (!page.HasValidFreeSpace() || !page.CanLink())
        {
            _report?.Invoke(new DbFault(number, "the free space does not match the pairs"));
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
        for (BigPairWalk walk = new(_file, pair.First); walk.MoveNext();)
        {
            if (walk.Address != 0)
            {
                Reach(walk.Address);
            }
        }

        if (address == 0)
        {
            _report?.Invoke(new DbFault(pair.First, "a big pair starts on a bucket's own page"));
        }

        if (_hashing is not null)
        {
            Span<byte> key = _bigKey.Reserve(pair.KeyLength);
            BigPairWalk.CopyKey(_file, pair, key);
            CheckKey(bucket, pair.First, key);
        }
    }

    private void CheckKey(uint bucket, uint page, ReadOnlySpan<byte> key)
    {
        if (_hashing is null)
        {
            return;
        }

        uint home = _header.BucketOf(_hashing.Classic(_hashing.Prepare(key)));
        if (home != bucket)
        {
            _report?.Invoke(new DbFault(page, $"a key of bucket {home} is in bucket {bucket}"));
        }
        else if (!_keysOfBucket.Add(XxHash128.HashToUInt128(key)))
        {
            _report?.Invoke(new DbFault(page, $"a key is twice in bucket {bucket}"));
        }
    }

    private void Reach(int address)
    {
        int bit = _header.BitOfAddress(address);
        if (_reached[bit])
        {
            throw _file.Damaged(_header.PageOfAddress(address), "the page is used twice");
        }

        _reached[bit] = true;
        if (!_overflow.IsInUse(bit))
        {
            throw _file.Damaged(_header.PageOfAddress(address), "the page is in use, but marked as free");
        }
    }
}
