using System.Runtime.CompilerServices;
using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Hash.Large;

/// <summary>A hash table in the large format, built on <see cref="Buckets"/> and the btree's overflow chains.</summary>
internal sealed unsafe class LargeTable : HashTable
{
    private readonly AccessContext _context;
    private readonly PageCache _cache;
    private readonly KeyHashing _hashing;
    private readonly ulong _seed;
    private readonly int _pageSize;
    private LargeHeader _stored;
    private long _count;

    private LargeTable(AccessContext context, KeyHashing hashing, LargeHeader header)
    {
        (_context, _cache, _hashing) = (context, context.Cache, hashing);
        (_stored, _seed, _pageSize, _count) = (header, header.Seed, header.PageSize, header.Count);
        FreeList = new FreeList(context) { Head = header.FirstFreePage };
        Chains = new OverflowChains(context, FreeList, _pageSize - LargePageCodec.ChecksumSize);
        Directory = new BucketDirectory(context, _pageSize, header.FirstDirectoryPage, header.Depth);
        Buckets = new Buckets(context, Directory, FreeList, _pageSize, header.BucketPages);
    }

    public FreeList FreeList { get; }

    public OverflowChains Chains { get; }

    public BucketDirectory Directory { get; }

    public Buckets Buckets { get; }

    public override long Count => _count;

    public override ScanOrder ScanOrder => new(_seed, 0);

    public static void RequireLittleEndian(AccessContext context)
    {
        if (!BitConverter.IsLittleEndian)
        {
            throw context.WrongFormat("the large hash format needs a little-endian machine");
        }
    }

    /// <summary>Makes a table in an empty file.</summary>
    public static LargeTable Create(AccessContext context, KeyHashing hashing, int pageSize, ulong seed)
    {
        LargeTable table = CreateWithoutBuckets(context, hashing, pageSize, seed, 0);
        table.Buckets.Start(0, 0);
        return table;
    }

    /// <summary>Makes a table in an empty file. The caller starts a bucket for each slot before a key goes there.</summary>
    public static LargeTable CreateWithoutBuckets(AccessContext context, KeyHashing hashing, int pageSize, ulong seed, int depth)
    {
        RequireLittleEndian(context);
        context.Cache.Configure(pageSize, 0, new LargePageCodec(context));
        context.Cache.New();
        LargeTable table = new(context, hashing, new LargeHeader
        {
            Signature = BitConverter.ToUInt32(LargeHeader.Magic),
            Version = LargeHeader.CurrentVersion,
            PageSize = pageSize,
            Seed = seed,
            HashCheck = hashing.Check,
            Depth = depth,
            FirstDirectoryPage = 1,
            BucketPages = 1u << depth,
        });
        table.Directory.WriteEmpty();
        return table;
    }

    public static LargeTable Open(AccessContext context, KeyHashing hashing, ReadOnlySpan<byte> start)
    {
        RequireLittleEndian(context);
        LargeHeader header = start.Length >= LargeHeader.Size
            ? LargeHeader.Read(start)
            : throw context.Damaged(0, "the file ends within the header");
        if (header.Version != LargeHeader.CurrentVersion)
        {
            throw context.WrongFormat($"a large hash table of version {header.Version}, which needs a later BerkeleyAccess");
        }

        if (!header.HasValidPageSize)
        {
            throw context.Damaged(0, $"the page size is {(uint)header.PageSize}");
        }

        context.Cache.Configure(header.PageSize, 0, new LargePageCodec(context));
        header = LargeHeader.Read(context.Cache.Get(0).Bytes) with { PageSize = header.PageSize };
        RequireSameFunction(context, hashing, header.HashCheck);
        LargeTable table = new(context, hashing, header);
        uint pages = context.Cache.PageCount;
        if ((uint)header.Depth > BucketDirectory.MaxDepth || header.FirstDirectoryPage + (long)table.Directory.PageCount > pages)
        {
            throw context.Damaged(0, "the directory does not lie within the file");
        }

        if (header.BucketPages >= header.Pages || header.Count < 0)
        {
            throw context.Damaged(0, "the header's counts are impossible");
        }

        // Refuse to write to a truncated file: new pages would reuse the numbers of lost ones, which links still point to.
        return context.IsReadOnly || pages >= header.Pages
            ? table
            : throw context.Damaged(pages, $"the file has been cut short: it had {header.Pages} pages");
    }

    public override bool TryGet(scoped HashedKey key, out ReadOnlySpan<byte> value)
    {
        uint hash = HashOf(key);
        Frame frame = Buckets.Head(hash);
        int index = Find(ref frame, hash, key.Bytes);
        if (index < 0)
        {
            value = default;
            return false;
        }

        BucketRecord record = Buckets.View(frame).Record(index);
        value = record.IsValueChained ? Chains.Read(record.ValueChain, _context.ValueBuffer) : record.Value;
        return true;
    }

