using System.IO.Hashing;
using System.Runtime.CompilerServices;
using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Keeps the <see cref="Neighbourhood"/> of each cursor in a tree with duplicates.</summary>
/// <remarks>
/// Nobody has asked for the pairs that this reads, so damage among them, or a comparer that throws, only makes it see less. Any
/// other failure leaves the cursor as it was.
/// </remarks>
[SkipLocalsInit]
internal sealed class NeighbourhoodReader(AccessContext context, TreeFile file, KeyOrder order, TreeFinder finder)
{
    /// <summary>How many values a cursor knows on each side, at least.</summary>
    private const int Reach = 8;

    /// <summary>How much of a long value its mark covers. That lies in the chain's first page.</summary>
    private const int MarkedBytes = TreeFile.MinPageSize - TreePage.HeaderSize;

    private readonly PageCache _cache = context.Cache;
    private readonly ResultBuffer _bigKey = new();
    private Neighbourhood? _spare;

    /// <summary>Whether a value is longer than its mark covers.</summary>
    public static bool NeedsDigest(KeyLeafEntry entry) =>
        (entry.HasBigValue ? entry.ValueChain.Length : (uint)entry.ValueSize) > MarkedBytes;

    public static ulong DigestOf(ReadOnlySpan<byte> value) => value.Length > MarkedBytes ? XxHash3.HashToUInt64(value) : 0;

    public ulong DigestOf(KeyLeafEntry entry)
    {
        if (!entry.HasBigValue || !NeedsDigest(entry))
        {
            return DigestOf(entry.Value);
        }

        XxHash3 hash = new();
        file.Chains.Stream(entry.ValueChain, hash.Append);
        return hash.GetCurrentHashAsUInt64();
    }

    /// <summary>Depends on the value alone. Its pages are reused, and a compaction may move it into the leaf.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong MarkOf(KeyLeafEntry entry) =>
        entry.HasBigValue ? MarkOf(entry.ValueChain) : MarkOf(entry.Value, entry.ValueSize);

    /// <summary>Gives a cursor the neighbourhood of the pair that it is about to stand on.</summary>
    public void Read(CursorState state, LeafPosition position, ReadOnlySpan<byte> key, long leavesCrossed = 0)
    {
        Neighbourhood seen = Look(position, key, isGap: false, leavesCrossed);
        (state.Neighbourhood, _spare) = (seen, state.Neighbourhood);
    }

    /// <summary>The neighbourhood of a pair, or of the gap before a position. It is valid until the next call.</summary>
    public Neighbourhood Look(LeafPosition position, ReadOnlySpan<byte> key, bool isGap, long leavesCrossed = 0)
    {
        Neighbourhood seen = _spare ??= new Neighbourhood();
        seen.Start(isGap ? Neighbourhood.Gap : MarkOf(position.Entry), _cache.ChangeCount, _cache.Store.Version);
        Extend(seen, position.Leaf, position.Index - 1, key, isForward: false, Reach, 0);
        Extend(seen, position.Leaf, position.Index + (isGap ? 0 : 1), key, isForward: true, Reach, leavesCrossed);
        if (!seen.IsWhole)
        {
            (seen.Shares, seen.Offset) = MeasureShares(position, key, leavesCrossed);
        }

        return seen;
    }

    /// <summary>Follows a cursor that is about to step to the adjacent pair. In a scan, each value is hashed once.</summary>
    public void Step(CursorState state, LeafPosition to, ReadOnlySpan<byte> key, bool isForward, long leavesCrossed)
    {
        if (state is not { IsSet: true, IsStale: false, IsDeleted: false, Neighbourhood: { } seen }
            || seen.ChangeCount != _cache.ChangeCount || seen.CountBeside(isForward) == 0)
        {
            Read(state, to, key, leavesCrossed);
            return;
        }

        int known = seen.CountBeside(isForward);
        if (known <= Reach && !seen.Reaches(isForward))
        {
            Extend(seen, to.Leaf, to.Index + (isForward ? known : -known), key, isForward, Reach, leavesCrossed);
        }

        if (seen.IsWhole || seen.Shares.Own.Leaf == to.Leaf.Number)
        {
            seen.Step(isForward);
            return;
        }

        (LeafShares shares, int offset) = MeasureShares(to, key, leavesCrossed);
        seen.Step(isForward);
        (seen.Shares, seen.Offset) = (shares, offset);
    }

