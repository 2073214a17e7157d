using System.Runtime.CompilerServices;
using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>
/// A search index stored beside a cached page, never on disk. It holds the keys' common prefix and their <see cref="Heads"/>. A
/// binary search over the entries costs a CPU cache miss per probe; this costs one in all.
/// <code>
/// 0                 16              18           20             128
/// | child frame row | prefix length | head count | prefix bytes | heads of the first entries |
/// </code>
/// </summary>
/// <remarks>Used only with the default key order. A branch's first key is never compared, so it gets the minimum head.</remarks>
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

    public bool IsBuilt => _frame.Has(Built);

    public bool IsShared => _frame.IsShared;

    /// <summary>The maximum number of heads. Entries beyond it are not indexed.</summary>
    public int Capacity { get; } = (size - HeadsAt) >> 2;

    public ref ChildFrameRow Row => ref *(ChildFrameRow*)_start;

    private ref ushort PrefixLength => ref *(ushort*)(_start + PrefixLengthAt);

    private ref ushort HeadCount => ref *(ushort*)(_start + HeadCountAt);

    private int* HeadArray => (int*)(_start + HeadsAt);

    /// <summary>Allows one head per 16 bytes of page. Only a page of nearly empty entries has more entries than that.</summary>
    public static int SizeFor(int pageSize) => HeadsAt + ((pageSize / 4) & ~63);

    /// <summary>Prefetches what a search reads first. The frame may be null, or that of another page.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void PrefetchFor(Frame frame, int size, int pageSize)
    {
        // The target entry is not known yet, but its TLB miss costs more than its load. Touching both ends of the frame starts
        // the address translation now.
        byte* start = frame.IndexArea(size);
        Prefetch.Line(frame.Page + pageSize - 1);
        Prefetch.FourLines(start);
        Prefetch.TwoLines(frame.Page);
    }

    /// <summary>Builds the index on a page's second search. For a page that is read only once, it would not pay off.</summary>
    public bool TryBuildOnSearch()
    {
        if (!_frame.Has(Searched))
        {
            _frame.Mark(Searched);
            return false;
        }

        return !_frame.Has(Unindexable) && TryBuild();
    }

    public bool TryBuild()
    {
        TreePage page = new(_frame);
        int first = page.IsLeaf ? 0 : 1, count = page.Count;
        if (count < MinKeys || !_frame.TryClaimIndex())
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
        _frame.Mark((seen & Big.Key) == 0 ? Built : Unindexable);
        return IsBuilt;
    }

    /// <summary>Discards the index, as after a bulk move of entries. A later search rebuilds it.</summary>
    public void Invalidate() => _frame.State &= ~(Built | Unindexable);

    /// <summary>Returns the range of entries that must still be compared with the key: usually one or none.</summary>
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

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void OnInserted(int index, ReadOnlySpan<byte> key, bool isBigKey)
    {
        if (IsBuilt)
        {
            Insert(index, key, isBigKey);
        }
    }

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
        // A prefix too long to store is read from the last entry, so a new last entry cannot be checked against it.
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

    /// <summary>0 if the key has the prefix. Otherwise the sign says whether it is below or above the page's keys.</summary>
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