    public override int GetValueLength(HashedKey key)
    {
        if (!TryFind(key, out _, out BucketRecord record))
        {
            return -1;
        }

        return record.IsValueChained ? Chains.LengthOf(record.ValueChain) : record.Value.Length;
    }

    public override int ReadValue(HashedKey key, int offset, Span<byte> destination)
    {
        if (!TryFind(key, out _, out BucketRecord record))
        {
            return -1;
        }

        return record.IsValueChained
            ? Chains.Read(record.ValueChain, offset, destination)
            : record.Value.CopyPart(offset, destination);
    }

    public override Outcome Put(HashedKey key, ReadOnlySpan<byte> value, bool overwrite)
    {
        uint hash = HashOf(key);
        Frame frame = Buckets.Head(hash);
        RecordShape shape = RecordShape.Of(key.Bytes.Length, value.Length, _pageSize);
        int index = Find(ref frame, hash, key.Bytes);
        if (index >= 0)
        {
            if (!overwrite)
            {
                return Outcome.KeyExists;
            }

            BucketRecord old = Buckets.View(frame).Record(index);
            if (!old.IsValueChained && old.Value.Length == value.Length)
            {
                _cache.MarkDirty(frame);
                value.CopyTo(old.Value);
                return Outcome.Done;
            }

            Remove(frame, index);
        }

        if (shape.IsKeyChained || shape.IsValueChained)
        {
            AddChained(hash, shape, key.Bytes, value);
        }
        else
        {
            // Fetch the first page again if the search moved past it and released it, or if the removal may have freed it.
            Frame head = index < 0 && Buckets.View(frame).Kind == LargePageKind.Bucket ? frame : Buckets.Head(hash);
            Buckets.Add(head, hash, shape.Size).Write(hash, shape, key.Bytes, value);
        }

        _count++;
        return Outcome.Done;
    }

    public override Outcome Extend(HashedKey key, ReadOnlySpan<byte> tail)
    {
        if (!TryFind(key, out Frame frame, out BucketRecord record) || !record.IsValueChained)
        {
            return Outcome.NotExtensible;
        }

        Chain longer = Chains.Append(record.ValueChain, tail);
        _cache.MarkDirty(frame);
        Chain.BytesOf(longer).CopyTo(record.Value);
        return Outcome.Done;
    }

    public override bool Delete(HashedKey key)
    {
        uint hash = HashOf(key);
        Frame frame = Buckets.Head(hash);
        int index = Find(ref frame, hash, key.Bytes);
        if (index >= 0)
        {
            Remove(frame, index);
        }

        return index >= 0;
    }

    public override bool CanScanIn(ScanOrder order) => order.Seed == _seed;

    public override ulong RankToFind(HashedKey key) => HashOf(key);

    public override void InheritFront(HashTable earlier, ReadOnlySpan<uint> changedPages)
    {
        if (earlier.ScanOrder != ScanOrder)
        {
            return;
        }

        foreach (uint number in changedPages)
        {
            if (number > 0 && number < _cache.PageCount)
            {
                NoteKeys(_cache.Get(number), earlier.Front);
            }
        }

        Front = earlier.Front;
    }

    public override ulong ReadKeys(ScanOrder order, ulong rank, KeyBatch batch)
    {
        Frame frame = Buckets.Head((uint)rank);
        long end = Buckets.View(frame).PrefixEnd, bytesLeft = (long)_cache.PageCount * _pageSize;
        batch.HasOtherRanks = Buckets.View(frame).Prefix != rank;
        for (uint steps = 0; ; frame = Buckets.Next(frame, ref steps))
        {
            BucketPage page = Buckets.View(frame);
            ReadKeys(page, frame.Number, batch, ref bytesLeft);
            if (page.Next == 0)
            {
                break;
            }
        }

        _cache.Release(frame);
        if (end > uint.MaxValue)
        {
            return ScanOrder.End;
        }

        Buckets.PrefetchAll((uint)end);
        return (ulong)end;
    }

    public override HashTable Clear()
    {
        _cache.Truncate();
        return Create(_context, _hashing, _pageSize, _seed);
    }

    public override void Flush()
    {
        LargeHeader header = _stored with
        {
            Count = _count,
            Depth = Directory.Depth,
            FirstDirectoryPage = Directory.FirstPage,
            FirstFreePage = FreeList.Head,
            BucketPages = Buckets.Pages,
            Pages = Math.Max(_stored.Pages, _cache.PageCount),
        };
        if (header != _stored && !_context.IsReadOnly)
        {
            header.Write(_cache.Overwrite(0).Bytes);
            _stored = header;
        }
    }

