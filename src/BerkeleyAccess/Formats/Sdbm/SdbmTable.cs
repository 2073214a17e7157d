using System.Buffers.Binary;
using System.Text;
using BerkeleyAccess.Formats.Dbm;

namespace BerkeleyAccess.Formats.Sdbm;

/// <summary>
/// <c>BASE.pag</c>: each page is a bucket. It starts with 16-bit words: the number of items, and then their offsets. Keys and
/// values alternate, from the page's end downward. Pages that no split has reached are holes.
/// </summary>
internal sealed class SdbmTable(AccessContext context) : DbmTable(context, PageSize)
{
    public const int PageSize = 1024;

    private readonly byte[] _page = new byte[PageSize];
    private readonly List<DbmRecord> _records = [];
    private SdbmDirectory _directory = new([]);
    private bool _isBigEndian;

    public override DbFormat Format => DbFormat.Sdbm;

    public override long BucketLimit => (Context.FileLength + PageSize - 1) / PageSize;

    public override void Load()
    {
        _directory = SdbmDirectory.Read(Context, BucketLimit);

        // Other dbm libraries have such pages and another hash. Their keys must not just seem absent.
        if (BucketLimit - 1 is > 0 and long last)
        {
            ReadPage(last, _records);
            if (!_records.TrueForAll(record => IsAtHome(last, record)))
            {
                throw Context.WrongFormat("its keys are not where SDBM puts them; it is damaged, or made by another dbm library");
            }
        }
    }

    public override bool TryFind(ReadOnlySpan<byte> key, out long bucket, out DbmRecord record) =>
        TryFindIn(bucket = HomeOf(key, isSigned: true), key, out record)
        || (!Ascii.IsValid(key) && TryFindIn(bucket = HomeOf(key, isSigned: false), key, out record));

    public override long ReadBucket(long bucket, List<DbmRecord> records)
    {
        ReadPage(bucket, records);
        RequireAtHome(bucket, records);
        return bucket + 1;
    }

    public override void Salvage(Rescue rescue)
    {
        bool isWhole = rescue.TryStep(() => SdbmDirectory.Read(Context, BucketLimit));
        for (long page = 0; page < BucketLimit; page++)
        {
            rescue.Advance();
            isWhole &= rescue.TryStep(() =>
            {
                ReadPage(page, _records);
                _records.ForEach(record => rescue.Keep((uint)page, KeyOf(page, record), ReadValue(record)));
            });
        }

        if (!isWhole)
        {
            rescue.NoteUncountedLoss();
        }
    }

    public override DbStatistics Measure(long buckets, long records, long bytes)
    {
        long used = _directory.Survey().Count;
        return new()
        {
            ByteOrder = _isBigEndian ? ByteOrder.BigEndian : ByteOrder.LittleEndian,
            PageSize = PageSize,
            Pages = buckets,
            FreePages = Math.Max(0, buckets - used),
            Buckets = used,
            Fill = (double)(bytes + (records * 4)) / (used * PageSize),
        };
    }

    /// <summary>The hash adds C's chars, which are signed on x86 and unsigned on ARM. A file does not say which it had.</summary>
    private long HomeOf(ReadOnlySpan<byte> key, bool isSigned)
    {
        uint hash = 0;
        foreach (byte each in key)
        {
            hash = (hash * 65599) + (uint)(isSigned ? (sbyte)each : (int)each);
        }

        return _directory.PageOf(hash);
    }

    private bool TryFindIn(long page, ReadOnlySpan<byte> key, out DbmRecord found)
    {
        found = default;
        if (BucketLimit == 0)
        {
            return false;
        }

        ReadPage(page, _records);
        foreach (DbmRecord record in _records)
        {
            if (KeyOf(page, record).SequenceEqual(key))
            {
                found = record;
                return true;
            }
        }

        RequireAtHome(page, _records);
        return false;
    }

    private bool IsAtHome(long page, DbmRecord record) =>
        HomeOf(KeyOf(page, record), isSigned: true) == page || HomeOf(KeyOf(page, record), isSigned: false) == page;

    private void RequireAtHome(long page, List<DbmRecord> records)
    {
        if (!records.TrueForAll(record => IsAtHome(page, record)))
        {
            throw Context.Damaged(page, "it holds a key that SDBM would put on another page");
        }
    }

    /// <summary>A key of the page that was read last.</summary>
    private ReadOnlySpan<byte> KeyOf(long page, DbmRecord record) =>
        _page.AsSpan((int)(record.KeyAt - (page * PageSize)), record.KeyLength);

    private void ReadPage(long page, List<DbmRecord> records)
    {
        records.Clear();
        long start = page * PageSize;
        Read(start, _page);

        // A count is even and below 512, which no count but 0 is in both byte orders.
        static bool IsCount(int word) => word % 2 == 0 && word < PageSize / 2;
        _isBigEndian ^= !IsCount(Word(0));
        int count = Word(0), end = PageSize;
        if (!IsCount(count))
        {
            throw Context.Damaged(page, "it does not start with a count of SDBM items");
        }

        for (int item = 1; item < count; item += 2)
        {
            (int key, int value) = (Word(item), Word(item + 1));
            if (key > end || value > key || value < 2 * (count + 1))
            {
                throw Context.Damaged(page, "the offsets of its items are out of order");
            }

            records.Add(new DbmRecord(start + key, end - key, start + value, key - value));
            end = value;
        }
    }

    private int Word(int index) => _isBigEndian
        ? BinaryPrimitives.ReadUInt16BigEndian(_page.AsSpan(2 * index))
        : BinaryPrimitives.ReadUInt16LittleEndian(_page.AsSpan(2 * index));
}
