using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Hash.Classic;

/// <summary>
/// Rebuilds the lost header of a db 1.85 hash table from its pages. The main unknown is the number of overflow pages at each
/// split point, without which neither links nor bitmaps can be read.
/// </summary>
/// <remarks>
/// The links in the pages give a lower bound for each number. The true number is the first from there at which the following
/// pages hold keys that hash to the next buckets.
/// </remarks>
internal sealed class HeaderRebuilder(AccessContext context, Rescue rescue, ByteOrder order, KeyHasher? given)
{
    private const int MaxBucketsSampled = 64;

    private readonly PageCache _cache = context.Cache;
    private readonly int[] _highestLinked = new int[ClassicHeader.SplitPoints];
    private KeyHasher? _hash = given ?? KeyHashing.Times33;

    public ClassicHeader Rebuild()
    {
        ReadLinks();
        ClassicHeader header = Start(depth: 1);
        bool hasOverflow = false;
        for (int point = 1; point < ClassicHeader.SplitPoints - 2; point++)
        {
            uint buckets = 1u << point;
            long firstOverflow = header.PageOfBucket(buckets - 1) + 1L;
            int overflow = CountOverflowPages(point, firstOverflow);
            if (overflow == 0 && !hasOverflow && firstOverflow < _cache.PageCount)
            {
                // A table that was made for many keys starts with more buckets.
                header = Start(point + 1);
                continue;
            }

            hasOverflow = true;
            while (ClassicHeader.PagesPerSplitPoint - header.UnusedAtSplitPoint < overflow)
            {
                header.AddOverflowPage();
            }

            if (firstOverflow + overflow >= _cache.PageCount)
            {
                break;
            }

            for (uint added = 0; added < buckets; added++)
            {
                header.AddBucket();
            }
        }

        // Each later bitmap is the first overflow page that the previous bitmap does not cover.
        for (int index = 1; index < Math.Min(header.BitmapCount, ClassicHeader.MaxBitmaps); index++)
        {
            header.Bitmaps[index] = (ushort)header.AddressOfBit(index * header.BitsPerBitmap);
        }

        return header;
    }

    private ClassicHeader Start(int depth) => ClassicHeader.Create(_cache.PageSize, order, fillFactor: 0, depth, hashCheck: 0);

    private ClassicPage Read(long number)
    {
        _cache.BeginCall();
        rescue.Advance(0);
        return new ClassicPage(_cache.Get((uint)number).Bytes, order.IsSwapped());
    }

    /// <summary>
    /// Finds the highest link into each split point. Also drops the hash function if it is not the table's: the hashes of all
    /// keys on a page must share their lowest bit.
    /// </summary>
    private void ReadLinks()
    {
        long compared = 0, disagreeing = 0;
        for (uint number = Start(depth: 1).HeaderPages; number < _cache.PageCount; number++)
        {
            ClassicPage page = Read(number);
            if (page.FindFault() is not null)
            {
                continue;
            }

            ref int highest = ref _highestLinked[page.Link >> ClassicHeader.SplitShift];
            highest = Math.Max(highest, page.Link & ClassicHeader.PagesPerSplitPoint);
            for (int index = 1; page.Kind == ClassicPageKind.Pairs && index < page.PairCount; index++)
            {
                compared++;
                disagreeing += (_hash!(page.Key(index)) ^ _hash(page.Key(0))) & 1;
            }
        }

        _hash = disagreeing * 5 > compared ? null : _hash;
    }

    private int CountOverflowPages(int point, long first)
    {
        int? firstWithoutEvidence = null;
        for (int count = _highestLinked[point]; count <= ClassicHeader.PagesPerSplitPoint; count++)
        {
            (int matches, int mismatches) = ScorePlacement(1u << point, first + count);
            bool isPossible = mismatches * 8 <= matches;
            if (isPossible && matches > 0)
            {
                return count;
            }

            // A blank page may be a freed page or an empty bucket. Assume buckets, unless a later count gives a real match.
            firstWithoutEvidence ??= isPossible ? count : null;
            if (firstWithoutEvidence is not null && (first + count >= _cache.PageCount || !Read(first + count).IsBlank))
            {
                break;
            }
        }

        return firstWithoutEvidence ?? _highestLinked[point];
    }

    /// <summary>Counts the pages that support or contradict the guess that a bucket starts at a given page.</summary>
    private (int Matches, int Mismatches) ScorePlacement(uint firstBucket, long firstPage)
    {
        (int matches, int mismatches) = (0, 0);
        for (uint step = 0; step < Math.Min(firstBucket, MaxBucketsSampled) && firstPage + step < _cache.PageCount; step++)
        {
            ClassicPage page = Read(firstPage + step);
            bool fits = page.FindFault() is null && page.Kind == ClassicPageKind.Pairs;
            for (int index = 0; fits && _hash is not null && index < page.PairCount; index++)
            {
                fits = (_hash(page.Key(index)) & ((2 * firstBucket) - 1)) == firstBucket + step;
            }

            matches += fits && !page.IsBlank ? 1 : 0;
            mismatches += fits ? 0 : 1;
        }

        return (matches, mismatches);
    }
}
