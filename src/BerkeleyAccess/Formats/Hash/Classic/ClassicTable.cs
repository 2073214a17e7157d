using System.Numerics;

namespace BerkeleyAccess.Formats.Hash.Classic;

/// <summary>A db 1.85 hash table: linear hashing, with chains of overflow pages. This part opens and reads.</summary>
internal sealed partial class ClassicTable : HashTable
{
    private const int MinNewPageSize = 64;

    /// <summary>Caps the size of a new table's buckets, however many pairs are expected.</summary>
    private const int MaxPresizedBytes = 1 << 30;

    private readonly AccessContext _context;
    private readonly KeyHashing _hashing;
    private readonly HashInfo _info;
    private readonly ClassicHeader _header;
    private readonly OverflowPages _overflow;
    private readonly ChainEditor _chains;
    private readonly BucketSplit _split;
    private readonly BigValues _bigValues;
    private readonly ResultBuffer _scratch = new();
    private bool _isHeaderChanged;

    /// <summary>Null until the table is created or first measured. Kept up to date from then on.</summary>
    private ClassicTotals? _totals;

    private ClassicTable(AccessContext context, KeyHashing hashing, HashInfo info, ClassicHeader header)
    {
        (_context, _hashing, _info, _header) = (context, hashing, info, header);
        File = new ClassicFile(context, header);
        _overflow = new OverflowPages(File);
        _chains = new ChainEditor(File, _overflow);
        _split = new BucketSplit(File, _overflow, _chains, hashing);
        _bigValues = new BigValues(File);
    }

    public ClassicFile File { get; }

    /// <summary>The header's count is unreliable, so the first call reads the whole table.</summary>
    public override long Count => Totals.Pairs;

    /// <summary>db 1.85 may count too few pairs, but never too many.</summary>
    public long CountInHeader => _header.Count;

    public override ScanOrder ScanOrder => new(null, _header.MaxBucket);

    private ClassicTotals Totals => _totals ??= ClassicVerifier.Measure(File, _overflow).Totals;

    /// <summary>Makes a table in an empty file.</summary>
    public static ClassicTable Create(AccessContext context, KeyHashing hashing, HashInfo info)
    {
        int pageSize = info.PageSize(MinNewPageSize);
        uint fillFactor = info.FillFactor == 0 ? ClassicHeader.UnchosenFillFactor : (uint)info.FillFactor;
        uint buckets = (uint)Math.Clamp((info.ExpectedCount + fillFactor - 1) / fillFactor, 2, MaxPresizedBytes / pageSize);
        ByteOrder order = info.ByteOrder.Resolve();
        int depth = BitOperations.Log2(BitOperations.RoundUpToPowerOf2(buckets));
        return Start(context, hashing, info, ClassicHeader.Create(pageSize, order, fillFactor, depth, hashing.Check));
    }

    public static ClassicTable Open(AccessContext context, KeyHashing hashing, HashInfo info, ReadOnlySpan<byte> start)
    {
        if (start.Length < ClassicHeader.Size)
        {
            throw context.Damaged(0, "the file ends within the header");
        }

        ClassicHeader header = ClassicHeader.Read(start);
        if (header.Version is not (1 or 2))
        {
            throw context.WrongFormat(
                $"a hash table of version {(uint)header.Version}; only versions 1 and 2 (db 1.85) are read");
        }

        if (header.FindFault() is string fault)
        {
            throw context.Damaged(0, fault);
        }

        RequireSameFunction(context, hashing, header.HashCheck);
        return new ClassicTable(context, hashing, info, header);
    }

    public override bool TryGet(scoped HashedKey key, out ReadOnlySpan<byte> value)
    {
        BucketWalk walk = WalkTo(key);
        if (!walk.FindKey())
        {
            value = default;
            return false;
        }

        if (walk.IsBig)
        {
            Span<byte> copy = _context.ValueBuffer.Reserve(walk.Big.ValueLength);
            _bigValues.Copy(walk.Big, copy);
            value = copy;
        }
        else
        {
            value = File.ValueAt(walk.Frame, walk.Index);
        }

        return true;
    }

    public override int GetValueLength(HashedKey key) =>
        TryLocate(key, out ReadOnlySpan<byte> value, out BigValues.Bookmark? big) ? big?.Pair.ValueLength ?? value.Length : -1;

    public override int ReadValue(HashedKey key, int offset, Span<byte> destination)
    {
        if (!TryLocate(key, out ReadOnlySpan<byte> value, out BigValues.Bookmark? big))
        {
            return -1;
        }

        return big is null ? value.CopyPart(offset, destination) : _bigValues.Read(big, offset, destination);
    }

    public override bool CanScanIn(ScanOrder order) => order.Seed is null;

    // The bucket's start, and not the key's own rank, which a split would lead to the wrong half.
    public override ulong RankToFind(HashedKey key)
    {
        uint bucket = _header.BucketOf(_hashing.ClassicHash(key));
        return ScanOrder.ClassicRank(bucket, bucket);
    }

