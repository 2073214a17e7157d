namespace BerkeleyAccess.Formats.Hash.Classic;

// Puts and deletes. Each first checks that the format has enough pages left, so a refused change has no effect.
internal sealed partial class ClassicTable
{
    private const int SmallestFillFactor = 4;

    /// <summary>Below this payload, a table stays in the db 1.85 format as long as that format has any room left.</summary>
    private const long PayloadWorthConverting = 32 << 20;

    // Each split point is twice as far into the file as the one before, after a hole. A convertible table stays within reach of
    // programs with 32-bit offsets. Any other stays within the file sizes that file systems allow.
    private const int OffsetBitsIfConvertible = 31, OffsetBits = 43, LastSplitPoint = 30;

    public override Outcome Put(HashedKey key, ReadOnlySpan<byte> value, bool overwrite)
    {
        uint hash = _hashing.ClassicHash(key);
        bool isBig = ClassicPage.IsBig(key.Bytes.Length, value.Length, _header.PageSize);
        long size = isBig ? long.MaxValue : ClassicPage.SizeOf(key.Bytes.Length, value.Length);
        BucketWalk walk = new(File, _header.BucketOf(hash), key.Bytes);
        uint pageWithRoom = isBig || File.HasPage(walk.Page) ? 0 : walk.Page;
        bool exists = false;
        for (byte tag = KeyHashing.TagOf(key.Bytes); !exists && walk.MoveNext(); exists = walk.HasKey(tag))
        {
            pageWithRoom = pageWithRoom == 0 && !walk.IsBig && walk.Pairs.Room >= size ? walk.Page : pageWithRoom;
        }

        if (exists && !overwrite)
        {
            return Outcome.KeyExists;
        }

        long pages = isBig ? _chains.PagesFor(key.Bytes.Length, value.Length) : pageWithRoom == 0 ? 1 : 0;
        if (exists)
        {
            return Replace(walk, key.Bytes, hash, value, pages, size);
        }

        bool splits = ShouldSplit(pages > 0);
        if (!TryReserve(pages, (long)key.Bytes.Length + value.Length, ref splits))
        {
            return Outcome.NeedsConversion;
        }

        if (pages > 0 && _header.FillFactor == ClassicHeader.UnchosenFillFactor)
        {
            ChooseFillFactor(walk.Last);
        }

        if (splits)
        {
            _split.Run();
        }

        Add(key.Bytes, hash, value, splits ? 0 : pageWithRoom);
        return Outcome.Done;
    }

    public override Outcome Extend(HashedKey key, ReadOnlySpan<byte> tail)
    {
        if (!TryLocate(key, out _, out BigValues.Bookmark? big) || big is null || big.Pair.EndsOnKeyPage)
        {
            return Outcome.NotExtensible;
        }

        bool splits = false;
        if (!TryReserve(_chains.PagesFor(tail.Length), tail.Length, ref splits))
        {
            return Outcome.NeedsConversion;
        }

        big.Pair = _chains.Extend(big.Pair, tail, _scratch);
        UpdateTotals(0, tail.Length);
        return Outcome.Done;
    }

    public override bool Delete(HashedKey key)
    {
        BucketWalk walk = WalkTo(key);
        if (!walk.FindKey())
        {
            return false;
        }

        Remove(walk, PayloadOf(walk));
        return true;
    }

    public override HashTable Clear()
    {
        _context.Cache.Truncate();
        ClassicHeader empty = ClassicHeader.Create(_header.PageSize, _header.ByteOrder, _header.FillFactor, 1, _header.HashCheck);
        return Start(_context, _hashing, _info, empty);
    }

    public override void Flush()
    {
        if (_isHeaderChanged)
        {
            File.WriteHeader();
            _isHeaderChanged = false;
        }
    }

    private static ClassicTable Start(AccessContext context, KeyHashing hashing, HashInfo info, ClassicHeader header)
    {
        ClassicTable table = new(context, hashing, info, header) { _isHeaderChanged = true, _totals = new(0, 0) };
        table._overflow.StartFirstBitmap();
        return table;
    }

    private void UpdateTotals(int pairs, long payload)
    {
        _totals = _totals?.Plus(pairs, payload);
        _header.Count = (int)Math.Clamp(_totals?.Pairs ?? (long)_header.Count + pairs, 0, int.MaxValue);
        _isHeaderChanged = true;
    }

    private static long PayloadOf(in BucketWalk found) => found.IsBig
        ? (long)found.Big.KeyLength + found.Big.ValueLength
        : found.Pairs.Key(found.Index).Length + found.Pairs.Value(found.Index).Length;

    /// <summary>Moves the pair to the end of its page, as db 1.85 does. Unlike db 1.85, never splits a bucket.</summary>
    private Outcome Replace(
        in BucketWalk found, ReadOnlySpan<byte> key, uint hash, ReadOnlySpan<byte> value, long pages, long size)
    {
        long old = PayloadOf(found);
        if (found.IsBig)
        {
            pages -= found.Big.Pages - (found.IsRequired ? 1 : 0);
        }
        else if (found.Pairs.Room + ClassicPage.SizeOf((int)old, 0) >= size)
        {
            pages = 0;
        }

        bool splits = false;
        if (!TryReserve(pages, (long)key.Length + value.Length - old, ref splits))
        {
            return Outcome.NeedsConversion;
        }

        Remove(found, old);
        Add(key, hash, value, 0);
        return Outcome.Done;
    }

