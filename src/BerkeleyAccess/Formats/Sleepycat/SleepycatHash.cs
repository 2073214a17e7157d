namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>The hash table of Berkeley DB 3.1 and later. If <c>hasher</c> is null (unknown), only scans work.</summary>
internal sealed class SleepycatHash(PageReader reader, Meta meta, KeyHasher? hasher) : SleepycatMethod(reader, meta)
{
    public const string OtherFunction =
        "it was made with another hash function; give that one in HashInfo.Hash, or copy the records with 'bdb convert'";

    internal override DbFormat Format => DbFormat.SleepycatHash;

    private BucketMap Buckets => Meta.Buckets!;

    public override PairPosition StartPosition(Direction direction) => Before(bucket: 0);

    // A scan silently misses buckets that damage hides, but the verifier finds their pages leaked. Keys are not checked, because
    // their hash function and order may be unknown.
    internal override long PrepareFullScan()
    {
        new FileVerifier(Reader, report: null).Run(Meta, rules: default);
        return 0;
    }

    internal override DbInfo Describe(DbInfo opened) =>
        (HashInfo)opened with { BucketSize = Reader.Layout.PageSize, ByteOrder = Reader.Layout.Integers.Order };

    private protected override KeyRules GetKeyRules() => new(KeyRules.ByBytes, hasher);

    private protected override bool StepEntry(ref PairPosition position, Direction direction)
    {
        while (!Reader.Step(ChainOf(position.Ordinal), ref position.Entry, Direction.Forward))
        {
            if (position.Ordinal >= Buckets.LastBucket)
            {
                return false;
            }

            position = Before(position.Ordinal + 1);
        }

        return true;
    }

    private protected override bool FindPair(ReadOnlySpan<byte> key, bool exact, out PairPosition position)
    {
        position = Before(Buckets.BucketOf(hasher is null ? throw Context.WrongFormat(OtherFunction) : hasher(key)));

        // Newer pages are sorted, but perhaps by the writer's own comparer, so every key of the bucket is looked at.
        Tree chain = ChainOf(position.Ordinal);
        for (; Reader.Step(chain, ref position.Entry, Direction.Forward); position.Entry.Slot -= 2)
        {
            ItemPage page = Reader.Get(position.Entry.Page);
            for (; position.Entry.Slot < page.Count; position.Entry.Slot += 2)
            {
                Item candidate = Reader.ItemAt(page, position.Entry.Slot);
                if (candidate.Length == key.Length && key.SequenceEqual(Reader.Load(candidate, position.Entry.Page, Scratch)))
                {
                    return MoveToFirstValue(ref position, Direction.Forward);
                }
            }
        }

        return false;
    }

    private Tree ChainOf(uint bucket) => new(Buckets.PageOf(bucket), PageRole.Bucket);

    private PairPosition Before(uint bucket) =>
        new() { Entry = Reader.StartPosition(Reader.ChainOf(Buckets, bucket), Direction.Forward), Ordinal = bucket };
}