    /// <summary>The fast path of <see cref="Step"/>, to an inline entry of the same leaf. It reads no other page.</summary>
    public bool TryStepInLeaf(Neighbourhood seen, TreePage leaf, int index, bool isForward)
    {
        KeyLeafEntry entry = leaf.KeyLeaf(index);
        int known = seen.CountBeside(isForward), beyond = index + (isForward ? 1 : -1);
        if (seen.ChangeCount != _cache.ChangeCount || entry.ValueSize > MarkedBytes
            || (known <= Reach && !seen.Reaches(isForward)))
        {
            return false;
        }

        if (known > 0)
        {
            seen.Step(isForward);
            return true;
        }

        // The entry begins another key. Most often it is that key's only one.
        if (!order.IsBytewise || (uint)beyond >= (uint)leaf.Count || leaf.KeyLeaf(beyond).HasBigKey
            || leaf.KeyLeaf(beyond).Key.SequenceEqual(entry.Key))
        {
            return false;
        }

        seen.Start(MarkOf(entry), seen.ChangeCount, seen.Version);
        seen.Close(isForward: false);
        seen.Close(isForward: true);
        return true;
    }

    /// <summary>Whether a failure concerns only the pairs looked at.</summary>
    public bool OnlyHidesPairs(Exception failure) =>
        failure is DatabaseException { Error: DbError.Damaged } || order.MayBeComparers(failure);

    private static ulong MarkOf(ReadOnlySpan<byte> start, long length) =>
        (XxHash3.HashToUInt64(start[..Math.Min(start.Length, MarkedBytes)]) + ((ulong)length << 1)) | 1;

    private ulong MarkOf(Chain chain)
    {
        Span<byte> start = stackalloc byte[MarkedBytes];
        return MarkOf(start[..file.Chains.Read(chain, 0, start)], chain.Length);
    }

    /// <summary>Adds marks, from an index that may lie some leaves beyond the cursor's.</summary>
    private void Extend(
        Neighbourhood seen, Frame home, int index, ReadOnlySpan<byte> key, bool isForward, int count, long leavesCrossed)
    {
        Frame leaf = home;
        try
        {
            for (long steps = 0; count > 0;)
            {
                TreePage page = new(leaf);
                if ((uint)index >= (uint)page.Count)
                {
                    index -= isForward ? page.Count : 0;
                    Frame next = finder.GetNeighbour(leaf, isForward, ++steps, leavesCrossed);
                    ReleaseUnless(home, leaf);
                    leaf = next;
                    if (leaf.IsNull)
                    {
                        break;
                    }

                    index += isForward ? 0 : new TreePage(leaf).Count;
                }
                else if (HasKey(page.KeyLeaf(index), key))
                {
                    seen.Add(MarkOf(page.KeyLeaf(index)), isForward);
                    (index, count) = (index + (isForward ? 1 : -1), count - 1);
                }
                else
                {
                    break;
                }
            }

            if (count > 0)
            {
                seen.Close(isForward);
            }
        }
        catch (Exception failure) when (OnlyHidesPairs(failure))
        {
            // The marks so far stand.
        }

        ReleaseUnless(home, leaf);
    }

    private (LeafShares Shares, int Offset) MeasureShares(LeafPosition position, ReadOnlySpan<byte> key, long leavesCrossed)
    {
        try
        {
            (int first, int end) = finder.RangeOf(position.Leaf, key);
            LeafShares shares = new(
                first > 0 ? default : ShareBeside(position.Leaf, key, isForward: false, 0),
                new LeafShare(position.Leaf.Number, end - first),
                end < position.Page.Count ? default : ShareBeside(position.Leaf, key, isForward: true, leavesCrossed));
            return (shares, position.Index - first);
        }
        catch (Exception failure) when (OnlyHidesPairs(failure))
        {
            return default;
        }
    }

    private LeafShare ShareBeside(Frame home, ReadOnlySpan<byte> key, bool isForward, long leavesCrossed)
    {
        Frame leaf = finder.GetNeighbour(home, isForward, 1, leavesCrossed);
        (int first, int end) = leaf.IsNull ? default : finder.RangeOf(leaf, key);
        LeafShare share = first == end ? default : new LeafShare(leaf.Number, end - first);
        ReleaseUnless(home, leaf);
        return share;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool HasKey(KeyLeafEntry entry, ReadOnlySpan<byte> key)
    {
        ReadOnlySpan<byte> other = order.KeyOf(entry, _bigKey);
        return other.SequenceEqual(key) || (!order.IsBytewise && order.Compare(key, other) == 0);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private unsafe void ReleaseUnless(Frame home, Frame leaf)
    {
        if (leaf.Page != home.Page && !leaf.IsNull && leaf.Number != home.Number)
        {
            _cache.Release(leaf);
        }
    }
}
