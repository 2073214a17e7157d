using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Hash.Large;

/// <summary>Salvages a large hash table. Freed pages are wiped, so every bucket with a valid checksum is live.</summary>
internal sealed class LargeHashSalvager(int pageSize) : Salvager(pageSize)
{
    public static LargeHashSalvager? FromHeader(ReadOnlySpan<byte> start) =>
        LargeHeader.Read(start) is { HasValidPageSize: true } header ? new LargeHashSalvager(header.PageSize) : null;

    public static IEnumerable<Salvager> Guesses() =>
        PowersOfTwo(LargeHeader.MinPageSize).Select(size => new LargeHashSalvager(size));

    public override void Run(AccessContext context, Rescue rescue)
    {
        PageCache cache = context.Cache;
        cache.Configure(PageSize, 0, new LargePageCodec(context));
        rescue.Begin(
            new HashInfo { Format = HashFormat.Large, BucketSize = PageSize, Hash = (rescue.SourceInfo as HashInfo)?.Hash });
        ChainedItems items = new(context, rescue, PageSize - LargePageCodec.ChecksumSize);
        for (uint number = 1; number < cache.PageCount; number++)
        {
            rescue.Advance(2);
            int count = 0;
            rescue.TryStep(() => count = CountOf(new BucketPage(cache.Get(number).Bytes)));
            for (int index = 0; index < count; index++)
            {
                rescue.TryRecord(() =>
                {
                    BucketRecord record = new BucketPage(cache.Get(number).Bytes).Record(index);
                    items.Keep(number, record.Key, record.IsKeyChained, record.Value, record.IsValueChained);
                });
            }
        }

        rescue.NoteUncountedLoss();
        rescue.TryStep(() => rescue.SetExpectedCount(LargeHeader.Read(cache.Get(0).Bytes).Count));
    }

    protected override bool Recognizes(uint number, Span<byte> bytes) =>
        LargePageCodec.NumberOf(bytes) == number && LargePageCodec.IsIntact(bytes);

    private static int CountOf(BucketPage page) => page.Kind is LargePageKind.Bucket or LargePageKind.BucketTail ? page.Count : 0;
}