    public override void Verify(Action<DbFault> report) =>
        new LargeVerifier(_context, this, report).Verify(_hashing, _stored.Pages);

    public override DbStatistics Measure() => LargeVerifier.Measure(_context, this);

    public override HashInfo Describe(HashInfo opened) =>
        opened with { BucketSize = _pageSize, ByteOrder = ByteOrder.LittleEndian, Format = HashFormat.Large };

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private uint HashOf(HashedKey key) => _hashing.LargeHash(key, _seed);

    /// <summary>
    /// Searches a bucket from its first page. Leaves the frame on the key's page and returns its index there, or leaves it on the
    /// last page and returns -1.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Find(ref Frame frame, uint hash, ReadOnlySpan<byte> key)
    {
        int index = IndexOf(Buckets.View(frame), hash, key);
        if (index < 0 && Buckets.View(frame).Next != 0)
        {
            (frame, index) = FindInTail(frame, hash, key);
        }

        return index;
    }

    private (Frame, int) FindInTail(Frame frame, uint hash, ReadOnlySpan<byte> key)
    {
        int index = -1;
        for (uint steps = 0; index < 0 && Buckets.View(frame).Next != 0;)
        {
            frame = Buckets.Next(frame, ref steps, key);
            index = IndexOf(Buckets.View(frame), hash, key);
        }

        return (frame, index);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int IndexOf(BucketPage page, uint hash, ReadOnlySpan<byte> key)
    {
        for (TagMatches matches = new(page.Tags, (byte)hash); matches.MoveNext(out int index);)
        {
            BucketRecord record = page.Record(index);
            if (record.Hash == hash && (record.IsKeyChained ? IsInChain(key, record.KeyChain) : record.Key.SequenceEqual(key)))
            {
                return index;
            }
        }

        return -1;
    }

    private bool IsInChain(ReadOnlySpan<byte> key, Chain chain) => key.Length == chain.Length && Chains.Compare(key, chain) == 0;

    private bool TryFind(scoped HashedKey key, out Frame frame, out BucketRecord record)
    {
        uint hash = HashOf(key);
        frame = Buckets.Head(hash);
        int index = Find(ref frame, hash, key.Bytes);
        record = index < 0 ? default : Buckets.View(frame).Record(index);
        return index >= 0;
    }

    private void AddChained(uint hash, RecordShape shape, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        Chain keyChain = shape.IsKeyChained ? Chains.Write(key) : default;
        Chain valueChain = shape.IsValueChained ? Chains.Write(value) : default;
        ReadOnlySpan<byte> keyField = shape.IsKeyChained ? Chain.BytesOf(in keyChain) : key;
        ReadOnlySpan<byte> valueField = shape.IsValueChained ? Chain.BytesOf(in valueChain) : value;
        Buckets.Add(Buckets.Head(hash), hash, shape.Size).Write(hash, shape, keyField, valueField);
    }

    private void Remove(Frame frame, int index)
    {
        BucketRecord record = Buckets.View(frame).Record(index);
        if (record.IsValueChained)
        {
            Chains.Free(record.ValueChain);
        }

        if (record.IsKeyChained)
        {
            Chains.Free(record.KeyChain);
        }

        Buckets.Remove(frame, index);
        _count--;
    }

    private void NoteKeys(Frame frame, EmptyFront front)
    {
        BucketPage page = Buckets.View(frame);
        for (int index = 0; page.Kind is LargePageKind.Bucket or LargePageKind.BucketTail && index < page.Count; index++)
        {
            front.NotePut(page.Record(index).Hash);
        }

        _cache.Release(frame);
    }

    /// <summary>Adds a page's keys to a batch. <c>bytesLeft</c> limits the total of chained keys to the file's size.</summary>
    private void ReadKeys(BucketPage page, uint number, KeyBatch batch, ref long bytesLeft)
    {
        for (int index = 0, count = page.Count; index < count; index++)
        {
            BucketRecord record = page.Record(index);
            if (record.IsKeyChained)
            {
                int length = Chains.LengthOf(record.KeyChain);
                bytesLeft -= length <= bytesLeft
                    ? length
                    : throw _context.Damaged(number, "the bucket's keys are longer than the file");
                Chains.Read(record.KeyChain, 0, batch.Add(length, default));
                continue;
            }

            int offset = page.OffsetOf(index);
            uint inlinePage = record.IsInline ? number : 0;
            PairLocation location = new(
                inlinePage, offset + BucketRecord.HeaderSize, offset + record.ValueOffset, record.Value.Length);
            record.Key.CopyTo(batch.Add(record.Key.Length, location));
        }
    }
}
