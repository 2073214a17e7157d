using System.Buffers.Binary;
using System.Numerics;

namespace BerkeleyAccess.Formats.Dbm;

/// <summary>The <c>.pag</c> file of SDBM. A key is in the page that some number of its hash's low bits give.</summary>
/// <remarks>
/// <para>
/// A page starts with 16-bit words: a count, and then the offsets of keys and values in turn. Those fill the page from its end.
/// </para>
/// <para>
/// The <c>.dir</c> file says how many bits to take. A look-up tries each number instead, so that the table is one file like
/// any other, and is read rightly even if the other file is lost or out of date.
/// </para>
/// </remarks>
internal sealed class SdbmTable : DbmMethod
{
    private const int PageSize = 1024;

    /// <summary>How far back from the end an open looks for a page that shows which hash function made the file.</summary>
    private const int PagesToSample = 64;

    private readonly byte[] _page = new byte[PageSize];
    private long _loaded = -1;
    private bool _isBigEndian;

    public SdbmTable(AccessContext context)
        : base(context) => RequireOwnHash();

    internal override DbFormat Format => DbFormat.Sdbm;

    protected override int BucketSize => PageSize;

    protected override CharHash Hash => HashOf;

    private long Pages => (Context.FileLength + PageSize - 1) / PageSize;

    public override bool TryStep(ref DbmEntry? entry, ref long covered)
    {
        for ((long page, int slot) = entry is { } last ? (last.Bucket, last.Slot + 1) : (0, 0); page < Pages; page++, slot = 0)
        {
            if (slot < CountPairs(page))
            {
                entry = EntryAt(slot);
                return true;
            }
        }

        return false;
    }

    protected internal override void Reload()
    {
        base.Reload();
        _loaded = -1;
    }

    internal override DbStatistics Measure() =>
        base.Measure() with { ByteOrder = _isBigEndian ? ByteOrder.BigEndian : ByteOrder.LittleEndian };

    protected override bool TryFind(scoped ReadOnlySpan<byte> key, uint hash, out DbmEntry entry)
    {
        // Taking one bit less changes the page only if that bit is set.
        for (long page = hash & MaskOf(Pages - 1); ; page &= MaskOf(page) >> 1)
        {
            for (int slot = page < Pages ? CountPairs(page) : 0; --slot >= 0;)
            {
                if (KeyOf(entry = EntryAt(slot)).SequenceEqual(key))
                {
                    return true;
                }
            }

            if (page == 0)
            {
                entry = default;
                return false;
            }
        }
    }

    private static uint HashOf(ReadOnlySpan<byte> key, bool isCharSigned)
    {
        uint hash = 0;
        foreach (byte next in key)
        {
            hash = (hash * 65599) + (isCharSigned ? (uint)(sbyte)next : next);
        }

        return hash;
    }

    /// <summary>The fewest low bits that can give this page.</summary>
    private static long MaskOf(long page) => page <= 0 ? 0 : (2L << BitOperations.Log2((ulong)page)) - 1;

    /// <summary>Other dbm libraries have the same pages and other hashes. Look-ups in their files would miss.</summary>
    private void RequireOwnHash()
    {
        long last = Pages - 1;
        while (last > Math.Max(Pages - PagesToSample, 0) && CountPairs(last) == 0)
        {
            last--;
        }

        for (int slot = last < 0 ? 0 : CountPairs(last); --slot >= 0;)
        {
            ReadOnlySpan<byte> key = KeyOf(EntryAt(slot));
            if ((HashOf(key, isCharSigned: true) & MaskOf(last)) != last
                && (HashOf(key, isCharSigned: false) & MaskOf(last)) != last)
            {
                throw Context.WrongFormat("its keys are not where SDBM puts them; it is damaged, or made by another dbm library");
            }
        }
    }

    /// <summary>Makes a page the loaded one.</summary>
    private int CountPairs(long page)
    {
        if (page != _loaded)
        {
            _loaded = -1;
            Read(page * PageSize, _page);

            // The file does not say its byte order, but a page is valid in only one, unless it is empty.
            _isBigEndian ^= !IsPageValid();
            _loaded = IsPageValid() ? page : throw Context.Damaged(page, "it is not a page of SDBM");
        }

        return WordAt(0) / 2;
    }

    private bool IsPageValid()
    {
        int count = WordAt(0), end = PageSize;
        bool isValid = count % 2 == 0 && count < PageSize / sizeof(ushort);
        for (int item = 1; isValid && item <= count; end = WordAt(item++))
        {
            isValid = WordAt(item) <= end && WordAt(item) >= (count + 1) * sizeof(ushort);
        }

        return isValid;
    }

    private int WordAt(int index) => _isBigEndian
        ? BinaryPrimitives.ReadUInt16BigEndian(_page.AsSpan(index * sizeof(ushort)))
        : BinaryPrimitives.ReadUInt16LittleEndian(_page.AsSpan(index * sizeof(ushort)));

    private DbmEntry EntryAt(int slot)
    {
        (int end, int key, int value) = (slot == 0 ? PageSize : WordAt(2 * slot), WordAt((2 * slot) + 1), WordAt((2 * slot) + 2));
        long start = _loaded * PageSize;
        return new DbmEntry(_loaded, slot, new(start + key, end - key), new(start + value, key - value));
    }

    private ReadOnlySpan<byte> KeyOf(DbmEntry entry) => _page.AsSpan((int)(entry.Key.Offset % PageSize), entry.Key.Length);
}
