using System.Runtime.CompilerServices;
using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>
/// What lies beside a cached page, never on disk, so that a search need not visit its entries: the prefix that its keys share,
/// and the <see cref="Heads"/> that follow that prefix. A binary search costs a cache miss for each probe; this costs one.
/// <code>
/// 0              16              18        20             128
/// | shortcut row | prefix length | covered | prefix bytes | a head for each of the first entries, as many as are covered |
/// </code>
/// </summary>
/// <remarks>Only for keys in the default order. A branch's first key is never compared, so its head is the least.</remarks>
internal readonly unsafe ref struct InPageIndex(Frame frame, int size)
{
    private const int PrefixLengthAt = 16;
    private const int HeadCountAt = 18;
    private const int PrefixAt = 20;
    private const int HeadsAt = 128;
    private const int MinKeys = 3;

    private const int Searched = TreePages.FirstSpareBit;
    private const int Built = Searched << 1;
    private const int Unindexable = Built << 1;

    private readonly Frame _frame = frame;
    private readonly byte* _start = frame.IndexArea(size);

    public bool IsBuilt => (_frame.State & Built) != 0;

    /// <summary>The most entries that the aid covers.</summary>
    public int Capacity { get; } = (size - HeadsAt) >> 2;

    public ref ChildFrameRow Row => ref *(ChildFrameRow*)_start;

    private ref ushort PrefixLength => ref *(ushort*)(_start + PrefixLengthAt);

    private ref ushort HeadCount => ref *(ushort*)(_start + HeadCountAt);

    private int* HeadArray => (int*)(_start + HeadsAt);

    /// <summary>Room for a head for every 16 bytes of the page. Only a page of nearly empty entries has more.</summary>
    public static int SizeFor(int pageSize) => HeadsAt + ((pageSize / 4) & ~63);

    /// <summary>Starts loading what a search of a page reads first. The frame may be any, or null.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void PrefetchFor(Frame frame, int size, int pageSize)
    {
        // The entry that the search ends at is not known yet, but translating its address takes longer than loading it, and
        // touching both ends of the frame starts that now.
        byte* start = frame.IndexArea(size);
        Prefetch.Line(frame.Page + pageSize - 1);
        Prefetch.FourLines(start);
        Prefetch.TwoLines(frame.Page);
    }

    /// <summary>Notes a search without an aid. The second one builds it: a page that is read once would not repay that.</summary>
    public bool TryBuildOnSearch()
    {
        int state = _frame.State;
        _frame.State = state | Searched;
        return (state & (Searched | Unindexable)) == Searched && TryBuild();
    }

    public bool TryBuild()
    {
        TreePage page = new(_frame);
        int first = page.IsLeaf ? 0 : 1, count = page.Count;
        if (count < MinKeys)
        {
            return false;
        }

        ReadOnlySpan<byte> lowest = page.KeyLeaf(first).Key;
        int prefixLength = lowest.CommonPrefixLength(page.KeyLeaf(count - 1).Key);
        int* heads = HeadArray;
        heads[0] = int.MinValue;
        Big seen = Big.None;
        for (int index = first; index < count; index++)
        {
            KeyLeafEntry entry = page.KeyLeaf(index);
            seen |= entry.Big;
            if (index < Capacity)
            {
                heads[index] = Heads.Of(entry.Key, prefixLength);
            }
        }

        lowest[..Math.Min(prefixLength, HeadsAt - PrefixAt)].CopyTo(new Span<byte>(_start + PrefixAt, HeadsAt - PrefixAt));
        Row = default;
        PrefixLength = (ushort)prefixLength;
        HeadCount = (ushort)Math.Min(count, Capacity);
        _frame.State |= (seen & Big.Key) == 0 ? Built : Unindexable;
        return IsBuilt;
    }

    /// <summary>Forgets the aid, after entries have come or gone in bulk. The next search builds another.</summary>
    public void Invalidate() => _frame.State &= ~(Built | Unindexable);

    /// <summary>Narrows a search to the entries that the aid cannot tell from a key: usually one or none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (int Low, int High) Narrow(ReadOnlySpan<byte> key, int count)
    {
        int order = CompareWithPrefix(key);
        if (order != 0)
        {
            return order < 0 ? (0, 0) : (count, count);
        }

        int head = Heads.Of(key, PrefixLength), headCount = HeadCount;
        int* heads = HeadArray;
        int low = Heads.Rank(heads, headCount, head), high = low;
        if (high < headCount && heads[high] == head && ++high < headCount && heads[high] == head)
        {
            high = EndOfTies(heads, headCount, head);
        }

        return (low, high == headCount ? count : high);
    }

    /// <summary>Follows the insertion of an entry into the page.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void OnInserted(int index, ReadOnlySpan<byte> key, bool isBigKey)
    {
        if (IsBuilt)
        {
            Insert(index, key, isBigKey);
        }
    }

    /// <summary>Follows the removal of entries from the page.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void OnRemoved(int index, int count)
    {
        int headCount = HeadCount;
        if (!IsBuilt || count > 1 || new TreePage(_frame).Count < MinKeys)
        {
            Invalidate();
        }
        else if (index < headCount)
        {
            MoveHeads(index + 1, index, headCount - index - 1);
            HeadCount--;
            HeadArray[0] = new TreePage(_frame).IsLeaf ? HeadArray[0] : int.MinValue;
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static int EndOfTies(int* heads, int headCount, int head) =>
        head == int.MaxValue ? headCount : Heads.Rank(heads, headCount, head + 1);

    private void Insert(int index, ReadOnlySpan<byte> key, bool isBigKey)
    {
        // A long prefix is read from the last entry, so a new last entry cannot be checked against it.
        bool isUncheckable = PrefixLength > HeadsAt - PrefixAt && index == new TreePage(_frame).Count - 1;
        if (isBigKey || isUncheckable || CompareWithPrefix(key) != 0)
        {
            Invalidate();
        }
        else if (index <= HeadCount && index < Capacity)
        {
            HeadCount = (ushort)Math.Min(HeadCount + 1, Capacity);
            MoveHeads(index, index + 1, HeadCount - index - 1);
            HeadArray[index] = Heads.Of(key, PrefixLength);
        }
    }

    private void MoveHeads(int from, int to, int count) =>
        new Span<int>(HeadArray + from, count).CopyTo(new Span<int>(HeadArray + to, count));

    /// <summary>0 if a key starts with the prefix; otherwise, on which side of all the page's keys it lies.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int CompareWithPrefix(ReadOnlySpan<byte> key)
    {
        int length = PrefixLength;
        byte* prefix = _start + PrefixAt;
        if (length > HeadsAt - PrefixAt)
        {
            TreePage page = new(_frame);
            KeyLeafEntry last = page.KeyLeaf(page.Count - 1);
            prefix = last.KeyStart;
            length = Math.Min(length, last.KeySize);
        }

        return ByteOrdering.CompareStart(key, prefix, length);
    }
}
