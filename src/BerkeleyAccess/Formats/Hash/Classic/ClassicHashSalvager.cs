using System.Buffers;

namespace BerkeleyAccess.Formats.Hash.Classic;

/// <summary>
/// Salvages a db 1.85 hash table. db 1.85 leaves old pairs in freed pages, so a page is used only if a chain reaches it or, when
/// pairs may be missing, if the bitmap marks it as in use.
/// </summary>
internal sealed class ClassicHashSalvager(int pageSize, bool isSwapped) : Salvager(pageSize)
{
    public static ClassicHashSalvager? FromHeader(ReadOnlySpan<byte> start) =>
        ValidHeader(start) is { } header && ClassicHeader.FindFaultInDerivedFields(start) is null
            ? new ClassicHashSalvager(header.PageSize, header.IsSwapped)
            : null;

    public static IEnumerable<Salvager> Guesses() =>
        from size in PowersOfTwo(ClassicHeader.MinPageSize)
        from isSwapped in FalseAndTrue
        select new ClassicHashSalvager(size, isSwapped);

    public override void Run(AccessContext context, Rescue rescue)
    {
        context.Cache.Configure(PageSize);
        ClassicHeader? stored = ValidHeader(new FileStart(context.Store).Padded);
        stored = stored?.PageSize == PageSize && stored.IsSwapped == isSwapped ? stored : null;
        KeyHasher? given = (rescue.SourceInfo as HashInfo)?.Hash;
        ClassicHeader header = stored ?? new HeaderRebuilder(context, rescue, ByteOrders.Of(isSwapped), given).Rebuild();
        rescue.Begin(new HashInfo { ByteOrder = header.ByteOrder, Hash = given });
        rescue.NoteUncountedLoss();

        Table table = new(new ClassicFile(context, header), rescue, given ?? KeyHashing.Times33);
        table.SalvageChains();
        long chained = rescue.RecordsSeen;

        // Look for orphans even if the header's count was reached: db 1.85 often undercounts, so a bucket may still be wiped.
        table.SalvageOrphans(isLossKnown: stored is null || rescue.RecordsSeen < stored.Count || table.HasBrokenChains);
        if (stored is null)
        {
            rescue.NoteDamage(0);
        }
        else
        {
            // More pairs than the header counts are no sign of a loss, unless there is another.
            bool seemsSound = !table.HasBrokenChains && rescue.RecordsSeen == chained;
            rescue.SetExpectedCount(seemsSound ? Math.Max(stored.Count, chained) : stored.Count);
        }
    }

    protected override bool Recognizes(uint number, Span<byte> bytes)
    {
        ClassicPage page = new(bytes, isSwapped);
        return page.FindFault() is null
            && (page.Kind == ClassicPageKind.Pairs
                ? page.PairCount > 0 && page.HasValidFreeSpace()
                : page.Link != 0 && page.IsFull);
    }

    private static ClassicHeader? ValidHeader(ReadOnlySpan<byte> start) =>
        ClassicHeader.Read(start) is var header && header.FindFault() is null ? header : null;

    private sealed class Table(ClassicFile file, Rescue rescue, KeyHasher hash)
    {
        private readonly ClassicHeader _header = file.Header;
        private readonly OverflowPages _overflow = new(file);
        private readonly SparseBitSet _claimed = new();

        /// <summary>The buckets whose chains broke, or end at a page that may have been zeroed.</summary>
        private readonly SparseBitSet _suspectBuckets = new();

        public bool HasBrokenChains { get; private set; }

        public void SalvageChains()
        {
            for (uint bucket = 0; file.HasBucket(bucket); bucket++)
            {
                uint page = _header.PageOfBucket(bucket);
                bool isIntact = rescue.TryStep(() =>
                {
                    while (SalvagePage(page, isOrphan: false) is not 0 and int link)
                    {
                        page = file.Follow(page, link);
                    }
                });
                HasBrokenChains |= !isIntact;
                if (!isIntact || file.View(file.Cache.Get(page)).IsBlank)
                {
                    _suspectBuckets.Add(bucket);
                }
            }
        }

