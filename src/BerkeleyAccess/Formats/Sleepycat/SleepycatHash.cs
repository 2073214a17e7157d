namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>The hash table of Berkeley DB 3.1 and later. With another hash function than its own, only scans work.</summary>
internal sealed class SleepycatHash(PageReader reader, Meta meta, HashInfo info) : KeyedMethod(reader, meta, info)
{
    private readonly KeyHasher _given = info.Hash ?? BucketMap.DefaultHash;
    private BucketSearch? _search;

    public BucketMap Buckets => Meta.Buckets!;

    public EmptyBuckets Empty { get; } = new(reader.Context.Store);

    public BucketSearch Search => _search ??= new BucketSearch(Reader, Buckets, KnowsFunction ? _given : null);

    public bool KnowsFunction { get; private set; } = meta.Buckets!.WasMadeWith(info.Hash ?? BucketMap.DefaultHash);

    public override bool FindEntry(scoped ReadOnlySpan<byte> key, out SlotPosition entry) =>
        Search.Find(Search.FirstPageOf(Search.BucketOf(key)), key, out entry);

    protected internal override bool TryGet(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value)
    {
        value = default;
        return FindEntry(key, out SlotPosition entry)
            && (Reader.Get(entry.Page).TryGetInBucket(entry.Slot + 1, out value) || TryLoadFirstValue(entry, out value));
    }

    protected internal override void Reload()
    {
        (BucketMap old, int pageSize, _search) = (Buckets, Reader.Layout.PageSize, null);
        base.Reload();
        KnowsFunction = old.HashCheck == Buckets.HashCheck ? KnowsFunction : Buckets.WasMadeWith(_given);
        if (pageSize != Reader.Layout.PageSize)
        {
            Empty.Forget();
        }

        Empty.CatchUp(old, Buckets, pageSize);
    }

    internal override void AfterCommit()
    {
        base.AfterCommit();
        Empty.OnCommitted();
    }

    internal override void AfterRollback() => Empty.Forget();

    // A scan silently misses buckets that damage hides, but the verifier finds their pages leaked. Keys are not checked, because
    // their hash function and order may be unknown.
    internal override long PrepareFullScan()
    {
        new FileVerifier(Reader, report: null).Run(Meta, rules: default);
        return 0;
    }

    internal override DbInfo InfoForReader(DbInfo opened) =>
        KnowsFunction ? opened : opened with { Sleepycat = Settings with { AreFunctionsUnknown = true } };

    private protected override KeyRules GetKeyRules() => new(KeyRules.ByBytes, KnowsFunction ? _given : null, ValueOrder);

    private protected override EntryEditor NewEntryEditor() =>
        new BucketEntryEditor(Items, Search, new BucketChains(Items.Pages, Meta.LeafType), Empty, Meta);

    private protected override KeyWalk NewWalk() => new TableKeyWalk(this);

    /// <summary>The table keeps its buckets.</summary>
    private protected override void RemoveEntries()
    {
        for (uint bucket = 0; bucket <= Buckets.LastBucket; bucket++, Cache.BeginCall())
        {
            Tree chain = Reader.ChainOf(Buckets, bucket);
            if (!Reader.Get(chain.Root).IsUnusedBucket)
            {
                Items.FreeBucket(chain);
                Items.Pages.Format(chain.Root, Meta.LeafType);
            }
        }

        MetaEditor table = Items.Pages.EditMeta(Meta.Page);
        table.KeyCount = 0;
    }
}
