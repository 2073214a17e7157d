namespace BerkeleyAccess.Formats.Hash.Classic;

// Changes. Each finds out first whether the format has the pages that it needs, so one that is refused has changed nothing.
internal sealed partial class ClassicTable
{
    private const int SmallestFillFactor = 4;

    /// <summary>
    /// A table that holds less than this stays one that other programs can read, if the format has any room left.
    /// </summary>
    private const long PayloadWorthConverting = 32 << 20;

    // Each split point lies twice as far into the file as the one before, behind a hole. A table that may convert takes no
    // address that a program with 32-bit offsets could not reach; one that may not stays within what file systems allow.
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
        _context.Cache.Truncate(0);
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

    /// <summary>As in db 1.85, the pair goes to the end of its page. Unlike there, the table never grows for it.</summary>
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
    /// The rule of db 1.85, but for a bound: there, storing and deleting one big pair for ever adds a bucket each time.
    /// </summary>
    private bool ShouldSplit(bool overflows)
    {
        long count = _header.Count + 1L, buckets = _header.MaxBucket + 1L;
        bool isDue = (overflows || count >= (_header.FillFactor + 1L) * buckets) && buckets < 1 << LastSplitPoint;
        return isDue && (buckets < (2 * count) + 8 || buckets < (2 * Totals.Pairs) + 8);
    }

    private void ChooseFillFactor(uint fullPage)
    {
        ClassicPage page = File.View(File.Edit(fullPage));
        _header.FillFactor = (uint)Math.Max(SmallestFillFactor, page.Kind == ClassicPageKind.Pairs ? page.PairCount : 0);
    }

    /// <summary>
    /// Makes sure of the overflow pages for a change, and plans its split, or calls that off if it might take the last ones.
    /// Returns false if the table should be converted instead.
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

        // A bucket beyond the split point moves it on, and the pages that were left there are lost.
        bool leavesSplitPoint = _header.SplitPoint < Math.Min(lastPoint, ClassicHeader.BitLength(_header.MaxBucket + 1));
        splits &= withSplit + (leavesSplitPoint ? ClassicHeader.PagesPerSplitPoint : 0) <= available;

        // db 1.85 does not wipe the pages that it frees, so only the chains can tell whether a bitmap is right about them.
        if (_totals is null && !_overflow.AreNextFreePagesBlank(withSplit))
        {
            _ = Totals;
        }

        // The handle rolls a failed call back only if that has changed a page, and taking pages changes the header first.
        File.Cache.MarkDirty(File.Cache.Get(0));
        return true;
    }

    private bool HoldsMoreThan(long bytes) =>
        (long)File.Cache.PageCount * _header.PageSize > bytes && Totals.Payload > bytes;

    /// <summary>Adds a pair whose key is absent: to a page that is known to have room, or with 0 to the first that has.</summary>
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

    /// <summary>Takes the place from a walk whose frame may be gone by now.</summary>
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