        public void SalvageOrphans(bool isLossKnown)
        {
            // A page in the middle of a big key looks like a first page, so exclude those that another orphan links to.
            SparseBitSet continuations = new();
            foreach (uint number in Orphans())
            {
                ClassicPage page = file.View(file.Cache.Get(number));
                if (page.Kind == ClassicPageKind.PartOfKey && _header.IsAddress(page.Link))
                {
                    continuations.Add(_header.PageOfAddress(page.Link));
                }
            }

            foreach (uint number in Orphans().Where(number => !continuations.Contains(number)))
            {
                ClassicPage page = file.View(file.Cache.Get(number));
                bool isWanted = page.Kind switch
                {
                    ClassicPageKind.Pairs => isLossKnown || (page.PairCount > 0 && IsOfSuspectBucket(page.Key(0))),
                    ClassicPageKind.LastPiece => page.HasFirstValuePiece,
                    _ => page.Kind == ClassicPageKind.PartOfKey,
                };
                if (isWanted)
                {
                    rescue.TryStep(() => SalvagePage(number, isOrphan: true));
                }
            }
        }

        private IEnumerable<uint> Orphans()
        {
            for (int bit = 0; bit < _header.OverflowPages; bit++)
            {
                rescue.Advance();
                int address = _header.AddressOfBit(bit);
                uint number = _header.PageOfAddress(address);
                if (file.HasPage(number) && !_claimed.Contains(number) && !_header.Bitmaps.AsSpan().Contains((ushort)address)
                    && MayBeInUse(bit) && file.View(file.Cache.Get(number)).FindFault() is null)
                {
                    yield return number;
                }
            }
        }

        /// <summary>Assumes so if the bitmap is missing or all zeros. A valid bitmap has at least its own bit set.</summary>
        private bool MayBeInUse(int bit)
        {
            int index = bit / _header.BitsPerBitmap;
            uint page = index < _header.Bitmaps.Length ? _header.PageOfAddress(_header.Bitmaps[index]) : uint.MaxValue;
            return !file.HasPage(page) || !file.Cache.Get(page).Bytes.ContainsAnyExcept((byte)0) || _overflow.IsInUse(bit);
        }

        /// <summary>Rescues a page of pairs, or the big pair that starts there, and returns the link after it.</summary>
        private int SalvagePage(uint number, bool isOrphan)
        {
            rescue.Advance();
            ClassicPage page = file.View(file.Read(number));
            if (page.Kind != ClassicPageKind.Pairs)
            {
                return SalvageBigPair(number, isOrphan);
            }

            Claim(number);
            for (int index = 0; index < page.PairCount; index++)
            {
                if (!(isOrphan && rescue.Has(page.Key(index))))
                {
                    rescue.Keep(number, page.Key(index), page.Value(index));
                }
            }

            return page.Link;
        }

        private int SalvageBigPair(uint first, bool isOrphan)
        {
            // Claim pages as they are read. What remains of a broken pair is then left as orphaned pieces of a value.
            ArrayBufferWriter<byte> key = new();
            BigPairWalk walk = new(file, first);
            while (walk.MoveNext())
            {
                Claim(walk.Page);
                key.Write(walk.KeyPiece);
            }

            // An orphaned tail of a long key looks like a short key, but is unlikely to hash to a bucket that has lost pages.
            if (!isOrphan || (IsOfSuspectBucket(key.WrittenSpan) && !rescue.Has(key.WrittenSpan)))
            {
                rescue.Keep(first, key.WrittenSpan, first, consume =>
                {
                    for (BigPairWalk again = new(file, first); again.MoveNext();)
                    {
                        consume(again.ValuePiece);
                    }
                });
            }

            return walk.Link;
        }

        private bool IsOfSuspectBucket(ReadOnlySpan<byte> key) => _suspectBuckets.Contains(_header.BucketOf(hash(key)));

        private void Claim(uint number)
        {
            if (!_claimed.Add(number))
            {
                throw file.Damaged(number, "it is in two chains");
            }
        }
    }
}