    // The first put into an empty bucket changes the bucket's own page.
    public override void InheritFront(HashTable earlier, ReadOnlySpan<uint> changedPages)
    {
        if (earlier is not ClassicTable { Front.HasChains: false } table || !_header.KeepsBucketsOf(table._header))
        {
            return;
        }

        Front = earlier.Front;
        foreach (uint page in changedPages)
        {
            if (_header.BucketOfPage(page) is uint bucket)
            {
                Front.NotePut(ScanOrder.ClassicRank(bucket, bucket));
            }
        }
    }

    public override ulong ReadKeys(ScanOrder order, ulong rank, KeyBatch batch)
    {
        uint originalBucket = (uint)(rank >> 32), bucket = _header.BucketOf(ScanOrder.Reverse((uint)rank));
        if (order.MaxBucket <= _header.MaxBucket && !File.HasBucket(originalBucket))
        {
            return ScanOrder.End;
        }

        ReadKeys(bucket, batch);

        // The original bucket and the current one each cover a range of reversed hashes, and one range contains the other.
        ulong originalEnd = EndOfRun(originalBucket, order.MaxBucket), end = EndOfRun(bucket, _header.MaxBucket);
        batch.HasOtherRanks = (uint)rank != ScanOrder.Reverse(bucket) || end > originalEnd;
        if (end < originalEnd)
        {
            return ((ulong)originalBucket << 32) | end;
        }

        return originalBucket < order.MaxBucket ? ScanOrder.ClassicRank(originalBucket + 1, originalBucket + 1) : ScanOrder.End;
    }

    public override void Verify(Action<DbFault> report)
    {
        Span<byte> stored = stackalloc byte[ClassicHeader.Size];
        File.ReadHeader(stored);
        if (!_isHeaderChanged && ClassicHeader.FindFaultInDerivedFields(stored) is string fault)
        {
            report(new DbFault(0, fault));
        }

        ClassicVerifier.Verify(File, _overflow, _hashing, report);
    }

    public override DbStatistics Measure()
    {
        ClassicVerifier verifier = ClassicVerifier.Measure(File, _overflow);
        return new DbStatistics
        {
            Version = _header.Version,
            ByteOrder = _header.ByteOrder,
            PageSize = _header.PageSize,
            Pages = File.Cache.PageCount,
            FreePages = _overflow.FreeCount,
            Records = verifier.Totals.Pairs,
            Buckets = _header.MaxBucket + 1L,
            Fill = 1 - ((double)verifier.UnusedBytes / (verifier.ChainPages * _header.PageSize)),
        };
    }

    public override HashInfo Describe(HashInfo opened) => opened with
    {
        BucketSize = _header.PageSize,
        FillFactor = _header.FillFactor is ClassicHeader.UnchosenFillFactor or > int.MaxValue ? 0 : (int)_header.FillFactor,
        ByteOrder = _header.ByteOrder,
        Format = opened.Format == HashFormat.Classic ? HashFormat.Classic : HashFormat.Automatic,
    };

    private static ulong EndOfRun(uint bucket, uint maxBucket) =>
        ScanOrder.Reverse(bucket) + (1UL << (32 - ClassicHeader.DepthOf(bucket, maxBucket)));

    private BucketWalk WalkTo(HashedKey key) => new(File, _header.BucketOf(_hashing.ClassicHash(key)), key.Bytes);

    /// <summary>Finds a value without copying it: either its bytes on a page, or the bookmark of a big one.</summary>
    private bool TryLocate(scoped HashedKey key, out ReadOnlySpan<byte> value, out BigValues.Bookmark? big)
    {
        value = default;
        big = _bigValues.Find(key.Bytes);
        if (big is not null)
        {
            return true;
        }

        BucketWalk walk = WalkTo(key);
        if (!walk.FindKey())
        {
            return false;
        }

        if (walk.IsBig)
        {
            big = _bigValues.AddBookmark(key.Bytes, walk.Big);
        }
        else
        {
            value = File.ValueAt(walk.Frame, walk.Index);
        }

        return true;
    }

    private void ReadKeys(uint bucket, KeyBatch batch)
    {
        BucketWalk walk = new(File, bucket);
        while (walk.MoveNext())
        {
            if (walk.IsBig)
            {
                BigPairWalk.CopyKey(File, walk.Big, batch.Add(walk.Big.KeyLength, default));
                continue;
            }

            ClassicPage page = walk.Pairs;
            for (int index = 0, count = page.PairCount; index < count; index++)
            {
                int keyOffset = page.KeyOffset(index), valueOffset = page.ValueOffset(index);
                ReadOnlySpan<byte> key = page.Key(index);
                key.CopyTo(batch.Add(key.Length, new PairLocation(walk.Page, keyOffset, valueOffset, keyOffset - valueOffset)));
            }
        }

        Front.HasChains |= batch.Count == 0 && walk.Address != 0;
    }
}