    /// <summary>
    /// db 1.85's rule, plus a cap on buckets per pair. Without the cap, repeatedly storing and deleting one big pair would add a
    /// bucket each time. If db 1.85 has counted too few pairs, growth pauses only until there is one more for every two buckets.
    /// </summary>
    private bool ShouldSplit(bool overflows)
    {
        long count = _header.Count + 1L, buckets = _header.MaxBucket + 1L;
        bool isDue = (overflows || count >= (_header.FillFactor + 1L) * buckets) && buckets < 1 << LastSplitPoint;
        return isDue && buckets < (2 * count) + 8;
    }

    private void ChooseFillFactor(uint fullPage)
    {
        ClassicPage page = File.View(File.Edit(fullPage));
        _header.FillFactor = (uint)Math.Max(SmallestFillFactor, page.Kind == ClassicPageKind.Pairs ? page.PairCount : 0);
    }

    /// <summary>
    /// Checks that a change has enough overflow pages, and plans its split, or cancels the split if that might use up the last
    /// ones. Returns false if the table should be converted instead.
    /// </summary>
    private bool TryReserve(long pages, long growth, ref bool splits)
    {
        bool mayConvert = _info.Format != HashFormat.Classic;
        if (mayConvert && _info.ConvertAbove is long limit && HoldsMoreThan(limit - growth))
        {
            return false;
        }

        long withSplit = pages + (splits ? _split.Plan() : 0);
        if (withSplit <= 0)
        {
            return true;
        }

        bool needsNextPoint = withSplit > _overflow.AvailableUpTo(_header.SplitPoint);
        if (mayConvert && needsNextPoint && HoldsMoreThan(PayloadWorthConverting - growth))
        {
            return false;
        }

        int offsetBits = mayConvert ? OffsetBitsIfConvertible : OffsetBits;
        int lastPoint = Math.Min(LastSplitPoint, offsetBits - ClassicHeader.BitLength((uint)_header.PageSize));
        long available = _overflow.AvailableUpTo(lastPoint);
        if (pages > available)
        {
            return mayConvert ? false : throw _context.TooLarge(
                "the db 1.85 hash format is out of overflow pages; open it as HashFormat.Automatic, or use 'bdb convert'");
        }

        // Adding a bucket beyond the current split point advances it, and its unused overflow addresses are lost.
        bool leavesSplitPoint = _header.SplitPoint < Math.Min(lastPoint, ClassicHeader.BitLength(_header.MaxBucket + 1));
        splits &= withSplit + (leavesSplitPoint ? ClassicHeader.PagesPerSplitPoint : 0) <= available;

        // A "free" page that is not blank was either freed by db 1.85 or is still in use. Walk all chains, which throws if it is
        // in use, and blank the free pages so that later handles need no walk.
        if (_totals is null && !_overflow.AreNextFreePagesBlank(withSplit))
        {
            _ = Totals;
            _overflow.BlankFreePages();
        }

        // Dirty a page now: allocation changes the in-memory header first, and the handle rolls back a failed call only if a page
        // has changed.
        File.Cache.MarkDirty(File.Cache.Get(0));
        return true;
    }

    /// <summary>
    /// Reads the table only if the pages that can hold pairs are enough. The file's length would not do: a presized table is
    /// mostly empty buckets. A count that db 1.85 has left too low can only put a conversion off.
    /// </summary>
    private bool HoldsMoreThan(long bytes)
    {
        long pages = Math.Clamp(_header.Count, 0, _header.MaxBucket + 1L) + _header.OverflowPages - _overflow.FreeCount;
        return pages * _header.PageSize > bytes && Totals.Payload > bytes;
    }

    /// <summary>Adds a new key's pair to a page known to have room or, if <c>page</c> is 0, to the first that has.</summary>
    private void Add(ReadOnlySpan<byte> key, uint hash, ReadOnlySpan<byte> value, uint page)
    {
        bool isBig = ClassicPage.IsBig(key.Length, value.Length, _header.PageSize);
        long size = isBig ? long.MaxValue : ClassicPage.SizeOf(key.Length, value.Length);
        if (page == 0)
        {
            BucketWalk walk = new(File, _header.BucketOf(hash));
            page = isBig || File.HasPage(walk.Page) ? 0 : walk.Page;
            while (page == 0 && walk.MoveNext())
            {
                page = !walk.IsBig && walk.Pairs.Room >= size ? walk.Page : 0;
            }

            if (page == 0)
            {
                page = isBig ? walk.Last : _chains.AddPage(walk.Last);
            }
        }

        if (isBig)
        {
            _chains.AddBigPair(page, key, value);
        }
        else
        {
            File.Add(File.Edit(page), key, value);
        }

        UpdateTotals(1, (long)key.Length + value.Length);
    }

    /// <summary>Uses only the walk's page numbers and index, because its frame may have been released.</summary>
    private void Remove(in BucketWalk found, long payload)
    {
        _chains.Remove(found);
        if (found.IsBig)
        {
            _bigValues.ClearBookmarks();
        }

        UpdateTotals(-1, -payload);
    }
}
